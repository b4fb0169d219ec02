(* Facts about the paper's schedules as lists of numbers, and their reversal. *)
From Stepsize Require Export Algebra.

(* The sum of a join. *)
Lemma sum_join a h b : sum (a ++ h :: b) = sum a + h + sum b.
Proof. induction a; simpl; lra. Qed.

(* All that the proofs need of φ. *)
Lemma phi_facts a b (α := phi a b) : 0 <= a -> 0 <= b ->
  α^2 + (a + b) * α = a * b + 2 * a + 2 * b + 2 /\ 1 < α < b + 2.
Proof.
  intros. destruct (root (a + 1 + (b + 1)) ((a + 1) * (b + 1))) as [positive solves]; try signs.
  subst α. unfold phi. rewrite !Rmult_assoc. set (Y := _ / _) in *. nra.
Qed.

(* All that they need of ψ. *)
Lemma psi_facts a b (α := psi a b) : 0 <= a -> 0 <= b ->
  2 * α^2 + (2 * b - 3) * α = 2 * a * b + a + 4 * b /\ 1 < α < a + 2.
Proof.
  intros. destruct (root (2 * b + 1) (2 * (a + 1) * (2 * b + 1))) as [positive solves]; try signs.
  subst α. unfold psi.
  replace (_ * (_ + 8 * _)) with ((2 * b + 1)^2 + 4 * (2 * (a + 1) * (2 * b + 1))) by ring.
  set (Y := _ / _) in positive, solves. replace (_ / _) with (Y / 2) by (unfold Y; lra). nra.
Qed.

(* No step of any schedule is below 1. *)
Definition all_long := Forall (Rle 1).

(* So no sum is negative. *)
Lemma sum_pos s : all_long s -> 0 <= sum s.
Proof. induction 1; simpl; lra. Qed.

(* A join keeps that true. *)
Lemma join_long a h b : all_long a -> all_long b -> 1 < h -> all_long (a ++ h :: b).
Proof. intros. apply Forall_app. split; [| constructor]; auto; lra. Qed.

(* The three types, in turn. *)
Lemma primitive_long s : primitive s -> all_long s.
Proof. induction 1; [constructor | apply join_long, phi_facts; auto using sum_pos]. Qed.
Lemma dominant_long s : dominant s -> all_long s.
Proof. induction 1; [| apply join_long, psi_facts]; auto using sum_pos, primitive_long. Qed.
Lemma gbounded_long s : gbounded s -> all_long s.
Proof. induction 1; [| apply join_long, psi_facts]; auto using sum_pos, primitive_long. Qed.

#[export] Hint Resolve sum_pos primitive_long dominant_long gbounded_long : signs.

(** * Reversal *)

(* Reversing keeps the sum, and so the rate. *)
Lemma sum_rev s : sum (rev s) = sum s.
Proof. induction s; simpl; rewrite ?sum_join; simpl; lra. Qed.

(* The reverse of a join is a join of the reverses. *)
Lemma rev_join (a : list R) h b : rev (a ++ h :: b) = rev b ++ h :: rev a.
Proof. rewrite rev_app_distr. simpl. now rewrite <- app_assoc. Qed.

(* φ is symmetric, so that join is ConPP again. *)
Lemma phi_sym a b : phi a b = phi b a.
Proof. unfold phi. now rewrite !Rmult_assoc, (Rplus_comm (a + 1)), (Rmult_comm (a + 1)). Qed.

Theorem primitive_reversal_holds : primitive_reversal.
Proof.
  intros s. induction 1 as [| a b]; [constructor |].
  rewrite rev_join, phi_sym, <- (sum_rev a), <- (sum_rev b). now constructor.
Qed.

Theorem reversal_holds : reversal.
Proof.
  intros s. split; [| rewrite <- (rev_involutive s) at 2; generalize (rev s)];
    (induction 1 as [| a b]; [now constructor; apply primitive_reversal_holds |]);
    rewrite rev_join, <- (sum_rev a), <- (sum_rev b).
  - apply ConGP; auto using primitive_reversal_holds.
  - apply ConPD; auto using primitive_reversal_holds.
Qed.
