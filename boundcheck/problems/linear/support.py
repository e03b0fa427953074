"""The rows of a linear model, with bounds on weighted sums of xxᵀ that err on the safe side.

`SmallSupport` is exact on rationals and an estimate on floats. `DataSupport` allows for its rounding.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import LinearModel
from boundcheck.problems.linear import rational
from boundcheck.problems.numbers import Number, by_sign, floating, greatest, least
from boundcheck.problems.tracing import by_numpy, floats

MAX_DENSE = 2_000  # the side of the largest square matrix that is ever built
EPSILON = float(np.finfo(float).eps)
_MOST_EXACT_ENTRIES = 4 * 10**6


def gram(rows: Any, weights: np.ndarray) -> np.ndarray:
    if not isinstance(rows, np.ndarray):
        from scipy import sparse

        return (rows.T @ (sparse.diags_array(weights) @ rows)).toarray()
    weighted = rows.T * weights
    is_exact = rows.dtype == object and {*map(type, weighted.flat)} == {Fraction}
    return rational.product(weighted, rows) if is_exact else weighted @ rows


def eigenvalue_limits(rows: Any, weights: np.ndarray) -> tuple[float, float]:
    """Of Σ weights·xxᵀ. Forming it and its eigenvalues moves each by less than (n + d²)·ε of the trace."""
    matrix = gram(rows, weights)
    values, error = np.linalg.eigvalsh(matrix), EPSILON * (rows.shape[0] + len(matrix) ** 2 + 8) * np.trace(matrix)
    return max(float(values[0] - error), 0.0), float(values[-1] + error)


def _estimated_ratio(top: np.ndarray, bottom: np.ndarray) -> Any:
    diagonal = bottom.diagonal(axis1=-2, axis2=-1)
    sizes = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    top, bottom = (matrix / sizes[..., None, :] / sizes[..., None] for matrix in (top, bottom))
    values, vectors = np.linalg.eigh(bottom)
    whitening = vectors / np.sqrt(np.where(values > 1e-13, values, np.inf))[..., None, :]
    return np.linalg.eigvalsh(whitening.mT @ top @ whitening).max(axis=-1, initial=0)


def least_norm(matrix: np.ndarray, sides: np.ndarray, cutoff: float = 1e-15) -> np.ndarray:
    """The shortest solutions by least squares, one for each column of `sides`."""
    if matrix.ndim == 2:
        return np.linalg.lstsq(matrix, sides, rcond=cutoff)[0]
    return np.linalg.pinv(matrix, rtol=cutoff) @ sides


class SmallSupport:
    margin = 1  # the factor that covers the rounding of a sum over the rows

    def __init__(self, model: LinearModel) -> None:
        self.is_exact = not any(isinstance(x, float) for x in (*model.weights, *model.rows[0], *model.labels))
        self.rows, self.labels, self.weights = map(self.array, (model.rows, model.labels, model.weights))
        self.squares = (self.rows * self.rows).sum(axis=1)

    def array(self, numbers: Any) -> np.ndarray:
        if self.is_exact:
            return np.frompyfunc(Fraction, 1, 1)(np.array(numbers, dtype=object))
        return floats(numbers)

    def extremes(self) -> tuple[Number, Number]:
        """The eigenvalues of H = E xxᵀ lie between these."""
        matrix = gram(self.rows, self.weights)
        if self._is_diagonal:
            return least(matrix.diagonal()), greatest(matrix.diagonal())
        low, *_, high = by_numpy(np.linalg.eigvalsh, floats(matrix)).tolist()
        low = by_sign(low - 1e-13 * high, low, 0.0)
        if not self.is_exact:
            return low, high
        identity = np.eye(len(matrix), dtype=object)
        return (
            rational.proved(low, -1, lambda c: rational.is_semidefinite(matrix - c * identity)),
            rational.proved(high, 1, lambda c: rational.is_semidefinite(c * identity - matrix)),
        )

    def ratio(self, above: np.ndarray, below: np.ndarray) -> Number:
        """A c with E above·xxᵀ ≼ c·E below·xxᵀ, for factors that are not negative, and positive below."""
        top, bottom = gram(self.rows, self.weights * above), gram(self.rows, self.weights * below)
        if self._is_diagonal:
            return greatest((a / b for a, b in zip(top.diagonal(), bottom.diagonal(), strict=True) if b), default=0)
        estimate = floating(by_numpy(_estimated_ratio, floats(top), floats(bottom)))
        if not self.is_exact:
            return estimate
        return rational.proved(estimate, 1, lambda c: rational.is_semidefinite(c * bottom - top))

    def leverages(self) -> np.ndarray:
        """At least xᵀH⁺x, for each row."""
        matrix = gram(self.rows, self.weights)
        solved = rational.solve(matrix, self.rows.T) if self.is_exact else by_numpy(least_norm, matrix, self.rows.T)
        return (self.rows * solved.T).sum(axis=1)

    @cached_property
    def _is_diagonal(self) -> bool:
        return bool((self.rows != 0).sum(axis=1).max() <= 1)


class DataSupport:
    is_exact = False

    def __init__(self, data: Dataset, weights: np.ndarray | None = None) -> None:
        self.rows, self.labels = data.rows, data.labels
        n, d = self.rows.shape
        self.weights = np.full(n, 1 / n) if weights is None else weights
        self.squares = np.asarray((self.rows * self.rows).sum(axis=1)).ravel()
        self.margin = 1 + 4 * EPSILON * (n + d + 8)

    def array(self, numbers: Any) -> np.ndarray:
        return np.array(numbers, dtype=float)

    def extremes(self) -> tuple[Number, Number]:
        n, d = self.rows.shape
        if d <= min(n, MAX_DENSE):
            return eigenvalue_limits(self.rows, self.weights)
        if n <= MAX_DENSE:
            return 0.0, eigenvalue_limits(self.rows.T, np.full(d, self.weights.max()))[1]
        # ‖X‖² ≤ ‖ |X| ‖², which a positive vector bounds from above (Collatz–Wielandt).
        sizes, vector = abs(self.rows), np.ones(d)
        for _ in range(30):
            image = sizes.T @ (self.weights * (sizes @ vector))
            bound, vector = float((image / vector).max()), image / (image.max() or 1) + 1e-9
        return 0.0, bound * self.margin

    def ratio(self, above: np.ndarray, below: np.ndarray) -> Number:
        row_by_row = float((above / below).max()) * self.margin
        if self.basis is None:
            return row_by_row
        basis = self.basis[1]
        lowest, _ = eigenvalue_limits(basis, self.weights * below)
        top, bottom = gram(basis, self.weights * above), gram(basis, self.weights * below)
        estimate = float(_estimated_ratio(top, bottom))
        error = 4 * EPSILON * (len(above) + len(top) ** 2) * (np.trace(top) + estimate * np.trace(bottom))
        return min(row_by_row, float(estimate + error / lowest)) if lowest > 1e-12 * np.trace(bottom) else row_by_row

    def leverages(self) -> np.ndarray:
        if self.basis is None or not (lowest := eigenvalue_limits(self.basis[1], self.weights)[0]):
            return 1 / self.weights
        basis = self.basis[1]
        matrix = gram(basis, self.weights)
        found = np.asarray((basis * (basis @ np.linalg.inv(matrix))).sum(axis=1)).ravel()
        error = 8 * EPSILON * (len(found) + len(matrix) ** 2) * np.trace(matrix) / lowest
        return np.minimum(found * (1 + error), 1 / self.weights) if error < 0.1 else 1 / self.weights

    @cached_property
    def basis(self) -> tuple[Any, Any] | None:
        """A matrix S and the rows times S: independent columns of about unit size that span all the others."""
        from scipy import sparse
        from scipy.linalg.lapack import dpstrf

        n, d = self.rows.shape
        if d > MAX_DENSE:
            return None
        matrix = gram(self.rows, self.weights)
        # Powers of two, so that scaling rounds nothing.
        scales = 2.0 ** -np.round(np.log2(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1)) / 2)
        _, order, rank, _ = dpstrf(matrix * scales * scales[:, None], tol=1e-11)
        if not rank or (rank < min(n, np.count_nonzero(matrix.diagonal())) and _exact_rank(self.rows) != rank):
            return None
        kept = np.sort(order[:rank] - 1)
        selection = sparse.csr_array((scales[kept], (kept, np.arange(rank))), shape=(d, rank))
        return selection, self.rows @ selection


def _exact_rank(rows: Any) -> int | None:
    """A small eigenvalue is not a zero one, and only exact arithmetic can tell them apart."""
    from flint import fmpz_mat

    n, d = rows.shape
    entries = rows.ravel() if isinstance(rows, np.ndarray) else rows.data
    if (entries == np.round(entries)).all() and n * float(abs(entries).max()) ** 2 < 2**53:
        return int(fmpz_mat(gram(rows, np.ones(n)).astype(np.int64).tolist()).rank())
    if n * d > _MOST_EXACT_ENTRIES:
        return None
    unit = Fraction(2) ** (53 - math.frexp(float(abs(entries[entries != 0]).min()))[1])
    whole = {x: int(Fraction(x) * unit) for x in np.unique(entries).tolist()} | {0.0: 0}
    dense = rows if isinstance(rows, np.ndarray) else rows.toarray()
    matrix = fmpz_mat(n, d, [whole[x] for x in dense.ravel().tolist()])
    return int((matrix.transpose() * matrix).rank())


Support = SmallSupport | DataSupport
