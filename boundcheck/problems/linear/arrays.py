"""The arrays of a linear model."""

import math
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import DataModel, GaussianModel, LinearModel
from boundcheck.problems.numbers import Number, Vector
from boundcheck.problems.parts.part import Sizes, Terms, array, column, scalar, vector

_MOST_COMPRESSED_WORK = 2**30
_Matrix = tuple[Any, Any, Any]  # rows, labels and weights
_compressed: WeakKeyDictionary[Dataset, _Matrix | None] = WeakKeyDictionary()


def terms(model: LinearModel | DataModel | GaussianModel, exact: bool) -> Terms:
    if isinstance(model, GaussianModel):
        return _GaussianTerms(model)
    if isinstance(model, LinearModel):
        return _RowTerms(model, (model.rows, model.labels, model.weights))
    data, count = model.data, len(model.data.labels)
    whole = data.rows, data.labels, (Fraction(1, count),) * count if exact else np.full(count, 1 / count)
    if model.loss == "square" and not exact and data not in _compressed:
        _compressed[data] = _with_few_rows(data)
    result = _RowTerms(model, whole, _compressed[data] if model.loss == "square" and not exact else None)
    result.is_uniform, result.may_regroup = True, not exact
    return result


class _RowTerms(Terms, defs="linear.alg"):
    def __init__(self, model: LinearModel | DataModel, whole: _Matrix, shorter: _Matrix | None = None) -> None:
        self._model, self._whole, self._matrix, self.weights = model, whole, shorter or whole, whole[2]
        rows, matrix = whole[0], self._matrix[0]
        self.flags = {
            "has_ridge": bool(model.ridge),
            "is_square": model.loss == "square",
            "is_logistic": model.loss == "logistic",
            "is_sparse": hasattr(rows, "indptr"),
        }
        if isinstance(rows, tuple):
            self.sizes = Sizes(len(rows[0]), len(rows), len(rows) * len(rows[0]))
        else:
            self.sizes = Sizes(rows.shape[1], matrix.shape[0], matrix.size, -(-rows.size // rows.shape[0]))

    @scalar
    def ridge(self) -> Number:
        return self._model.ridge

    @array
    def rows(self) -> Any:
        return self._whole[0]

    @array
    def labels(self) -> Any:
        return self._whole[1]

    @array
    def matrix(self) -> Any:
        return self._matrix[0]

    @column
    def matrix_labels(self) -> Any:
        return self._matrix[1]

    @column
    def matrix_weights(self) -> Any:
        return self._matrix[2]


class _GaussianTerms(Terms, defs="gaussian.alg"):
    weights = None

    def __init__(self, model: GaussianModel) -> None:
        self._model, self.sizes = model, Sizes(len(model.anchor))

    @vector
    def anchor(self) -> Vector:
        return self._model.anchor

    @vector
    def deviations(self) -> Vector:
        return self._model.deviations

    @scalar
    def label_noise(self) -> Number:
        return self._model.noise


def _with_few_rows(data: Dataset) -> _Matrix | None:
    """With [X y] = QR, the d + 1 rows of R have the same squared residuals. Unlike XᵀX, R loses no digits."""
    n, d = data.rows.shape
    if 2 * (d + 1) ** 2 > data.rows.size or n * d * d > _MOST_COMPRESSED_WORK:
        return None
    dense = data.rows if isinstance(data.rows, np.ndarray) else data.rows.toarray()
    triangle = _triangular_factor(np.vstack([dense.T, data.labels]).astype(np.float64, order="C"))
    if not np.isfinite(triangle).all():
        return None
    return triangle[:, :d].copy(), triangle[:, d].copy(), np.full(d + 1, 1 / n)


def _triangular_factor(columns: np.ndarray) -> np.ndarray:
    """By modified Gram–Schmidt. LAPACK's last digits would depend on how many threads it has."""
    triangle = np.zeros((len(columns), len(columns)))
    with np.errstate(all="ignore"):
        for j, entries in enumerate(columns):
            triangle[j, j] = length = math.hypot(*entries.tolist())
            if length:
                entries /= length
                triangle[j, j + 1 :] = np.einsum("ij,j->i", columns[j + 1 :], entries)
                columns[j + 1 :] -= triangle[j, j + 1 :, None] * entries
    return triangle
