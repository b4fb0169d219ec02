(* From "The claim" to "The conversions" of docs/proximal.md: the induction over the joins. *)
From Stepsize Require Export Schedules Step.

Section Joins.
Context {space : Space} {problem : Problem} (smooth : curvature 0 1 f g).

(** * The claim *)

(* For a run with the sum H, from x0 to xn. *)
Definition Pri H x0 xn ref := H * (F xn - E ref) + H * (H + 1) * D xn - W x0 ref + W xn ref.
Definition Dom H x0 xn ref := (2 * H + 1) * (F xn - E ref) - W x0 ref.
Definition Gra H x0 xn := 2 * H * D xn - F x0 + F xn.

(* The references that the sums below use. *)
Let point z : reference 0 ⟦z⟧ := point_reference 0 z Rlt_0_1 smooth.
Let Q_neg x ref (is_reference : reference 0 ref) : Q 0 x ref <= 0 := is_reference x.
Hint Resolve point Q_neg S_neg K_pos delta_above delta_below : signs.

(** * Sufficient decrease *)

Definition Dec b xn α p xm :=
  b * D xn + α * (3 - 2 * α) * delta xn α p + (2 * b^2 + 3 * b + α) * D xm - (b + 2 - α) * (F xn - F xm).

(* It holds for a step α from xn to p, and then a primitive schedule with the sum b. *)
Lemma Dec_neg b xn α p xm : C xn -> leads xn α p -> 1 <= α ->
  (forall ref, reference 0 ref -> Pri b p xm ref <= 0) -> Dec b xn α p xm <= 0.
Proof.
  intros.
  equals (Pri b p xm ⟦xn⟧ + Pri b p xm ⟦xm⟧ + (α - 1) * S 0 xn α p ⟦xm⟧ + Q 0 xm ⟦xn⟧ - K xn α p ⟦xm⟧
          - α * (α - 1) * (delta xn α p - sq (u xn α p) / 2)).
  unfold Dec, Pri, S, Q, K, W, delta, u; cbn. unfold D, zeta. expand. fractions.
Qed.
Hint Resolve Dec_neg : signs.

(** * The joins and the conversions *)

