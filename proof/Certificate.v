(* The stopping rule of docs/fitting.md: a small gradient certifies the gap. *)
From Stepsize Require Import Step.

Section Certificate.
Context {space : Space}.

(* If a function lies above a parabola of slope s, it can fall no further than the parabola does. *)
Lemma parabola mu s d gap : 0 < mu -> gap + dot s d + mu / 2 * sq d <= 0 -> gap <= sq s / (2 * mu).
Proof.
  intros. apply Rminus_le.
  equals (gap + dot s d + mu / 2 * sq d - sq (add s (scale mu d)) / (2 * mu)). expand. fractions.
Qed.

(* Strong convexity gives the parabola, and the subgradient of r adds to its slope. *)
Theorem certificate_holds : certificate.
Proof.
  intros mu L f grad ? smooth. split.
  - intros x best. apply (parabola _ _ (sub best x)); [easy |]. destruct (smooth x best). lra.
  - intros C r prox v t best is_convex minimises time feasible x.
    apply (parabola _ _ (sub best x)); [easy |]. destruct (smooth x best) as [lower _].
    assert (below := Rle_minus _ _ (subgradient C r prox v t best is_convex minimises time feasible)).
    apply (fun below => quotient_neg _ t below time) in below. fold x in below.
    replace (_ / t) with (/ t * dot (sub v x) (sub best x) - (r best - r x)) in below by fractions.
    unfold prox_grad. fold x. rewrite dot_add, dot_scale. lra.
Qed.

End Certificate.
