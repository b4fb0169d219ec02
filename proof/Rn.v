(* Rⁿ is a Space, and soft thresholding and clamping are proxes on it. *)
From Coq Require Import Lia.
From Stepsize Require Import Algebra.

Section Rn.
Context (n : nat).

(* Totals are linear. *)
Lemma total_linear c d a b e : (forall i, e i = c * a i + d * b i) -> total n e = c * total n a + d * total n b.
Proof. intros each. unfold total. induction (seq 0 n); simpl; rewrite ?each; [| rewrite IHl]; ring. Qed.

(* And they keep order. *)
Lemma total_order a b : (forall i, (i < n)%nat -> a i <= b i) -> total n a <= total n b.
Proof.
  intros each. assert (listed : forall i, In i (seq 0 n) -> a i <= b i) by (intros i ?%in_seq; apply each; lia).
  unfold total. induction (seq 0 n); simpl in *; [lra | apply Rplus_le_compat; auto].
Qed.

(* The total of a constant. *)
Lemma total_constant c : total n (fun _ => c) = INR n * c.
Proof. rewrite <- (seq_length n 0) at 2. unfold total. induction (seq 0 n); cbn [length]; rewrite ?S_INR; simpl; lra. Qed.

(* The four laws of a Space follow. *)
Program Let space := Rn n _ _ _ _.
Next Obligation. rewrite (total_linear 1 1 (fun i => u i * w i) (fun i => v i * w i)); intros; ring. Qed.
Next Obligation. rewrite (total_linear c 0 (fun i => u i * w i) u); intros; ring. Qed.
Next Obligation. apply Rle_antisym; apply total_order; intros; lra. Qed.
Next Obligation. rewrite <- (Rmult_0_r (INR n)), <- total_constant. apply total_order. intros. nra. Qed.

(* An element at a time, t·r + |y - v|²/2 is a total, for an r that is one. *)
Lemma separable t term (v y : nat -> R) :
  t * total n term + @sq space (@sub space y v) / 2 = total n (fun i => t * term i + (y i - v i)^2 / 2).
Proof.
  symmetry. rewrite (total_linear t (/ 2) term (fun i => (y i + -1 * v i) * (y i + -1 * v i))); cbn; intros; lra.
Qed.

(* The L1 penalty is convex. *)
Lemma l1_convex lambda : 0 <= lambda -> @convex space (fun _ => True) (l1 n lambda).
Proof.
  intros ? x y t _ _ ?. split; [easy |]. unfold l1.
  replace (_ + t * _) with ((1 - t) * l1 n lambda x + t * l1 n lambda y) by (unfold l1; ring).
  unfold l1. erewrite <- total_linear by reflexivity. apply total_order. intros i _. cbn.
  assert (Rabs (x i + t * (y i + -1 * x i)) <= (1 - t) * Rabs (x i) + t * Rabs (y i)) by (split_Rabs; nra). nra.
Qed.

(* Soft thresholding is its prox. *)
Lemma l1_prox lambda : 0 <= lambda -> @is_prox space (fun _ => True) (l1 n lambda) (soft_threshold lambda).
Proof.
  intros ? v t ?. split; [easy |]. intros y _. unfold l1. rewrite !separable. apply total_order. intros i _.
  unfold soft_threshold. rewrite <- !Rmult_assoc, <- Ropp_mult_distr_l. assert (0 <= t * lambda) by signs.
  set (c := t * lambda) in *. generalize (pow2_ge_0 (y i - v i + c)) (pow2_ge_0 (y i - v i - c)).
  unfold Rmax, Rmin. repeat destruct Rle_dec; split_Rabs; nra.
Qed.

(* A box is convex. *)
Lemma box_convex lo hi : @convex space (box n lo hi) (fun _ => 0).
Proof. intros x y t Cx Cy ?. split; [| lra]. intros i inside. generalize (Cx i inside) (Cy i inside). cbn. nra. Qed.

(* Clamping is its prox. *)
Lemma box_prox lo hi : lo <= hi -> @is_prox space (box n lo hi) (fun _ => 0) (clamp lo hi).
Proof.
  intros ? v t ?. split; [intros i _; unfold clamp, Rmax, Rmin; repeat destruct Rle_dec; lra |].
  intros y Cy. rewrite !Rmult_0_r, !Rplus_0_l. apply Rmult_le_compat_r; [lra |]. apply total_order. intros i inside%Cy.
  cbn. generalize (pow2_ge_0 (y i - v i)). unfold clamp, Rmax, Rmin. repeat destruct Rle_dec; nra.
Qed.

(* The vector of ones is not the origin. *)
Lemma ones : (0 < n)%nat -> 0 < @norm space (fun _ => 1).
Proof. intros positive%lt_0_INR. apply sqrt_lt_R0. unfold sq. cbn. rewrite total_constant. lra. Qed.

End Rn.

Theorem hypotheses_can_be_met_holds : hypotheses_can_be_met.
Proof.
  intros n. do 4 eexists. split; [apply ones | split; split]; auto using l1_convex, l1_prox, box_convex, box_prox.
Qed.
