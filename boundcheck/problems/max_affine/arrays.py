"""The arrays of a `MaxAffine` objective."""

from boundcheck.problems.instance import MaxAffine
from boundcheck.problems.numbers import Number, Vector
from boundcheck.problems.parts.part import Sizes, Terms, array, column, flat, scalar, vector


class MaxAffineTerms(Terms, defs="max_affine.alg"):
    def __init__(self, objective: MaxAffine, exact: bool) -> None:
        self._objective, self.weights = objective, objective.weights
        self.flags = {"has_ridge": bool(objective.ridge)}
        dimension, pieces = len(objective.anchor), sum(map(len, objective.intercepts))
        self.sizes = Sizes(dimension, pieces, pieces * dimension)

    @vector
    def anchor(self) -> Vector:
        return self._objective.anchor

    @scalar
    def ridge(self) -> Number:
        return self._objective.ridge

    @array
    def matrix(self) -> list[Vector]:
        return flat(self._objective.slopes)

    @array
    def levels(self) -> list[Number]:
        return list(map(max, self._objective.intercepts))

    @column
    def drops(self) -> list[Number]:
        return [b - top for top, term in zip(self.levels, self._objective.intercepts, strict=True) for b in term]

    @column
    def owners(self) -> list[int]:
        return [i for i, term in enumerate(self._objective.intercepts) for _ in term]

    @column
    def owner_weights(self) -> list[Number]:
        return [self.weights[i] for i in self.owners]

    @column
    def first_pieces(self) -> list[int]:
        """1 at one piece of each term."""
        return [int(k == 0) for term in self._objective.intercepts for k in range(len(term))]
