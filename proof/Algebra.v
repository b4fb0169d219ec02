(* The tools of every proof. Most inequalities are shown as the docs show them: a quantity
   equals a sum, by [expand; field], and no term of that sum is positive, by [signs]. *)
From Coq Require Export Lra.
From Stepsize Require Export Claims.

Section Dot.
Context {space : Space}.

(* The dot product is linear on the right too. *)
Lemma dot_add_r u v w : dot w (add u v) = dot w u + dot w v.
Proof. now rewrite !(dot_sym w), dot_add. Qed.

(* The same for a multiple. *)
Lemma dot_scale_r c u w : dot w (scale c u) = c * dot w u.
Proof. now rewrite !(dot_sym w), dot_scale. Qed.

(* A square is never negative: the form of dot_pos that [signs] looks for. *)
Lemma sq_pos u : 0 <= sq u.
Proof. apply dot_pos. Qed.

End Dot.

(* Multiplies out the dot products in the goal, and writes each pair in one order. *)
Ltac expand :=
  unfold sq, sub;
  repeat (rewrite dot_add || rewrite dot_scale || rewrite dot_add_r || rewrite dot_scale_r);
  repeat match goal with |- context [dot ?u ?v] =>
    lazymatch goal with |- context [dot v u] => tryif constr_eq u v then fail else rewrite (dot_sym v u) end
  end.

(* Proves a goal from a known inequality that says the same, once both are multiplied out. *)
Ltac from known := generalize known; unfold sub in *; expand; lra.

(* Four rules of signs that Coq's library lacks: for a sum, a difference, a product and a quotient. *)
Lemma sum_neg a b : a <= 0 -> b <= 0 -> a + b <= 0.
Proof. lra. Qed.
Lemma difference_neg a b : a <= 0 -> 0 <= b -> a - b <= 0.
Proof. lra. Qed.
Lemma product_neg a b : 0 <= a -> b <= 0 -> a * b <= 0.
Proof. nra. Qed.
Lemma quotient_neg a b : a <= 0 -> 0 < b -> a / b <= 0.
Proof. intros ? inverse%Rinv_0_lt_compat. nra. Qed.

(* Proves e <= 0, 0 <= e or 0 < e, from the signs of the parts of e. *)
Create HintDb signs.
#[export] Hint Resolve sq_pos sqrt_pos : signs.
Ltac signs := solve [ auto 3 with signs nocore | lra | lazymatch goal with
  | |- _ + _ <= 0 => apply sum_neg
  | |- _ - _ <= 0 => apply difference_neg
  | |- _ * _ <= 0 => apply product_neg
  | |- _ / _ <= 0 => apply quotient_neg
  | |- 0 <= _ + _ => apply Rplus_le_le_0_compat
  | |- 0 <= _ * _ => apply Rmult_le_pos
  | |- 0 <= _ / _ => apply Rle_mult_inv_pos
  | |- 0 <= _ ^ _ => apply pow_le
  | |- 0 < _ + _ => apply Rplus_le_lt_0_compat
  | |- 0 < _ * _ => apply Rmult_lt_0_compat
  | |- 0 < _ / _ => apply Rdiv_lt_0_compat
  | |- 0 < _ ^ _ => apply pow_lt
  end; signs ].

(* Turns the goal a <= 0 into the identity a = sum, if no term of sum is positive. *)
Ltac equals sum := apply (Rle_trans _ sum); cbv zeta; [apply Req_le | signs].

(* An identity of fractions. Each denominator must be positive, for a plain reason. *)
Ltac fractions := field; repeat split; apply Rgt_not_eq; solve [assumption | lra | nra].

(* A limit without limits. It gives both the subgradient of a prox and ∇f = 0 at a minimum. *)
Lemma small_t a b : (forall t, 0 < t <= 1 -> a <= t * b) -> a <= 0.
Proof.
  intros small. apply Rnot_lt_le. intros positive.
  assert (a <= 1 * b) by (apply small; lra).
  assert (half : a / (2 * b) * b = a / 2) by fractions.
  specialize (small (a / (2 * b))). nra.
Qed.

(* The positive root of Y² + dY = p, in the form that all three joining steps use. *)
Lemma root d p (Y := 2 * p / (d + sqrt (d^2 + 4 * p))) : 0 <= d -> 0 < p -> 0 < Y /\ Y^2 + d * Y = p.
Proof.
  intros. subst Y.
  assert (positive : 0 < sqrt (d^2 + 4 * p)) by (apply sqrt_lt_R0; nra).
  assert (square := sqrt_sqrt (d^2 + 4 * p) ltac:(nra)).
  set (s := sqrt _) in *. split; [signs |].
  replace p with ((s * s - d^2) / 4) by lra. fractions.
Qed.
