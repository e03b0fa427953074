"""Closed forms for the constants of a `Banded` instance."""

from boundcheck.errors import Unmet
from boundcheck.problems.instance import Banded, Instance, Penalty
from boundcheck.problems.large import LargeFacts
from boundcheck.problems.numbers import Number


class BandedFacts(LargeFacts):
    def __init__(self, instance: Instance) -> None:
        assert isinstance(instance.objective, Banded)
        self.objective = objective = instance.objective
        super().__init__(instance, objective.anchor)
        # The chain's eigenvalues lie 4·sin²(π/(2d + 2)) inside [0, 4], which is at least 9/(d + 1)² from d = 2 on.
        self._margin = objective.link * 9 / (instance.dimension + 1) ** 2

    def quadratic(self) -> None:
        """So it is differentiable."""

    differentiable = quadratic

    def lipschitz_hessian(self) -> Number:
        return 0

    def strongly_convex(self) -> Number:
        return min(self.objective.spectrum([0, self.instance.dimension - 1])) + self._margin

    expansive_gradient = strongly_convex

    def smooth(self, *, everywhere: bool = False) -> Number:
        return self.objective.high + 4 * self.objective.link - self._margin

    each_smooth = smooth

    def smooth_at_optimum(self) -> Number:
        self._require_no_penalty()
        return self.smooth()

    def polyak_lojasiewicz(self) -> Number:
        self._require_no_penalty()
        return self.strongly_convex() or min(filter(None, self.objective.spectrum()), default=0)

    def lipschitz(self) -> Number:
        return self.smooth() * self.largest_distance()

    def _require_no_penalty(self) -> None:
        if self.instance.penalty != Penalty():
            raise Unmet("it is not certified beside a penalty")
