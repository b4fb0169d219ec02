(* "Definitions" and "One step" of docs/proximal.md. They also serve docs/strongly-convex.md,
   so Q and S take q = mu/L, which is 0 for a plain convex function. Here L = 1. *)
From Stepsize Require Export Algebra.

Section Step.
Context {space : Space}.

(* What a prox takes away from v, divided by t, is a subgradient of r at the result. *)
Lemma subgradient C r prox v t y (p := prox v t) : convex C r -> is_prox C r prox -> 0 < t -> C y ->
  dot (sub v p) (sub y p) <= t * (r y - r p).
Proof.
  intros is_convex minimises ? Cy. destruct (minimises v t) as [Cp least]; [easy |]. fold p in Cp, least.
  apply Rminus_le, (small_t _ (sq (sub y p) / 2)). intros θ ?.
  destruct (is_convex p y θ Cp Cy) as [Cz chord]; [lra |].
  apply (Rmult_le_compat_l t) in chord; [| lra].
  apply (Rmult_le_reg_l θ); [lra |]. from (least _ Cz).
Qed.

(* f with its gradient g, and r on C with its prox. Each lemma says what it needs of f. *)
Class Problem := {
  f : V -> R;  g : V -> V;
  C : V -> Prop;  r : V -> R;  prox : V -> R -> V;
  r_convex : convex C r;
  r_prox : is_prox C r prox
}.
Context {problem : Problem}.

(** * Definitions *)

Definition F x := f x + r x.
Definition zeta x := sub x (g x).
Definition T x := prox (zeta x) 1.

