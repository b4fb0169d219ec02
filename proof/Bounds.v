(* "The two bounds" of docs/proximal.md, and "The bound" of docs/strongly-convex.md:
   from the inductions, where L = 1, to the six bounds as Claims.v states them. *)
From Stepsize Require Import Joins StrongJoins Schedules StrongSchedules Step.

Section Bounds.
Context {space : Space}.

(** * With L = 1 *)

Section Unit.
Context {problem : Problem}.

(* ζ is nonexpansive: add the inequalities between x and z, and between z and x. *)
Lemma zeta_nonexpansive x z : curvature 0 1 f g -> sq (sub (zeta x) (zeta z)) <= sq (sub x z).
Proof.
  intros smooth. generalize (point_reference 0 z Rlt_0_1 smooth x) (point_reference 0 x Rlt_0_1 smooth z).
  generalize (sq_pos (sub (g x) (g z))). unfold Q, W; cbn. unfold D, F, zeta. expand. lra.
Qed.

(* After the step of size 1, W is at most half the squared distance from where that step began. *)
Lemma first_step x x0 z : curvature 0 1 f g -> leads x 1 x0 -> W x0 ⟦z⟧ <= sq (sub x z) / 2.
Proof.
  intros smooth step. generalize (K_pos step (Rle_refl 1) ⟦z⟧) (zeta_nonexpansive x z smooth).
  unfold K, u; cbn. generalize (W x0 ⟦z⟧). intros w. unfold zeta. rewrite Rinv_1. expand. lra.
Qed.

(* Dom <= 0, as a bound on the gap. *)
Lemma objective_gap s x0 xn z : curvature 0 1 f g -> dominant s -> run x0 s xn -> C z ->
  F xn - F z <= rate s * W x0 ⟦z⟧.
Proof.
  intros smooth is_dominant whole Cz. assert (0 <= sum s) by signs. assert (0 <= D z) by now apply D_pos.
  assert (Dom (sum s) x0 xn ⟦z⟧ <= 0) by (apply dominant_Dom; auto using point_reference, Rlt_0_1).
  apply Rminus_le. equals (Dom (sum s) x0 xn ⟦z⟧ / (2 * sum s + 1) - D z). unfold Dom, rate; cbn. fractions.
Qed.

(* The same for a strongly convex function, and for any q. The empty schedule has rate 1 even for q = 1. *)
Lemma strong_gap q s x0 xn z : 0 <= q <= 1 -> curvature q 1 f g -> curvature 0 1 f g ->
  strong q s -> run x0 s xn -> C z -> F xn - F z <= strong_rate q s * W x0 ⟦z⟧.
Proof.
  intros range smooth plain is_strong whole Cz. destruct (Rlt_dec q 1).
  - generalize (bound_below_one q smooth ltac:(lra) s x0 xn z is_strong whole) (D_pos z Cz). cbn. lra.
  - destruct s as [| h s _] using rev_ind.
    + replace (strong_rate q []) with (rate []) by (unfold strong_rate, rate, U; cbn; field).
      apply objective_gap; auto using dominant, primitive.
    + destruct (bound_at_one q smooth s h x0 xn z) as [? ->]; trivial; lra.
Qed.

(* Gra <= 0, as a bound on the gradient mapping: a further step of size 1 goes from xn to p. *)
Lemma gradient_gap s x0 xn p least : curvature 0 1 f g -> gbounded s -> run x0 s xn -> leads xn 1 p ->
  (forall x, C x -> least <= F x) -> sq (sub xn p) <= rate s * 2 * (F x0 - least).
Proof.
  intros smooth is_gbounded whole step lowest. assert (0 <= sum s) by signs. assert (Cn := run_end whole).
  assert (Gra (sum s) x0 xn <= 0) by now apply gbounded_Gra.
  assert (0 <= F xn - D xn - least) by (generalize (E_above 0 xn smooth) (lowest (T xn) (prox_feasible _)); lra).
  assert (0 <= 2 * D xn - sq (sub xn p)).
  { generalize (delta_above step (Rle_refl 1) Cn) (delta_below step (Rle_refl 1) Cn).
    unfold u. rewrite Rinv_1. expand. lra. }
  apply Rminus_le.
  equals (2 * (Gra (sum s) x0 xn - (F xn - D xn - least)) / (2 * sum s + 1) - (2 * D xn - sq (sub xn p))).
  unfold Gra, rate. fractions.
Qed.

End Unit.

(** * Scaling *)

Section Scaled.
Context {L : R} (L_pos : 0 < L) (f : V -> R) (grad : V -> V).

(* Dividing f by L divides its curvature. *)
Lemma scaled_curvature mu q : q <= mu / L -> curvature mu L f grad ->
  curvature q 1 (fun x => f x / L) (fun x => scale (/ L) (grad x)).
