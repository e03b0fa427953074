"""The arrays of a `Staircase` objective."""

from functools import lru_cache
from typing import Any

from boundcheck.problems.instance import Staircase
from boundcheck.problems.numbers import Number, Vector
from boundcheck.problems.parts.part import Sizes, Terms, array, column, ones_at, scalar, vector


class StaircaseTerms(Terms, defs="staircase.alg"):
    def __init__(self, objective: Staircase, exact: bool) -> None:
        self._objective, self.weights, self.flags = objective, objective.weights, {"has_ridge": bool(objective.ridge)}
        d = len(objective.anchor)
        self._matrices = _fenwick(d)
        self.sizes = Sizes(d, d, sum(matrix.nnz for matrix in self._matrices) // len(self._matrices))

    @vector
    def anchor(self) -> Vector:
        return self._objective.anchor

    @vector
    def rises(self) -> Vector:
        return (*self._objective.rises, 0)

    @vector
    def drops(self) -> Vector:
        return (0, *self._objective.drops)

    @vector
    def intercepts(self) -> list[Number]:
        return [-k * self._objective.margin for k in self.places]

    @scalar
    def ridge(self) -> Number:
        return self._objective.ridge

    @vector
    def places(self) -> list[int]:
        return list(range(self.sizes.dimension))

    @column
    def piece_numbers(self) -> list[int]:
        return self.places

    @column
    def owners(self) -> list[int]:
        return [0] * self.sizes.dimension

    @array
    def blocks(self) -> Any:
        return self._matrices[0]

    @array
    def prefixes(self) -> Any:
        return self._matrices[1]

    @array
    def identity(self) -> Any:
        return self._matrices[2]


@lru_cache(512)
def _fenwick(d: int) -> tuple[Any, ...]:
    """Block i ends just before entry i, and is as long as the lowest bit of i."""
    blocks = [(i, j) for i in range(1, d) for j in range(i & (i - 1), i)]
    prefixes = [(k >> bit << bit, k) for k in range(d) for bit in range(k.bit_length()) if k >> bit & 1]
    return tuple(ones_at(places, d, d) for places in (blocks, prefixes, [(j, j) for j in range(d)]))