(* The docs' V is r(x) + |x - ζ|²/2, which is least at prox(ζ, 1). *)
Definition minV ζ := r (prox ζ 1) + sq (sub (prox ζ 1) ζ) / 2.
Definition D z := r z + sq (g z) / 2 - minV (zeta z).

(* A pair (E, ζ), and the pair of a point, which the docs write as [z]. *)
Record pair := { E : R; ζ : V }.
Definition at_point z := {| E := F z - D z; ζ := zeta z |}.
Notation "⟦ z ⟧" := (at_point z).

Definition W x ref := r x + sq (sub x (ζ ref)) / 2 - minV (ζ ref).
Definition Q q x ref := (1 - q) * (F x - E ref - W x ref) + sq (sub (zeta x) (ζ ref)) / 2.
Definition reference q ref := forall x, Q q x ref <= 0.

(* A prox returns a feasible point. *)
Lemma prox_feasible v : C (prox v 1).
Proof. apply r_prox. lra. Qed.

(* minV deserves its name. *)
Lemma W_pos x ref : C x -> 0 <= W x ref.
Proof. intros Cx. destruct (r_prox (ζ ref) 1) as [_ least]; [| specialize (least x Cx); unfold W, minV]; lra. Qed.

(* D is the maximum that the docs define it as. This is one half. *)
Lemma D_max z v : C v -> r z - r v - dot (g z) (sub v z) - sq (sub v z) / 2 <= D z.
Proof. intros Cv. generalize (W_pos v ⟦z⟧ Cv). unfold W, D, zeta; cbn. unfold zeta. expand. lra. Qed.

(* And T attains it. *)
Lemma D_at_T z : D z = r z - r (T z) - dot (g z) (sub (T z) z) - sq (sub (T z) z) / 2.
Proof. unfold D, minV. fold (T z). unfold zeta. expand. lra. Qed.

(* So E(z) <= F(z). *)
Lemma D_pos z : C z -> 0 <= D z.
Proof. intros Cz. from (D_max z z Cz). Qed.

(* And by smoothness, E(z) >= F(T(z)). *)
Lemma E_above q z : curvature q 1 f g -> F (T z) <= F z - D z.
Proof. intros smooth. rewrite D_at_T. unfold F. destruct (smooth z (T z)). lra. Qed.

(* Q <= 0 for a single point: the inequality of Taylor, Hendrickx and Glineur. At y, the
   lower bound on f from x comes nearest to the upper bound from z. *)
Lemma point_reference q z : q < 1 -> curvature q 1 f g -> reference q ⟦z⟧.
Proof.
  intros ? smooth x.
  pose (y := add z (scale (/ (1 - q)) (sub (sub (g x) (g z)) (scale q (sub x z))))).
  destruct (smooth x y) as [lower%Rle_minus _], (smooth z y) as [_ upper%Rle_minus].
  generalize (product_neg (1 - q) _ ltac:(lra) (sum_neg _ _ lower upper)). apply Rle_trans, Req_le.
  unfold Q, W, y; cbn. unfold D, F, zeta. expand. fractions.
Qed.

(* A convex combination of two pairs. *)
Definition mix θ a b := {| E := E a + θ * (E b - E a); ζ := add (ζ a) (scale θ (sub (ζ b) (ζ a))) |}.

(* For q = 0, Q <= 0 passes to it, because minV is convex. *)
Lemma mix_reference θ a b : 0 <= θ <= 1 -> reference 0 a -> reference 0 b -> reference 0 (mix θ a b).
Proof.
  intros share Qa Qb x. specialize (Qa x). specialize (Qb x).
  set (u := prox (ζ a) 1). set (v := prox (ζ b) 1).
  destruct (r_convex u v θ (prox_feasible _) (prox_feasible _) share) as [Cz chord%Rle_minus].
  set (z := add u _) in *. assert (Wz := W_pos z (mix θ a b) Cz).
  equals ((1 - θ) * Q 0 x a + θ * Q 0 x b + (r z - (r u + θ * (r v - r u))) - W z (mix θ a b)
          - θ * (1 - θ) * sq (sub (sub u (ζ a)) (sub v (ζ b))) / 2).
  unfold Q, W. generalize (minV (ζ (mix θ a b))). intros. unfold minV, z. fold u v. cbn. expand. field.
Qed.

(** * One step *)

(* A step of size α leads from x to p. This is all that the proofs use of it. *)
Definition leads x α p := C p /\ forall y, C y -> dot (sub (sub x (scale α (g x))) p) (sub y p) <= α * (r y - r p).

(* There is always a further step. *)
Lemma step_exists x α : 0 < α -> exists p, leads x α p.
Proof.
  intros. exists (prox (sub x (scale α (g x))) α).
  split; [now apply r_prox | intros; apply (subgradient C); auto using r_convex, r_prox].
Qed.

Definition u x α p := scale (/ α) (sub x p).
Definition delta x α p := (r x - r p) / α + dot (g x) (u x α p) - sq (u x α p) / 2.
Definition K x α p ref := sq (sub (add p (sub (u x α p) (g x))) (ζ ref)) / 2 - W p ref.
Definition S q x α p ref := Q q x ref - K x α p ref.

Section OneStep.
Context {x : V} {α : R} {p : V} (step : leads x α p) (long : 1 <= α).

(* The subgradient inequality, with s = u - g. *)
Lemma below_r y : C y -> dot (sub (u x α p) (g x)) (sub y p) - (r y - r p) <= 0.
Proof.
  intros Cy. assert (below := Rle_minus _ _ (proj2 step y Cy)).
  generalize (quotient_neg _ α below ltac:(lra)). apply Rle_trans, Req_le. unfold u. expand. fractions.
Qed.

(* δ >= |u|²/2: that inequality at x. *)
Lemma delta_above : C x -> 0 <= delta x α p - sq (u x α p) / 2.
Proof.
  intros Cx. apply Ropp_le_cancel. rewrite Ropp_0.
  generalize (quotient_neg _ α (below_r x Cx) ltac:(lra)). apply Rle_trans, Req_le.
  unfold delta, u. expand. fractions.
Qed.

(* δ <= D: try x - u in the maximum. *)
Lemma delta_below : C x -> 0 <= D x - delta x α p.
Proof.
  intros Cx. assert (share : 0 <= / α <= 1).
  { split; [left; apply Rinv_0_lt_compat | rewrite <- Rinv_1; apply Rinv_le_contravar]; lra. }
  destruct (r_convex x p (/ α) Cx (proj1 step) share) as [Cv chord].
  unfold delta, u. from (D_max x _ Cv).
Qed.

(* K >= 0: the subgradient inequality at the point where V is least. *)
Lemma K_pos ref : 0 <= K x α p ref.
Proof.
  generalize (below_r _ (prox_feasible (ζ ref))) (sq_pos (add (sub (u x α p) (g x)) (sub (prox (ζ ref) 1) (ζ ref)))).
  unfold K, W, minV. expand. lra.
Qed.

(* So S <= 0. *)
Lemma S_neg q ref : reference q ref -> S q x α p ref <= 0.
Proof. intros Q_neg. apply difference_neg; [apply Q_neg | apply K_pos]. Qed.

End OneStep.

(* S written out. It has no dot product left, and so nor have most of the joins. *)
Lemma S_written q x α p ref : 0 < α -> S q x α p ref =
  ((1 - q) * α * (F x - E ref) - α * (α - 1) * delta x α p - (1 - q * α) * W x ref + W p ref) / α.
Proof. intros. unfold S, Q, K, W, delta, u, zeta. expand. fractions. Qed.

(** * Runs *)

(* The steps s lead from x to y, and every point on the way is feasible. *)
Fixpoint run x s y := C x /\ match s with nil => y = x | h :: rest => exists p, leads x h p /\ run p rest y end.

(* A run starts at a feasible point. *)
Lemma run_start {x s y} : run x s y -> C x.
Proof. destruct s; now intros []. Qed.

(* And it ends at one. *)
Lemma run_end {x s y} : run x s y -> C y.
Proof. revert x. induction s; [now intros x [? ->] | intros x (_ & p & _ & rest); eauto]. Qed.

(* A run of a join is a run of its first part, the joining step, and a run of its second part. *)
Lemma run_join {x a α b y} : run x (a ++ α :: b) y -> exists n p, run x a n /\ leads n α p /\ run p b y.
Proof.
  revert x. induction a as [| h a IH]; intros x (Cx & p & step & rest).
  - now exists x, p.
  - destruct (IH p rest) as (n & p' & ? & ?). exists n, p'. simpl. eauto 6.
Qed.

End Step.

Notation "⟦ z ⟧" := (at_point z).
#[export] Hint Resolve W_pos : signs.