Proof.
  intros ? smooth x y. destruct (smooth x y). rewrite dot_scale.
  generalize (sq_pos (sub y x)) (Rinv_0_lt_compat L L_pos). intros.
  replace (1 / 2) with (L / 2 / L) by fractions. split; [apply (Rle_trans _ (mu / L / 2 * sq (sub y x))) |]; nra.
Qed.

(* f/L + r/L, whose prox is that of r for a time t/L. *)
Program Definition scaled {C r prox} (is_convex : convex C r) (minimises : is_prox C r prox) : Problem :=
  Build_Problem (fun x => f x / L) (fun x => scale (/ L) (grad x)) C (fun x => r x / L) (fun v t => prox v (t / L)) _ _.
Next Obligation.
  intros x y t Cx Cy share. destruct (is_convex x y t Cx Cy share).
  generalize (Rinv_0_lt_compat L L_pos). split; [easy | nra].
Qed.
Next Obligation.
  intros v t ?. destruct (minimises v (t / L)) as [? least]; [signs |]. split; [easy |]. intros y Cy%least. lra.
Qed.

(* If a step function leads from each point to its result, then folding it over a schedule is a run. *)
Lemma fold_run {problem : Problem} next s x : (forall x h, 0 < h -> leads x h (next x h)) ->
  all_long s -> C x -> run x s (fold_left next s x).
Proof.
  intros steps positive. revert x. induction positive as [| h s ? _ IH]; [easy |].
  intros x Cx. split; [easy |]. exists (next x h). split; [| apply IH]; apply steps; lra.
Qed.

(* A step of DescendProx is a step of the scaled problem. *)
Lemma prox_step_leads {C r prox} (is_convex : convex C r) (minimises : is_prox C r prox) x h : 0 < h ->
  @leads _ (scaled is_convex minimises) x h (prox_step L grad prox x h).
Proof.
  intros. assert (time : 0 < h / L) by signs. split; [now apply minimises |]. intros y Cy. cbn.
  generalize (subgradient C r prox (step L grad x h) _ y is_convex minimises time Cy).
  fold (prox_step L grad prox x h). unfold step. expand. lra.
Qed.

(* So all of them, after the first, are a run. *)
Lemma prox_run {C r prox} (is_convex : convex C r) (minimises : is_prox C r prox) x s : all_long s ->
  @run _ (scaled is_convex minimises) (prox_step L grad prox x 1) s (descend_prox L grad prox x s).
Proof. intros. apply (fold_run (prox_step L grad prox)); auto using prox_step_leads. apply minimises. signs. Qed.

(* Descend is the case r = 0, with a prox that does nothing. *)
Program Definition plain := @scaled (fun _ => True) (fun _ => 0) (fun v _ => v) _ _.
Next Obligation. intros x y t _ _ _. split; [easy | lra]. Qed.
Next Obligation. intros v t _. split; [easy |]. intros y _. from (sq_pos (sub y v)). Qed.

(* So its steps are steps of that problem. *)
Lemma plain_leads x h : 0 < h -> @leads _ plain x h (step L grad x h).
Proof. apply (prox_step_leads (prox := fun v _ => v)). Qed.

(* It needs no first step. At a minimum the gradient is 0, so W is half the squared distance already. *)
Lemma plain_start mu x0 best : curvature mu L f grad -> (forall x, f best <= f x) ->
  @W _ plain x0 (@at_point _ plain best) <= sq (sub x0 best) / 2.
Proof.
  intros smooth lowest. assert (zero : forall v, dot (grad best) v <= 0).
  { intros v. apply (small_t _ (L / 2 * sq v)). intros t ?. apply (Rmult_le_reg_l t); [lra |].
    set (y := sub best (scale t v)). generalize (lowest y) (proj2 (smooth best y)). unfold y. expand. lra. }
  generalize (zero (scale (/ L) (add (sub x0 best) (scale (/ L / 2) (grad best))))).
  unfold W, minV; cbn. unfold zeta; cbn. expand. lra.
Qed.

(* Back from L = 1: a gap of at most rate·W, where W is at most half the squared distance. *)
Lemma unscale gap rate w d : 0 <= rate -> w <= d / 2 -> gap / L <= rate * w -> gap <= rate * L * d / 2.
Proof. intros. replace gap with (L * (gap / L)) by fractions. assert (gap / L <= rate * d / 2) by nra. nra. Qed.

End Scaled.

(* A rate is not negative, as unscale requires. *)
Lemma rate_pos s : dominant s -> 0 <= rate s.
Proof. intros. assert (0 <= sum s) by signs. unfold rate. signs. Qed.

(* The same for a strong schedule, with the range of q and of the steps. *)
Lemma strong_facts mu L s : 0 < L -> 0 <= mu <= L -> strong (mu / L) s ->
  0 <= mu / L <= 1 /\ all_long s /\ 0 <= strong_rate (mu / L) s.
