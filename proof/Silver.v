(* The rate of BestPrimitive falls by 1+√2 each time that its length doubles. *)
From Coq Require Import Lia.
From Stepsize Require Import Schedules.

(* Proves a fact about lengths, once it has what division by 2 gives. *)
Ltac lengths n :=
  generalize (Nat.div_mod n 2) (Nat.mod_upper_bound n 2) (Nat.div_mod (n + 1) 2) (Nat.mod_upper_bound (n + 1) 2); lia.

(* Both halves are shorter than the whole, so every length has such a schedule. *)
Lemma halves_exist n : exists s, halves n s.
Proof.
  induction n as [[| n] shorter] using lt_wf_ind; [eexists; constructor |].
  destruct (shorter ((n + 1) / 2)%nat) as [a], (shorter (n / 2)%nat) as [b]; try lengths n.
  rewrite <- Nat.add_1_r. eexists. now constructor; eassumption.
Qed.

(* It has n steps, and only ConPP makes it. *)
Lemma halves_shape n s : halves n s -> length s = n /\ primitive s.
Proof.
  induction 1 as [| n a b _ [first] _ [second]]; (split; [| now constructor]); [easy |].
  rewrite app_length. cbn [length]. rewrite first, second. lengths n.
Qed.

(* If both parts have a Sum+1 of at least u, their join has one of at least (1+√2)u. *)
Lemma join_grows a b u : 0 <= a -> 0 <= b -> 0 < u -> u <= a + 1 -> u <= b + 1 ->
  (1 + sqrt 2) * u <= a + phi a b + b + 1.
Proof.
  intros. destruct (phi_facts a b) as [solves range]; trivial.
  assert (two := sqrt_sqrt 2 ltac:(lra)). assert (0 <= sqrt 2) by signs.
  set (z := a + phi a b + b + 1). set (y := phi a b - 1).
  assert (product : z * y = (a + 1) * (b + 1)) by (unfold z, y; lra).
  assert (2 * (u * u) <= (z - u) * (z - u)).
  { assert (0 <= (a + 1 - u + (b + 1 - u)) * z) by (unfold z; nra).
    assert (u * u <= z * y) by nra. unfold z, y in *. lra. }
  assert (0 <= z - u) by (unfold z; lra). assert (0 <= sqrt 2 * u) by nra.
  assert (sqrt 2 * u * (sqrt 2 * u) = 2 * (u * u)) by nra. nra.
Qed.

(* So each level of joins multiplies Sum+1 by that much. *)
Lemma halves_sum k : forall n s, halves n s -> (2^k <= n + 1)%nat -> (1 + sqrt 2)^k <= sum s + 1.
Proof.
  assert (positive : forall n s, halves n s -> 0 <= sum s) by (intros n s [_ ?]%halves_shape; signs).
  induction k as [| k IH]; intros n s made long; [apply positive in made; simpl; lra |].
  rewrite Nat.pow_succ_r' in long. destruct made as [| n a b]; [generalize (Nat.pow_nonzero 2 k); lia |].
  rewrite sum_join. apply join_grows; eauto.
  - apply pow_lt. generalize (sqrt_pos 2). lra.
  - eapply IH; [eassumption | lengths n].
  - eapply IH; [eassumption | lengths n].
Qed.

Theorem silver_rate_holds : silver_rate.
Proof.
  intros n. split; [apply halves_exist |]. intros s made.
  destruct (halves_shape n s made). repeat split; trivial. intros k long.
  assert (0 <= sum s) by signs. assert (grown := halves_sum k n s made long).
  unfold rate, Rdiv. rewrite Rmult_1_l. apply Rinv_le_contravar; [| lra].
  apply pow_lt. generalize (sqrt_pos 2). lra.
Qed.
