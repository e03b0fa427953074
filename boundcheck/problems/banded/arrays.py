"""The arrays of a `Banded` objective."""

from functools import lru_cache
from typing import Any

from boundcheck.problems.instance import Banded
from boundcheck.problems.numbers import Number, Vector
from boundcheck.problems.parts.part import Sizes, Terms, array, column, ones_at, scalar, vector


class BandedTerms(Terms, defs="banded.alg"):
    def __init__(self, objective: Banded, exact: bool) -> None:
        self._objective, self.weights, self.flags = objective, objective.weights, {"is_chain": bool(objective.link)}
        d = len(objective.anchor)
        self.sizes = Sizes(d, d + 1, 2 * d) if objective.link else Sizes(d)

    @vector
    def anchor(self) -> Vector:
        return self._objective.anchor

    @vector
    def spectrum(self) -> list[Number]:
        return self._objective.spectrum()

    @scalar
    def ridge(self) -> Number:
        return self._objective.low

    @scalar
    def link(self) -> Number:
        return self._objective.link

    @column
    def links(self) -> list[Number]:
        return [self.link] * self.sizes.matrix_rows

    @array
    def matrix(self) -> Any:
        return _differences(self.sizes.dimension)


@lru_cache(256)
def _differences(d: int) -> Any:
    return ones_at([(j, j) for j in range(d)], d + 1, d) - ones_at([(j + 1, j) for j in range(d)], d + 1, d)