Proof.
  intros L_pos range is_strong. assert (share : 0 <= mu / L <= 1) by now apply ratio_range.
  destruct (strong_moderate _ s share is_strong) as [steps _]. repeat split; try lra.
  - revert steps. apply Forall_impl. intros; lra.
  - generalize (strong_rate_range _ s share steps). lra.
Qed.

(** * The claims *)

(* Proves what a lemma with L = 1 asks of the scaled problem, or that its conclusion is the claim. *)
Ltac scaling L_pos smooth :=
  first [ easy | eapply (scaled_curvature L_pos), smooth; signs | now apply prox_step_leads, Rlt_0_1
        | now apply plain_leads, Rlt_0_1 | unfold F; cbn; lra
        | apply prox_run; auto with signs | apply fold_run; [apply plain_leads | auto with signs | easy] ].

Theorem objective_bound_holds : objective_bound.
Proof.
  intros L f grad s x0 best L_pos smooth lowest is_dominant.
  apply (unscale L_pos _ _ _ _ (rate_pos s is_dominant) (plain_start L_pos f grad 0 x0 best smooth lowest)).
  eapply Rle_trans, (@objective_gap (plain L_pos f grad) s x0 (descend L grad x0 s) best); scaling L_pos smooth.
Qed.

Theorem strong_bound_holds : strong_bound.
Proof.
  intros mu L f grad s x0 best L_pos range smooth lowest is_strong.
  destruct (strong_facts mu L s) as (share & positive & rate_pos); trivial.
  apply (unscale L_pos _ _ _ _ rate_pos (plain_start L_pos f grad mu x0 best smooth lowest)).
  eapply Rle_trans, (@strong_gap (plain L_pos f grad) _ s x0 (descend L grad x0 s) best); scaling L_pos smooth.
Qed.

Theorem prox_objective_bound_holds : prox_objective_bound.
Proof.
  intros L f grad C r prox s x0 best L_pos smooth is_convex minimises feasible is_dominant x.
  pose (problem := scaled L_pos f grad is_convex minimises).
  assert (step := prox_step_leads L_pos f grad is_convex minimises x0 1 Rlt_0_1).
  refine (unscale L_pos _ _ _ _ (rate_pos s is_dominant) (@first_step problem _ _ best _ step) _); [scaling L_pos smooth |].
  eapply Rle_trans, (@objective_gap problem s _ x best); scaling L_pos smooth.
Qed.

Theorem prox_strong_bound_holds : prox_strong_bound.
Proof.
  intros mu L f grad C r prox s x0 best L_pos range smooth is_convex minimises feasible is_strong x.
  destruct (strong_facts mu L s) as (share & positive & rate_pos); trivial.
  pose (problem := scaled L_pos f grad is_convex minimises).
  assert (step := prox_step_leads L_pos f grad is_convex minimises x0 1 Rlt_0_1).
  refine (unscale L_pos _ _ _ _ rate_pos (@first_step problem _ _ best _ step) _); [scaling L_pos smooth |].
  eapply Rle_trans, (@strong_gap problem _ s _ x best); scaling L_pos smooth.
Qed.

Theorem prox_gradient_bound_holds : prox_gradient_bound.
Proof.
  intros L f grad C r prox s x0 least L_pos smooth is_convex minimises lowest is_gbounded first x.
  pose (problem := scaled L_pos f grad is_convex minimises). set (p := prox_step L grad prox x 1).
  assert (gap : sq (sub x p) <= rate s * 2 * (@F _ problem first - least / L)).
  { apply (@gradient_gap problem); try scaling L_pos smooth.
    intros y Cy%lowest. generalize (Rinv_0_lt_compat L L_pos). unfold F; cbn. nra. }
  apply (Rmult_le_compat_l (L * L)) in gap; [| signs].
  eapply Rle_trans; [| eapply Rle_trans; [exact gap |]]; apply Req_le; [expand; ring | unfold F; cbn; fractions].
Qed.

Theorem gradient_bound_holds : gradient_bound.
Proof.
  intros L f grad s x0 least L_pos smooth lowest is_gbounded.
  pose (problem := plain L_pos f grad). set (x := descend L grad x0 s).
  assert (gap : sq (sub x (step L grad x 1)) <= rate s * 2 * (@F _ problem x0 - least / L)).
  { apply (@gradient_gap problem); try scaling L_pos smooth.
    intros y _. generalize (lowest y) (Rinv_0_lt_compat L L_pos). unfold F; cbn. nra. }
  apply (Rmult_le_compat_l (L * L)) in gap; [| signs].
  eapply Rle_trans; [| eapply Rle_trans; [exact gap |]]; apply Req_le; [unfold step; expand | unfold F; cbn]; fractions.
Qed.

End Bounds.
