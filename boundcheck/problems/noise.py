"""The oracle's assumptions for objectives that take added noise, and genes that pick that noise."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace

from boundcheck.errors import Unmet
from boundcheck.problems.domains import Span
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Atoms, Instance, Noise, Spread, TwoPoint
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, at_most, dot, magnitude, sqrt_above


def finite(bound: Number, what: str) -> Number:
    if not bound < math.inf:
        raise Unmet(f"{what} is unbounded on the domain")
    return bound


def farthest_square(box: Sequence[Span], shift: Iterable[Number] | None = None) -> Number:
    """The largest ‖g + shift‖² over a box of vectors g."""
    shift = shift or [0] * len(box)
    return sum(max(magnitude(low + s), magnitude(high + s)) ** 2 for (low, high), s in zip(box, shift, strict=True))


class NoisyFacts(ABC):
    """Combines what a subclass knows of its terms' gradients with the noise that the oracle adds."""

    def __init__(self, instance: Instance, weights: Vector) -> None:
        self.instance, self.weights = instance, weights

    @abstractmethod
    def gradient_boxes(self) -> list[list[Span]]:
        """Boxes that together hold every term's gradient at every point of the domain."""

    @abstractmethod
    def terms_second_moment(self) -> Number: ...

    @abstractmethod
    def terms_variance(self) -> Number: ...

    @abstractmethod
    def gradients_at_optimum(self) -> list[Vector]: ...

    def largest_term_gradient(self) -> Number:
        return sqrt_above(finite(max(map(farthest_square, self.gradient_boxes())), "the gradient"))

    def bounded_oracle(self) -> Number:
        match self.instance.noise:
            case Atoms(vectors):
                squares = [farthest_square(box, atom) for box in self.gradient_boxes() for atom in vectors]
            case Spread(sizes, "uniform"):
                squares = [
                    farthest_square([(low - size, high + size) for (low, high), size in zip(box, sizes, strict=True)])
                    for box in self.gradient_boxes()
                ]
            case Spread():
                raise Unmet("Gaussian noise is unbounded")
            case TwoPoint():
                return self._two_point_size()
            case _:
                return self.largest_term_gradient()
        return sqrt_above(finite(max(squares), "the gradient"))

    def second_moment(self) -> Number:
        return self._with_noise(finite(self.terms_second_moment(), "the gradient"))

    def variance(self) -> Number:
        return self._with_noise(finite(self.terms_variance(), "the variance"))

    def variance_at_optimum(self) -> Number:
        # The second moment, which is safe for both readings where the gradient at w* is not zero.
        return self._with_noise(dot(self.weights, [dot(g, g) for g in self.gradients_at_optimum()]))

    def finite_sum(self) -> Number:
        if self.instance.noise or not (self.instance.runs or len(set(self.weights)) == 1):
            raise Unmet("the oracle is not the gradient of one of several equally likely terms")
        return self.instance.term_count

    def _with_noise(self, moment: Number) -> Number:
        match self.instance.noise:
            case Atoms(vectors, weights):
                return moment + dot(weights, [dot(atom, atom) for atom in vectors])
            case Spread(sizes, kind):
                return moment + dot(sizes, sizes) / (3 if kind == "uniform" else 1)
            case TwoPoint():
                return self._two_point_size() ** 2
        return moment

    def _two_point_size(self) -> Number:
        assert isinstance(self.instance.noise, TwoPoint)
        if not at_most(self.largest_term_gradient(), self.instance.noise.size):
            raise Unmet("the gradient is longer than the two points that stand for it")
        return self.instance.noise.size


def with_noise(genes: Genes, needs: Needs, facts: NoisyFacts) -> Instance:
    """The instance of `facts`, with whatever noise the spec leaves room for."""
    if needs.has_terms or not needs.any("oracle"):
        return facts.instance
    kinds = ["none", "none", "signs", "skewed", "rare", "uniform"]
    if needs.constrained or needs.any("lipschitz", "bounded_oracle", "second_moment"):
        kinds += ["two-point"] * 2
    if not needs.any("bounded_oracle"):
        kinds.append("gaussian")
    kind = genes.choice("noise", kinds)
    noise: Noise | None = None
    if kind == "two-point":
        excess = genes.scale("noise.excess", 1, 1e3) if genes.choice("noise.loose", (False, True)) else 1
        size = facts.largest_term_gradient() * excess
        noise = TwoPoint(size) if size else None
    elif kind != "none":
        noise = _added_noise(genes, kind, facts.instance.dimension)
    return replace(facts.instance, noise=noise)


def _added_noise(genes: Genes, kind: str, dimension: int) -> Noise:
    size, one = genes.scale("noise.size", 1e-3, 1e3), genes.number(1)
    heading = [one] + [genes.between(f"noise.{j % 3}", -1, 1) for j in range(1, dimension)]

    def along(length: Number) -> Vector:
        return tuple(length * h for h in heading)

    if kind in ("uniform", "gaussian"):
        return Spread(tuple(magnitude(x) for x in along(size)), "uniform" if kind == "uniform" else "gaussian")
    if kind == "signs":
        return Atoms((along(size), along(-size)), (one / 2, one / 2))
    # The jump grows as its chance falls, so that `size` stays near the standard deviation.
    rarity = genes.scale("noise.rarity", 1e-6, 1)
    chance, jump = rarity**2 / 2, size / rarity
    if kind == "rare":
        return Atoms((along(0 * one), along(jump), along(-jump)), (1 - chance, chance / 2, chance / 2))
    jump *= genes.choice("noise.side", (1, -1))
    return Atoms((along(-jump * chance), along(jump * (1 - chance))), (1 - chance, chance))
