(* What the package claims, in exact arithmetic, with each name in Go beside it.

   This is the one file that you must read to know what is proved. It holds no proof.
   "bash .ci/prove" checks that the other files prove each definition under "Claims",
   with no axiom but the three of Coq's real numbers. claims_test.go checks that the Go
   code computes these formulas. *)
From Coq Require Export Reals List.
Export ListNotations.
Open Scope R_scope.

(** * Schedules *)

(* A schedule is the list of its Sizes. These are its Sum and its Rate. *)
Definition sum : list R -> R := fold_right Rplus 0.
Definition rate s := 1 / (2 * sum s + 1).

(* The joining steps: phi and psi in concat.go. *)
Definition phi x y := let a := x + 1 in let b := y + 1 in
  1 + 2 * a * b / (a + b + sqrt ((a + b)^2 + 4 * a * b)).
Definition psi x y := let a := x + 1 in let w := 2 * y + 1 in
  1 + 2 * a * w / (w + sqrt (w * (w + 8 * a))).

(* The types Primitive, Dominant and GBounded, with the joins that make them.
   AsDominant is Primitive.Dominant, and AsGBounded is Primitive.GBounded. *)
Inductive primitive : list R -> Prop :=
| Empty : primitive []
| ConPP a b : primitive a -> primitive b -> primitive (a ++ phi (sum a) (sum b) :: b).

Inductive dominant : list R -> Prop :=
| AsDominant a : primitive a -> dominant a
| ConPD a d : primitive a -> dominant d -> dominant (a ++ psi (sum a) (sum d) :: d).

Inductive gbounded : list R -> Prop :=
| AsGBounded a : primitive a -> gbounded a
| ConGP g b : gbounded g -> primitive b -> gbounded (g ++ psi (sum b) (sum g) :: b).

(* BestPrimitive(n): ConPP of two halves, the longer first. Division rounds down. *)
Inductive halves : nat -> list R -> Prop :=
| NoSteps : halves 0 []
| Halves n a b : halves ((n + 1) / 2) a -> halves (n / 2) b -> halves (n + 1) (a ++ phi (sum a) (sum b) :: b).

(* The join for a strongly convex function, with q = mu/L. In strong.go, P, H, U and
   strong_rate belong to the type discounted, and strongConPP computes alpha. *)
Definition P q := fold_right (fun h p => (1 - q * h) * p) 1.
Definition H q := fold_right (fun h rest => h + (1 - q * h) * rest) 0.
Definition U q s := H q s + P q s.
Definition strong_rate q s := (P q s)^2 / (H q s + U q s * P q s).
Definition alpha q a b :=
  let d := (1 - q) * (U q a * P q b + U q b * P q a) in
  let Y := 2 * U q a * U q b / (d + sqrt (d^2 + 4 * U q a * U q b)) in
  (1 + Y) / (1 + q * Y).

(* The steps of StronglyConvex, up to any that carries a Rate, are one of these. *)
Inductive strong q : list R -> Prop :=
| StrongEmpty : strong q []
| StrongConPP a b : strong q a -> strong q b -> strong q (a ++ alpha q a b :: b).

(** * Problems *)

(* Any real inner-product space, of any dimension, is one of these. *)
Class Space := {
  V : Type;
  add : V -> V -> V;
  scale : R -> V -> V;
  dot : V -> V -> R;
  dot_add : forall u v w, dot (add u v) w = dot u w + dot v w;
  dot_scale : forall c u w, dot (scale c u) w = c * dot u w;
  dot_sym : forall u v, dot u v = dot v u;
  dot_pos : forall u, 0 <= dot u u
}.

(* Rⁿ. A vector is a sequence, of which only the first n elements count. *)
Definition total n (term : nat -> R) := sum (map term (seq 0 n)).
Definition Rn n law1 law2 law3 law4 : Space :=
  Build_Space (nat -> R) (fun u v i => u i + v i) (fun c u i => c * u i)
    (fun u v => total n (fun i => u i * v i)) law1 law2 law3 law4.

(* The penalty λ|x|₁ with the prox from the doc of DescendProx, and a box with its prox. *)
Definition l1 n lambda (x : nat -> R) := total n (fun i => lambda * Rabs (x i)).
Definition soft_threshold lambda (x : nat -> R) t i := x i - Rmax (- t * lambda) (Rmin (x i) (t * lambda)).
Definition box n lo hi (x : nat -> R) := forall i, (i < n)%nat -> lo <= x i <= hi.
Definition clamp lo hi (x : nat -> R) (t : R) i := Rmax lo (Rmin (x i) hi).

