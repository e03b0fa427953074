"""Small symmetric matrices of rationals: products, solving, and bounds on eigenvalues that are proved."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from boundcheck.errors import Unmet

_ZERO = Fraction(0)


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """NumPy's own takes seconds on a hundred rows of fractions."""
    from flint import fmpq, fmpq_mat

    a, b = (
        fmpq_mat(len(m), m.shape[1], [fmpq(*x.as_integer_ratio()) if x else 0 for x in m.flat]) for m in (left, right)
    )
    entries = [Fraction(int(x.p), int(x.q)) if x else _ZERO for x in (a * b).entries()]
    return np.array(entries, dtype=object).reshape(len(left), -1)


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A solution of a consistent system whose matrix is positive semidefinite, and may be singular."""
    size, work = len(matrix), np.column_stack([matrix, right]) + Fraction(0)
    for j in range(size):
        if work[j, j]:
            work[j] = work[j] / work[j, j]
            for k in np.flatnonzero(work[:, j]):
                if k != j:
                    work[k] = work[k] - work[k, j] * work[j]
    return work[:, size:].reshape(right.shape)


def is_semidefinite(matrix: np.ndarray) -> bool:
    work = matrix + Fraction(0)
    for j in range(len(work)):
        if work[j, j] < 0 or (work[j, j] == 0 and work[j, j:].any()):
            return False
        for k in j + 1 + np.flatnonzero(work[j + 1 :, j]):
            work[k] = work[k] - work[k, j] / work[j, j] * work[j]
    return True


def proved(estimate: float, direction: int, holds: Callable[[Fraction], bool]) -> Fraction:
    """A rational at the estimate or beyond it, for which `holds` is true."""
    plain = [Fraction(estimate).limit_denominator(1000), Fraction(f"{estimate:.12g}")]
    candidates = [x for x in plain if abs(x - estimate) <= 1e-12 * abs(estimate)]
    candidates += [Fraction(f"{estimate * (1 + direction * 10.0**-digits):.12g}") for digits in (10, 7, 4, 1, 0)]
    found = next(filter(holds, candidates), None)
    if found is None:
        raise Unmet("an eigenvalue could not be bounded")
    return found