(* Each join's quadratic is linear in one of the two sums. This solves for it, as a = value. *)
Ltac solve_for a value := replace a with value by (field_simplify_eq; nra).

(* ConPP. *)
Theorem primitive_Pri s : primitive s -> forall x0 xm, run x0 s xm ->
  forall ref, reference 0 ref -> Pri (sum s) x0 xm ref <= 0.
Proof.
  induction 1 as [| first second ? IHa ? IHb]; [intros ? ? [_ ->] **; unfold Pri; simpl; lra |].
  intros x0 xm (xn & p & run_a & step & run_b)%run_join ref ?. rewrite sum_join.
  assert (Cn := run_end run_a). specialize (IHa _ _ run_a). specialize (IHb _ _ run_b).
  assert (0 <= sum first /\ 0 <= sum second) as [] by (split; signs).
  destruct (phi_facts (sum first) (sum second)) as [quadratic range]; trivial.
  set (α := phi _ _) in *. set (a := sum first) in *. set (b := sum second) in *.
  assert (1 <= α) by lra. assert (Dec b xn α p xm <= 0) by now apply Dec_neg.
  equals (let c := (a + α) / (b + 2 - α) in
          Pri a x0 xn ref + α * S 0 xn α p ref + Pri b p xm ref + c * Dec b xn α p xm
          - (c * b + a * (a + 1)) * (D xn - delta xn α p)).
  unfold Pri, Dec. rewrite S_written by lra. solve_for a ((α^2 + b * α - 2 * b - 2) / (b + 2 - α)). fractions.
Qed.

(* Primitive schedules are dominant. *)
Lemma primitive_Dom s x0 xn ref : primitive s -> run x0 s xn -> reference 0 ref -> Dom (sum s) x0 xn ref <= 0.
Proof.
  intros is_primitive whole is_reference. assert (Cn := run_end whole). assert (positive : 0 <= sum s) by signs.
  assert (Pri_neg := primitive_Pri s is_primitive _ _ whole). set (H := sum s) in *.
  destruct (step_exists xn (H + 1)) as [p step]; [lra |]. assert (Cp := proj1 step). assert (1 <= H + 1) by lra.
  equals (Pri H x0 xn ref + (H + 1) * S 0 xn (H + 1) p ref - H * (H + 1) * (D xn - delta xn (H + 1) p) - W p ref).
  unfold Dom, Pri. rewrite S_written by lra. fractions.
Qed.

(* ConPD. *)
Theorem dominant_Dom s : dominant s -> forall x0 xm, run x0 s xm ->
  forall ref, reference 0 ref -> Dom (sum s) x0 xm ref <= 0.
Proof.
  induction 1 as [| first second is_primitive ? IHb]; [intros; now apply primitive_Dom |].
  intros x0 xm (xn & p & run_a & step & run_b)%run_join ref ?. rewrite sum_join.
  assert (Cn := run_end run_a). assert (IHa := primitive_Pri _ is_primitive _ _ run_a). specialize (IHb _ _ run_b).
  assert (0 <= sum first /\ 0 <= sum second) as [] by (split; signs).
  destruct (psi_facts (sum first) (sum second)) as [quadratic range]; trivial.
  set (α := psi _ _) in *. set (a := sum first) in *. set (b := sum second) in *.
  pose (λ := 1 + 2 * (α - 1) / (2 * b + 1)). pose (mixed := mix (1 - / λ) ref ⟦xn⟧).
  assert (1 <= α) by lra. assert (0 < 2 * (α - 1) / (2 * b + 1)) by signs.
  assert (reference 0 mixed).
  { apply mix_reference; trivial. assert (1 < λ) by (unfold λ; lra). generalize (Rinv_r λ ltac:(lra)). nra. }
  assert (0 <= λ^2) by apply pow2_ge_0.
  assert (0 <= (a + 2) * D xn - α * delta xn α p - (a + 2 - α) * sq (u xn α p) / 2).
  { generalize (delta_above step ltac:(lra) Cn) (delta_below step ltac:(lra) Cn). nra. }
  equals (let γ := a + 2 in
          Pri a x0 xn ref + (γ - 1) * S 0 xn α p ref + Q 0 xn ref + λ^2 * (Dom b p xm mixed - K xn α p mixed)
          - (γ - 1) * (γ * D xn - α * delta xn α p - (γ - α) * sq (u xn α p) / 2)).
  unfold Dom, Pri, S, Q, K. generalize (W p mixed). intros.
  unfold W, delta, u, mixed, λ; cbn. unfold zeta. expand.
  solve_for a ((2 * α^2 + (2 * b - 3) * α - 4 * b) / (2 * b + 1)). fractions.
Qed.

(* Primitive schedules are g-bounded. *)
Lemma primitive_Gra s x0 xn : primitive s -> run x0 s xn -> Gra (sum s) x0 xn <= 0.
Proof.
  intros is_primitive whole. assert (positive : 0 <= sum s) by signs.
  assert (Pri_neg := primitive_Pri s is_primitive _ _ whole). set (H := sum s) in *.
  pose (θ := / (H + 1)). pose (w := T xn).
  assert (share : 0 <= θ <= 1) by (generalize (Rinv_r (H + 1) ltac:(lra)); fold θ; nra).
  pose (B := θ * (r x0 - r w - dot (g x0) (sub w x0)) - θ^2 * sq (sub w x0) / 2 - D x0).
  assert (B <= 0).
  { destruct (r_convex x0 w θ (run_start whole) (prox_feasible _) share) as [Cv chord]. unfold B. from (D_max x0 _ Cv). }
  equals ((Pri H x0 xn ⟦x0⟧ + H * θ * Pri H x0 xn ⟦xn⟧ + Q 0 xn ⟦x0⟧ + H * B
           - sq (sub (sub (sub (g x0) (g xn)) (scale (H * θ) (sub w xn))) (scale θ (sub x0 xn))) / 2) / (H + 1)).
  unfold Gra, Pri, Q, B, W, θ; cbn. rewrite (D_at_T xn). fold w. unfold D, zeta. expand. fractions.
Qed.

(* ConGP. *)
Theorem gbounded_Gra s : gbounded s -> forall x0 xm, run x0 s xm -> Gra (sum s) x0 xm <= 0.
Proof.
  induction 1 as [| first second ? IHa is_primitive]; [intros; now apply primitive_Gra |].
  intros x0 xm (xn & p & run_a & step & run_b)%run_join. rewrite sum_join.
  assert (Cn := run_end run_a). specialize (IHa _ _ run_a). assert (IHb := primitive_Pri _ is_primitive _ _ run_b).
  assert (0 <= sum first /\ 0 <= sum second) as [] by (split; signs).
  destruct (psi_facts (sum second) (sum first)) as [quadratic range]; trivial.
  set (α := psi _ _) in *. set (a := sum first) in *. set (b := sum second) in *.
  assert (1 <= α) by lra. assert (Dec b xn α p xm <= 0) by now apply Dec_neg.
  equals (let c := 1 / (b + 2 - α) in Gra a x0 xn + c * Dec b xn α p xm - (2 * a + c * b) * (D xn - delta xn α p)).
  unfold Gra, Dec. solve_for a ((2 * α^2 - 3 * α - b) / (2 * (b + 2 - α))). fractions.
Qed.

End Joins.