Section Problems.
Context {space : Space}.

Definition sub u v := add u (scale (-1) v).
Definition sq u := dot u u.
Definition norm u := sqrt (sq u).

(* f has the gradient grad, and on the whole space a curvature between mu and L:
   Problem.Grad and Problem.L. *)
Definition curvature mu L (f : V -> R) (grad : V -> V) := forall x y,
  mu / 2 * sq (sub y x) <= f y - f x - dot (grad x) (sub y x) <= L / 2 * sq (sub y x).

(* r is convex on the convex set C, and counts as infinite outside it. *)
Definition convex (C : V -> Prop) (r : V -> R) := forall x y t, C x -> C y -> 0 <= t <= 1 ->
  let z := add x (scale t (sub y x)) in C z /\ r z <= r x + t * (r y - r x).

(* What DescendProx asks of its argument prox. *)
Definition is_prox (C : V -> Prop) (r : V -> R) (prox : V -> R -> V) := forall v t, 0 < t ->
  C (prox v t) /\ forall y, C y -> t * r (prox v t) + sq (sub (prox v t) v) / 2 <= t * r y + sq (sub y v) / 2.

(* Result.X of Descend. *)
Definition step L (grad : V -> V) x h := sub x (scale (h / L) (grad x)).
Definition descend L grad x0 s := fold_left (step L grad) s x0.

(* Result.X of DescendProx, which first takes a step of size 1. *)
Definition prox_step L grad (prox : V -> R -> V) x h := prox (step L grad x h) (h / L).
Definition descend_prox L grad prox x0 s := fold_left (prox_step L grad prox) (1 :: s) x0.

(* Result.Grad of DescendProx, if its last step called prox(v, t). That of Descend is grad itself. *)
Definition prox_grad (grad : V -> V) (prox : V -> R -> V) v t :=
  let x := prox v t in add (grad x) (scale (/ t) (sub v x)).

(* Huber.Func and Huber.Grad. *)
Definition huber L width x := let inner := Rmin (norm x) width in L * inner * (norm x - inner / 2).
Definition huber_grad L width x := scale (L * if Rle_dec (norm x) width then 1 else width / norm x) x.

(* The worst case of docs/strongly-convex.md, and its gradient. *)
Definition strong_huber mu L width x := mu / 2 * sq x + huber (L - mu) width x.
Definition strong_huber_grad mu L width x := add (scale mu x) (huber_grad (L - mu) width x).

(* The least value of f is 0, at the origin. *)
Definition least_at_origin (f : V -> R) := forall x, f (scale 0 x) = 0 /\ 0 <= f x.

(** * Claims *)

(* Dominant.ObjectiveBound, and the rates of DynamicPP and Anytime. *)
Definition objective_bound := forall L f grad s x0 best,
  0 < L -> curvature 0 L f grad -> (forall x, f best <= f x) -> dominant s ->
  f (descend L grad x0 s) - f best <= rate s * L * sq (sub x0 best) / 2.

(* GBounded.GradientBound, squared, and the rates of DynamicGP. *)
Definition gradient_bound := forall L f grad s x0 least,
  0 < L -> curvature 0 L f grad -> (forall x, least <= f x) -> gbounded s ->
  sq (grad (descend L grad x0 s)) <= rate s * 2 * L * (f x0 - least).

(* The rates of StronglyConvex. *)
Definition strong_bound := forall mu L f grad s x0 best,
  0 < L -> 0 <= mu <= L -> curvature mu L f grad -> (forall x, f best <= f x) -> strong (mu / L) s ->
  f (descend L grad x0 s) - f best <= strong_rate (mu / L) s * L * sq (sub x0 best) / 2.

(* The same three for DescendProx. Here best is any feasible point, such as a minimiser. *)
Definition prox_objective_bound := forall L f grad C r prox s x0 best,
  0 < L -> curvature 0 L f grad -> convex C r -> is_prox C r prox -> C best -> dominant s ->
  let x := descend_prox L grad prox x0 s in
  f x + r x - (f best + r best) <= rate s * L * sq (sub x0 best) / 2.

