(* The worst cases. Each is a Huber function, and descent never leaves the part where it is linear. *)
From Stepsize Require Import Schedules StrongSchedules.

Section Attained.
Context {space : Space}.

(** * Norms *)

(* The norm is the root of the square. *)
Lemma norm_facts x : 0 <= norm x /\ dot x x = norm x * norm x.
Proof. split; [apply sqrt_pos | symmetry; apply sqrt_sqrt, sq_pos]. Qed.

(* The inequality of Cauchy and Schwarz. *)
Lemma dot_below x y : dot x y <= norm x * norm y.
Proof.
  destruct (norm_facts x) as [? Hx], (norm_facts y) as [? Hy].
  apply Rminus_le, (small_t _ (norm x + norm y + 1)). intros t ?.
  generalize (sq_pos (sub (scale (norm y + t) x) (scale (norm x + t) y))). unfold sq, sub.
  rewrite !dot_add, !dot_add_r, !dot_scale, !dot_scale_r, (dot_sym y x), Hx, Hy. intros square.
  assert (0 < (norm x + t) * (norm y + t)) by signs.
  assert (dot x y <= (norm x + t) * (norm y + t)); [| nra].
  apply (Rmult_le_reg_l ((norm x + t) * (norm y + t))); [easy |].
  assert (0 <= (norm y + t)^2 * (t * (2 * norm x + t)) + (norm x + t)^2 * (t * (2 * norm y + t))) by signs. lra.
Qed.

(** * The Huber function *)

Section Huber.
Context (width : R) (width_pos : 0 <= width).

(* Its gradient is L·share(x)·x. That is L times the projection of x on the ball whose radius is width. *)
Let share x := if Rle_dec (norm x) width then 1 else width / norm x.

(* The two parts of the function, in terms of that. *)
Lemma share_facts x : 0 <= share x <= 1 /\ Rmin (norm x) width = share x * norm x /\
  share x * norm x <= width /\ (share x = 1 \/ share x * norm x = width).
Proof.
  unfold share, Rmin. destruct Rle_dec; [lra |].
  assert (width / norm x * norm x = width) by fractions. repeat split; try nra.
Qed.

(* Its curvature is between 0 and L. *)
Lemma huber_curvature L : 0 <= L -> curvature 0 L (huber L width) (huber_grad L width).
Proof.
  intros L_pos x y. unfold huber, huber_grad. fold (share x). cbv zeta.
  assert (projection : forall x y, (1 - share x) * (share y * dot x y - share x * (norm x * norm x)) <= 0).
  { clear x y. intros x y. destruct (share_facts x) as (? & _ & _ & [-> | edge]); [lra |].
    destruct (share_facts y) as (? & _ & ? & _), (norm_facts x) as [? _]. apply product_neg; [lra |].
    apply (Rle_trans _ (norm x * (share y * norm y - share x * norm x))); [generalize (dot_below x y) |]; nra. }
  destruct (share_facts x) as (_ & -> & _), (share_facts y) as (_ & -> & _).
  destruct (norm_facts x) as [_ Hx], (norm_facts y) as [_ Hy].
  generalize (projection x y) (projection y x) (sq_pos (sub (scale (share x) x) (scale (share y) y)))
    (sq_pos (sub (scale (1 - share x) x) (scale (1 - share y) y))).
  expand. rewrite Hx, Hy. intros A%(product_neg L _ L_pos) B%(product_neg L _ L_pos)
    M%(Rmult_le_pos L _ L_pos) N%(Rmult_le_pos L _ L_pos). lra.
Qed.

(* Adding mu/2·|x|² adds mu to it. *)
Lemma strong_huber_curvature mu L : mu <= L -> curvature mu L (strong_huber mu L width) (strong_huber_grad mu L width).
Proof.
  intros ? x y. unfold strong_huber, strong_huber_grad. from (huber_curvature (L - mu) ltac:(lra) x y).
