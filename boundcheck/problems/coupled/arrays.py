"""The arrays of a `Coupled` objective."""

from boundcheck.problems.instance import Coupled
from boundcheck.problems.numbers import Number, Vector, mean
from boundcheck.problems.parts.part import Sizes, array, vector
from boundcheck.problems.piecewise.arrays import PiecewiseTerms


class CoupledTerms(PiecewiseTerms, defs="coupled.alg"):
    def __init__(self, objective: Coupled, exact: bool) -> None:
        super().__init__(objective)
        self._coupled, dimension, rows = objective, len(objective.anchor), len(objective.directions)
        self.flags = {**self.flags, "has_breaks": any(objective.knots)}
        self.sizes = Sizes(dimension, rows, rows * dimension)

    @array
    def matrix(self) -> tuple[Vector, ...]:
        return self._coupled.directions

    @array
    def tilts(self) -> tuple[Vector, ...]:
        return self._coupled.tilts

    @vector
    def mean_tilt(self) -> list[Number]:
        return [mean(self.weights, column) for column in zip(*self.tilts, strict=True)]
