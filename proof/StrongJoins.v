(* "The proof" of docs/strongly-convex.md, up to where it chooses the reference. Here L = 1. *)
From Stepsize Require Export StrongSchedules Step.

Section StrongJoins.
Context {space : Space} {problem : Problem} (q : R) (smooth : curvature q 1 f g).

Section BelowOne.
Context (range : 0 <= q < 1).

(** * The claim *)

(* For a run of the steps s, from x0 to xn. *)
Definition Pri s x0 xn ref :=
  (1 - q) * (H q s / P q s) * (F xn - E ref) + H q s * U q s / (P q s)^2 * D xn + W xn ref / P q s - W x0 ref.

(* The references, which here are single points. *)
Let point z : reference q ⟦z⟧ := point_reference q z (proj2 range) smooth.
Let Q_neg x z : Q q x ⟦z⟧ <= 0 := point z x.
Hint Resolve point Q_neg S_neg K_pos delta_above delta_below : signs.

(* The signs that every weight below rests on. *)
Lemma strong_signs s : strong q s -> 0 < P q s <= 1 /\ 0 <= H q s /\ 1 <= U q s.
Proof. intros [steps%moderate_signs positive]%strong_moderate; intuition lra. Qed.

(** * The join *)

Section Join.
Context (Y : R) (Y_pos : 0 < Y).
Let α := (1 + Y) / (1 + q * Y).
Let k := (1 - q) / (1 + q * Y).

(* The signs of the joining step. *)
Lemma step_signs : 0 < 1 + q * Y /\ 0 < k /\ 1 <= α.
Proof.
  assert (0 < 1 + q * Y) by nra. assert (0 < k) by (unfold k; signs).
  destruct (k_facts q Y) as [_ long]; [lra.. |]. fold α k in long. nra.
Qed.

Definition Dec b xn p xm :=
  k * H q b * D xn + α * (k * P q b * (2 - α) - (α - 1)) * delta xn α p
  + ((U q b / P q b)^2 + k * H q b * U q b / P q b + α - 1) * D xm - k * (U q b - Y) * (F xn - F xm).

(* Sufficient decrease, for the step α from xn to p and then the schedule b. *)
Lemma Dec_neg b xn p xm : strong q b -> C xn -> leads xn α p ->
  (forall z, Pri b p xm ⟦z⟧ <= 0) -> Dec b xn p xm <= 0.
Proof.
  intros ((Pb & _) & _)%strong_signs Cn step IHb. destruct step_signs as (denominator & k_pos & long).
  equals (Pri b p xm ⟦xm⟧ + k * P q b * Pri b p xm ⟦xn⟧ + (Y * Q q xn ⟦xm⟧ + Q q xm ⟦xn⟧) / (1 + q * Y)
          - α * K xn α p ⟦xm⟧ - k * P q b * α * (α - 1) * (delta xn α p - sq (u xn α p) / 2)).
  unfold Dec, Pri, Q, K, W, U, delta, u; cbn. unfold D, zeta. expand.
  rewrite P_from_H in *. unfold α, k. fractions.
Qed.

(* The claim for a join, from those for its parts. *)
Lemma Pri_join a b x0 xn p xm z : strong q a -> strong q b -> C xn -> leads xn α p ->
  Y * Y = U q a * U q b - (1 - q) * (U q a * P q b + U q b * P q a) * Y ->
  Pri a x0 xn ⟦z⟧ <= 0 -> (forall z, Pri b p xm ⟦z⟧ <= 0) -> Pri (a ++ α :: b) x0 xm ⟦z⟧ <= 0.
Proof.
  intros strong_a strong_b Cn step quadratic IHa IHb. assert (decrease : Dec b xn p xm <= 0) by now apply Dec_neg.
  destruct (strong_signs a strong_a) as (Pa & Ha & Ua), (strong_signs b strong_b) as (Pb & Hb & Ub).
  destruct step_signs as (denominator & k_pos & long).

  (* The joined schedule has U = Ua·Ub/Y, which is more than Ua. So Y < Ub. *)
  assert (new_U : (U q a + (1 - q) * P q a * (α + k * H q b)) * Y = U q a * U q b).
  { unfold U, α, k in quadratic |- *. rewrite !P_from_H in quadratic |- *. field [quadratic]. lra. }
  assert (gain : 0 < (1 - q) * P q a * (k * H q b + α) * Y) by signs. assert (room : 0 < U q b - Y) by nra.

  equals (let c := (1 - q) * (k * H q a + α) / (P q a * k^2 * (U q b - Y)) in
          Pri a x0 xn ⟦z⟧ + (α * S q xn α p ⟦z⟧ + Pri b p xm ⟦z⟧) / (P q a * k) + c * Dec b xn p xm
          - (H q a * U q a / (P q a)^2 + c * k * H q b) * (D xn - delta xn α p)).

  unfold Pri, Dec, U in *. rewrite S_written, P_join, H_join by lra. rewrite !P_from_H in *.
  unfold α, k. field [quadratic]. repeat split; lra.
Qed.

End Join.

(* The induction. *)
Theorem strong_Pri s : strong q s -> forall x0 xm, run x0 s xm -> forall z, Pri s x0 xm ⟦z⟧ <= 0.
Proof.
  induction 1 as [| a b strong_a IHa strong_b IHb]; [intros ? ? [_ ->] z; unfold Pri; simpl; lra |].
  destruct (alpha_facts q a b) as (Y & -> & ? & ?); try apply strong_moderate; trivial; try lra.
  intros x0 xm (xn & p & run_a & step & run_b)%run_join z.
  assert (Cn := run_end run_a). apply Pri_join with xn p; auto. lra.
Qed.

(** * The bound *)

(* Imagine one more step, of size U. *)
Lemma bound_below_one s x0 xn z : strong q s -> run x0 s xn -> F xn - E ⟦z⟧ <= strong_rate q s * W x0 ⟦z⟧.
Proof.
  intros is_strong whole. assert (Pri_neg := strong_Pri s is_strong _ _ whole z). assert (Cn := run_end whole).
  destruct (strong_signs s is_strong) as ((P_pos & _) & H_pos & U_pos).
  destruct (step_exists xn (U q s)) as [p step]; [lra |]. assert (Cp := proj1 step).
  apply Rminus_le. unfold strong_rate.
  equals ((P q s)^2 / (H q s + U q s * P q s) *
          (Pri s x0 xn ⟦z⟧ + (U q s * S q xn (U q s) p ⟦z⟧ - W p ⟦z⟧) / ((1 - q) * (P q s)^2)
           - H q s * U q s / (P q s)^2 * (D xn - delta xn (U q s) p))).
  unfold Pri. rewrite S_written by lra. unfold U in *. rewrite P_from_H in *. fractions.
Qed.

End BelowOne.

(* For q = 1 every step has size 1, and lands on the minimum. So P and the rate are 0. *)
Lemma bound_at_one s h x0 xn z : q = 1 -> strong q (s ++ [h]) -> run x0 (s ++ [h]) xn -> C z ->
  F xn <= F z /\ strong_rate q (s ++ [h]) = 0.
Proof.
  intros one [[_ size%Forall_inv]%Forall_app _]%strong_moderate (x & p & _ & [_ step] & _ & ->)%run_join Cz; [| lra].
  replace h with 1 in * by nra. rewrite one in *. split.
  - generalize (step z Cz) (proj2 (smooth x p)) (proj1 (smooth x z)) (sq_pos (sub z p)). unfold F. expand. lra.
  - unfold strong_rate. rewrite P_join. lra.
Qed.

End StrongJoins.