Qed.

(* It is least at the origin. *)
Lemma huber_least L : 0 <= L -> least_at_origin (huber L width).
Proof.
  intros ? x. unfold huber. cbv zeta. split.
  - replace (norm (scale 0 x)) with 0; [rewrite Rmin_left; lra |].
    unfold norm, sq. now rewrite dot_scale, Rmult_0_l, sqrt_0.
  - destruct (norm_facts x) as [? _]. unfold Rmin. destruct Rle_dec; signs.
Qed.

(** * Descent on it *)

Context (x0 : V) (x0_pos : 0 < norm x0).

(* x lies on the ray through x0, at the distance d from the origin. *)
Definition along x d := forall v, dot x v = d / norm x0 * dot x0 v.

(* x0 itself does. *)
Lemma along_start : along x0 (norm x0).
Proof. intros v. fractions. Qed.

(* Then d is its norm. *)
Lemma along_norm x d : along x d -> 0 <= d -> sq x = d * d /\ norm x = d.
Proof.
  intros on_ray ?. assert (square : sq x = d * d).
  { unfold sq. rewrite on_ray, dot_sym, on_ray, (proj2 (norm_facts x0)). fractions. }
  unfold norm. now rewrite square, sqrt_square.
Qed.

(* Where the function is linear, these are its value and its gradient. *)
Lemma linear_part L x d : along x d -> width <= d ->
  huber L width x = L * width * (d - width / 2) /\ along (huber_grad L width x) (L * width).
Proof.
  intros on_ray ?. destruct (along_norm x d) as [_ distance]; [easy | lra |].
  unfold huber, huber_grad. rewrite distance, Rmin_right by easy. split; [easy |]. intros v. rewrite dot_scale, on_ray.
  destruct Rle_dec; [replace d with width by lra |]; fractions.
Qed.

(* A step there takes d to (1 - qh)·d - (1 - q)·h·width. If the last iterate is still there, all were. *)
Lemma descent q L grad s : 0 <= q <= 1 -> 0 < L -> moderate q s ->
  (forall x d, along x d -> width <= d -> along (grad x) (L * (q * d + (1 - q) * width))) ->
  forall x d last, along x d -> width <= d -> width <= last -> last = P q s * d - (1 - q) * H q s * width ->
  along (descend L grad x s) last.
Proof.
  intros range L_pos steps gradient. induction steps as [| h s size steps IH]; intros x d last on_ray start finish value.
  - now replace last with d by (cbn in value; lra).
  - pose (next := (1 - q * h) * d - (1 - q) * h * width).
    assert (rest : last = P q s * next - (1 - q) * H q s * width).
    { rewrite value. cbn. fold (P q) (H q). unfold next. rewrite P_from_H. ring. }
    apply (IH _ next); trivial.
    + intros v. unfold step, sub, next. rewrite dot_add, !dot_scale, (gradient x d on_ray start), on_ray. fractions.
    + destruct (moderate_signs q s range steps) as (P_range & H_pos & _), width_pos as [positive | zero].
      * assert (lost : 0 <= (1 - q) * H q s * width) by signs. assert (ahead : 0 < next) by nra. nra.
      * unfold next. rewrite <- zero in *. nra.
Qed.

(* For q = 0, the steps move x by their sum times the width. *)
Lemma plain_descent L s : 0 < L -> all_long s -> (sum s + 1) * width <= norm x0 ->
  along (descend L (huber_grad L width) x0 s) (norm x0 - sum s * width).
Proof.
  intros L_pos long room. assert (positive := sum_pos s long).
  apply (descent 0) with (norm x0); try (apply along_start || nra).
  - revert long. apply Forall_impl. intros. lra.
  - intros x d on_ray outside. replace (L * _) with (L * width) by ring. now apply (linear_part L x d).
  - rewrite P_from_H. replace (H 0 s) with (sum s); [ring |]. clear. induction s as [| h s IH]; simpl; lra.
