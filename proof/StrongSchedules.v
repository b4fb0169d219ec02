(* "The join" of docs/strongly-convex.md: facts about its schedules as lists of numbers. *)
From Stepsize Require Export Algebra.

(* The range of q. *)
Lemma ratio_range mu L : 0 < L -> 0 <= mu <= L -> 0 <= mu / L <= 1.
Proof. intros. generalize (Rinv_r L ltac:(lra)). nra. Qed.

(* H is (1 - P)/q. *)
Lemma P_from_H q s : P q s = 1 - q * H q s.
Proof. induction s as [| h s IH]; simpl; rewrite ?IH; ring. Qed.

(* P and H of a join, as strongConPP computes them. *)
Lemma P_join q a h b : P q (a ++ h :: b) = P q a * (1 - q * h) * P q b.
Proof. induction a as [| ? ? IH]; simpl; rewrite ?IH; ring. Qed.
Lemma H_join q a h b : H q (a ++ h :: b) = H q a + P q a * (h + (1 - q * h) * H q b).
Proof. induction a as [| ? ? IH]; simpl; rewrite ?IH; ring. Qed.

(* No step is below 1 or above 1/q. *)
Definition moderate q := Forall (fun h => 1 <= h /\ q * h <= 1).

(* Such steps give P, H and U their signs. *)
Lemma moderate_signs q s : 0 <= q <= 1 -> moderate q s -> 0 <= P q s <= 1 /\ 0 <= H q s /\ 1 <= U q s.
Proof.
  intros range steps. assert (0 <= P q s /\ 0 <= H q s) by (induction steps; simpl; nra).
  unfold U. rewrite P_from_H in *. nra.
Qed.

(* So the rate has a positive denominator, and is between 0 and P. *)
Lemma strong_rate_range q s : 0 <= q <= 1 -> moderate q s ->
  0 < H q s + U q s * P q s /\ 0 <= strong_rate q s <= P q s.
Proof.
  intros range (P_range & H_pos & U_pos)%moderate_signs; trivial. unfold strong_rate.
  assert (positive : 0 < H q s + U q s * P q s) by (unfold U in *; nra). repeat split; [signs.. |].
  apply Rminus_le. equals (P q s * (0 - H q s - (U q s - 1) * P q s) / (H q s + U q s * P q s)). fractions.
Qed.

(* All that the proofs need of the joining step. *)
Lemma alpha_facts q a b : 0 <= q <= 1 -> moderate q a -> moderate q b -> exists Y,
  alpha q a b = (1 + Y) / (1 + q * Y) /\ 0 < Y /\
  Y^2 + (1 - q) * (U q a * P q b + U q b * P q a) * Y = U q a * U q b.
Proof.
  intros range signs_a%moderate_signs signs_b%moderate_signs; trivial.
  eexists. split; [reflexivity |]. rewrite !(Rmult_assoc _ (U q a) (U q b)). apply root; signs.
Qed.

(* Its k, which is 1 - qα, and α - 1. *)
Lemma k_facts q Y (α := (1 + Y) / (1 + q * Y)) : 0 <= q -> 0 < Y ->
  1 - q * α = (1 - q) / (1 + q * Y) /\ α - 1 = Y * ((1 - q) / (1 + q * Y)).
Proof. intros. subst α. split; fractions. Qed.

(* So the joins make moderate steps, and P is 0 only if q is 1. *)
Lemma strong_moderate q s : 0 <= q <= 1 -> strong q s -> moderate q s /\ (q < 1 -> 0 < P q s).
Proof.
  intros range. induction 1 as [| a b _ [steps_a Pa] _ [steps_b Pb]]; [split; [constructor | simpl; lra] |].
  destruct (alpha_facts q a b) as (Y & -> & ? & _); trivial. destruct (k_facts q Y) as [k long]; [lra.. |].
  assert (0 < 1 + q * Y) by nra. split.
  - assert (0 <= (1 - q) / (1 + q * Y)) by signs. apply Forall_app. split; [| constructor]; trivial. nra.
  - intros. rewrite P_join, k. signs.
Qed.