(* This bounds the gradient mapping, and measures the initial gap at iterate 0. *)
Definition prox_gradient_bound := forall L f grad C r prox s x0 least,
  0 < L -> curvature 0 L f grad -> convex C r -> is_prox C r prox ->
  (forall x, C x -> least <= f x + r x) -> gbounded s ->
  let first := descend_prox L grad prox x0 [] in
  let x := descend_prox L grad prox x0 s in
  sq (scale L (sub x (prox_step L grad prox x 1))) <= rate s * 2 * L * (f first + r first - least).

Definition prox_strong_bound := forall mu L f grad C r prox s x0 best,
  0 < L -> 0 <= mu <= L -> curvature mu L f grad -> convex C r -> is_prox C r prox -> C best ->
  strong (mu / L) s ->
  let x := descend_prox L grad prox x0 s in
  f x + r x - (f best + r best) <= strong_rate (mu / L) s * L * sq (sub x0 best) / 2.

(* A small Result.Grad certifies the gap, after any steps: first for Descend, then for DescendProx. *)
Definition certificate := forall mu L f grad, 0 < mu -> curvature mu L f grad ->
  (forall x best, f x - f best <= sq (grad x) / (2 * mu)) /\
  (forall C r prox v t best, convex C r -> is_prox C r prox -> 0 < t -> C best ->
     let x := prox v t in
     f x + r x - (f best + r best) <= sq (prox_grad grad prox v t) / (2 * mu)).

(* Dominant.WorstCase meets the hypotheses of objective_bound, and makes it an equality. *)
Definition objective_attained := forall L s x0, 0 < L -> 0 < norm x0 -> dominant s ->
  let width := norm x0 / (2 * sum s + 1) in
  let f := huber L width in let grad := huber_grad L width in
  curvature 0 L f grad /\ least_at_origin f /\
  f (descend L grad x0 s) = rate s * L * sq x0 / 2.

(* GBounded.WorstCase does so for gradient_bound. *)
Definition gradient_attained := forall L s x0, 0 < L -> 0 < norm x0 -> gbounded s ->
  let width := norm x0 / (sum s + 1) in
  let f := huber L width in let grad := huber_grad L width in
  curvature 0 L f grad /\ least_at_origin f /\
  sq (grad (descend L grad x0 s)) = rate s * 2 * L * f x0.

(* And strong_huber does so for strong_bound. *)
Definition strong_attained := forall mu L s x0, 0 < L -> 0 <= mu <= L -> 0 < norm x0 -> strong (mu / L) s ->
  let width := norm x0 * strong_rate (mu / L) s in
  let f := strong_huber mu L width in let grad := strong_huber_grad mu L width in
  curvature mu L f grad /\ least_at_origin f /\
  f (descend L grad x0 s) = strong_rate (mu / L) s * L * sq x0 / 2.

End Problems.

(* Every length has a BestPrimitive, and its rate falls by 1+√2 each time that n+1 doubles.
   That is as n^-ϱ, where ϱ = log₂(1+√2) = 1.27… is SilverExponent. *)
Definition silver_rate := forall n, (exists s, halves n s) /\
  forall s, halves n s -> length s = n /\ primitive s /\
    forall k, (2^k <= n + 1)%nat -> rate s <= / (1 + sqrt 2)^k.

(* Dominant.Reverse and GBounded.Reverse. *)
Definition reversal := forall s, dominant s <-> gbounded (rev s).

(* Primitive.Reverse. *)
Definition primitive_reversal := forall s, primitive s -> primitive (rev s).

(* No claim above is empty. Rⁿ is a Space, with a start away from the origin, so it has the
   three worst cases. And it has a penalty and a constraint that DescendProx can take. *)
Definition hypotheses_can_be_met := forall n, exists law1 law2 law3 law4,
  let space := Rn n law1 law2 law3 law4 in
  ((0 < n)%nat -> 0 < @norm space (fun _ => 1)) /\
  (forall lambda, 0 <= lambda ->
     @convex space (fun _ => True) (l1 n lambda) /\
     @is_prox space (fun _ => True) (l1 n lambda) (soft_threshold lambda)) /\
  (forall lo hi, lo <= hi ->
     @convex space (box n lo hi) (fun _ => 0) /\
     @is_prox space (box n lo hi) (fun _ => 0) (clamp lo hi)).