Qed.

End Huber.

(** * The claims *)

Theorem objective_attained_holds : objective_attained.
Proof.
  intros L s x0 L_pos x0_pos is_dominant width f grad. assert (positive : 0 <= sum s) by signs.
  assert (width_pos : 0 <= width) by (unfold width; signs).
  assert (start : norm x0 = (2 * sum s + 1) * width) by (unfold width; fractions).
  split; [apply huber_curvature; lra | split; [apply huber_least; lra |]].
  assert (last := plain_descent width width_pos x0 x0_pos L s L_pos ltac:(signs) ltac:(nra)).
  unfold f, grad. destruct (linear_part width width_pos x0 x0_pos L _ _ last) as [-> _]; [nra |].
  unfold sq, rate. rewrite (proj2 (norm_facts x0)), start. fractions.
Qed.

Theorem gradient_attained_holds : gradient_attained.
Proof.
  intros L s x0 L_pos x0_pos is_gbounded width f grad. assert (positive : 0 <= sum s) by signs.
  assert (width_pos : 0 <= width) by (unfold width; signs).
  assert (start : norm x0 = (sum s + 1) * width) by (unfold width; fractions).
  split; [apply huber_curvature; lra | split; [apply huber_least; lra |]].
  assert (last := plain_descent width width_pos x0 x0_pos L s L_pos ltac:(signs) ltac:(nra)).
  unfold f, grad. destruct (linear_part width width_pos x0 x0_pos L _ _ last) as [_ gradient]; [nra |].
  destruct (along_norm x0 x0_pos _ _ gradient) as [-> _]; [signs |].
  destruct (linear_part width width_pos x0 x0_pos L _ _ (along_start x0 x0_pos)) as [-> _]; [nra |].
  unfold rate. rewrite start. fractions.
Qed.

Theorem strong_attained_holds : strong_attained.
Proof.
  intros mu L s x0 L_pos range x0_pos is_strong width f grad.
  assert (share := ratio_range mu L L_pos range). set (q := mu / L) in *.
  assert (mu_is : mu = q * L) by (unfold q; fractions).
  destruct (strong_moderate q s share is_strong) as [steps _].
  destruct (moderate_signs q s share steps) as (P_range & H_pos & U_pos).
  destruct (strong_rate_range q s share steps) as [denominator rate_range].
  assert (width_pos : 0 <= width) by (unfold width; signs).
  split; [apply strong_huber_curvature; lra | split].
  { intros x. destruct (huber_least width width_pos (L - mu) ltac:(lra) x) as [zero positive].
    unfold f, strong_huber. split; [rewrite zero; expand; lra | signs]. }

  assert (outside : 0 <= norm x0 * P q s * H q s / (H q s + U q s * P q s)) by signs.
  pose (d := width + norm x0 * P q s * H q s / (H q s + U q s * P q s)). assert (beyond_d : width <= d) by (unfold d; lra).
  assert (last : along x0 (descend L grad x0 s) d).
  { apply (descent width width_pos x0 x0_pos q) with (norm x0); try (easy || apply along_start; easy || lra).
    - intros x e on_ray beyond v. unfold grad, strong_huber_grad. rewrite dot_add, dot_scale, on_ray.
      rewrite (proj2 (linear_part width width_pos x0 x0_pos _ x e on_ray beyond)), mu_is. lra.
    - unfold width. nra.
    - unfold d, width, strong_rate, U in *. rewrite P_from_H in *. fractions. }
  unfold f, strong_huber. destruct (linear_part width width_pos x0 x0_pos (L - mu) _ _ last) as [-> _]; [lra |].
  destruct (along_norm x0 x0_pos _ _ last) as [-> _]; [lra |]. unfold sq. rewrite (proj2 (norm_facts x0)), mu_is.
  unfold d, width, strong_rate, U in *. rewrite P_from_H in *. fractions.
Qed.

End Attained.
