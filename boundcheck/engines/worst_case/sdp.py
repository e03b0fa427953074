"""Forms as rows of a semidefinite program, and a Clarabel solve whose answer is checked."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

import numpy as np

from boundcheck.engines.worst_case.forms import Combination, Form
from boundcheck.engines.worst_case.trace import Trace
from boundcheck.errors import RunError

_CANCELLED = 1e-13  # a sum that is this small beside its terms is rounding
_RAY_ERROR = 1e-6  # in a proof that a program is unbounded or infeasible


class Layout:
    """The columns: the Gram matrix in Clarabel's order, the values, and a factor on every constant term.

    The factor makes the program homogeneous. All columns are in units that keep them near 1.
    """

    def __init__(self, trace: Trace, forms: Sequence[Form], *, zero: Collection[str] = ()) -> None:
        self.length, self.slope = _natural_units(trace)
        self._units = {name: self.slope if is_slope else self.length for name, is_slope in trace.vectors.items()}
        self._units |= trace.radii
        self._use([name for name in trace.vectors if name not in zero], list(trace.values))
        rows = self._rows([form.given(trace.definitions) for form in forms])

        # An unknown that no row reads, such as a shift of all the points, would leave the dual without an interior.
        read = np.abs(rows).sum(axis=0) > 0
        read_vectors = self.gram(read.astype(float)).sum(axis=0) > 0
        keep = read.copy()
        keep[self.gram_columns] = read_vectors[self._below] & read_vectors[self._beside]
        keep[-1] = True
        self.has_constants = bool(read[-1])
        self.rows = rows[:, keep]
        self._use(
            [name for name, kept in zip(self.vectors, read_vectors, strict=True) if kept],
            [name for name, kept in zip(self.values, read[self.value_columns], strict=True) if kept],
        )
        pairs = [(self.vectors[i], self.vectors[j]) for i, j in zip(self._below, self._beside, strict=True)]
        columns = [k for k, (a, b) in enumerate(pairs) if {(a, b), (b, a)} & trace.orthogonal]
        self.orthogonal = np.eye(self.width)[columns]  # rows that are 0

    def gram(self, x: np.ndarray) -> np.ndarray:
        matrix = np.zeros((len(self.vectors),) * 2)
        matrix[self._below, self._beside] = matrix[self._beside, self._below] = x[self.gram_columns] / self._root_two
        return matrix

    def flat(self, matrix: np.ndarray) -> np.ndarray:
        """A symmetric matrix as columns. Inner products are kept."""
        return matrix[self._below, self._beside] * self._root_two

    def unit(self, name: str) -> float:
        return self._units[name]

    def _use(self, vectors: list[str], values: list[str]) -> None:
        self.vectors, self.values = vectors, values
        self._below, self._beside = np.tril_indices(len(vectors))
        self._root_two = np.where(self._below == self._beside, 1, math.sqrt(2))
        self.gram_columns = slice(0, len(self._below))
        self.value_columns = slice(len(self._below), len(self._below) + len(values))
        self.width = self.value_columns.stop + 1

    def _rows(self, forms: Sequence[Form]) -> np.ndarray:
        known: dict[Combination, np.ndarray] = {}

        def coordinates(vector: Combination) -> np.ndarray:
            if vector not in known:
                known[vector] = np.array(
                    [float(vector.weights.get(name, 0)) * self.unit(name) for name in self.vectors]
                )
            return known[vector]

        rows = np.zeros((len(forms), self.width))
        for row, form in zip(rows, forms, strict=True):
            if form.products:
                left = np.array([float(weight) * coordinates(u) for weight, u, _ in form.products]).T
                right = np.array([coordinates(v) for _, _, v in form.products])
                total, size = left @ right, np.abs(left) @ np.abs(right)
                total, size = total + total.T, size + size.T
                row[self.gram_columns] = self.flat(np.where(np.abs(total) < _CANCELLED * size, 0, total / 2))
            row[self.value_columns] = [float(form.values.get(name, 0)) for name in self.values]
            row[self.value_columns] *= self.length * self.slope
            row[-1] = float(form.constant)
        if not np.isfinite(rows).all():
            raise RunError("the method's coefficients are too large for the solver")
        return rows


def _natural_units(trace: Trace) -> tuple[float, float]:
    """A length and a slope that are typical of a worst case."""
    constants = trace.constants
    length = min((float(size) for size in (constants.diameter, constants.distance) if size is not None), default=None)
    slope = None if constants.slope_squared is None else math.sqrt(float(constants.slope_squared))
    if slope is None and constants.smoothness is None:
        slope = max((radius for name, radius in trace.radii.items() if trace.vectors[name]), default=None)
    steps = [
        abs(float(weight))
        for sample in (*trace.all_samples, *trace.penalty_samples, *trace.anchors)
        for name, weight in sample.point.weights.items()
        if trace.vectors[name]
    ]
    if constants.smoothness is not None:
        curvature = float(constants.smoothness)
    elif constants.curvature > 0:
        curvature = float(constants.curvature)
    else:
        curvature = slope / length if slope and length else 1 / (max(steps, default=1) or 1)
    length = min(
        length or math.inf, slope / curvature if slope and (length is None or constants.curvature > 0) else math.inf
    )
    length = length if length < math.inf else 1
    return length, min(curvature * length, slope or math.inf)


def normalised(rows: np.ndarray) -> np.ndarray:
    """The rows that say anything, each with a largest entry of 1."""
    sizes = np.abs(rows).max(axis=1, initial=0)
    return rows[sizes > 0] / sizes[sizes > 0, None]


@dataclass(frozen=True)
class Solution:
    status: Literal["solved", "unbounded", "infeasible"]
    x: np.ndarray  # a maximiser, or a direction of unbounded growth
    value: float
    error: float  # the duality gap, plus what the residuals could add to it


def maximise(
    layout: Layout,
    objective: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
    *,
    equalities: np.ndarray | None = None,
    matrix: np.ndarray | None = None,
    refines: bool = True,
) -> Solution:
    """Subject to `rows·x <= limits`, `equalities·x = 0`, and a semidefinite Gram matrix and `matrix·x`.

    Columns past the layout's are the caller's own. Whatever the solver reports, only its vectors are believed.
    Without `refines`, each linear system is solved just once, which takes half the time and is nearly always enough.
    """
    import clarabel
    from scipy import sparse

    width = len(objective)
    nothing = np.zeros((0, width))
    equalities, matrix = (nothing if part is None else widened(part, width) for part in (equalities, matrix))
    semidefinite = [block for block in (np.eye(layout.gram_columns.stop, width), matrix) if len(block)]
    a = np.vstack([equalities, rows, *(-block for block in semidefinite)])
    b = np.zeros(len(a))
    b[len(equalities) : len(equalities) + len(rows)] = limits
    cones = [
        clarabel.ZeroConeT(len(equalities)),
        clarabel.NonnegativeConeT(len(rows)),
        *(clarabel.PSDTriangleConeT(math.isqrt(2 * len(block))) for block in semidefinite),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.chordal_decomposition_enable = False, 1, False
    settings.iterative_refinement_enable = refines
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((width, width)), -objective, sparse.csc_matrix(a), b, cones, settings
    )
    answer = solver.solve()

    # An interior-point method keeps s and z inside their cones, so the linear residuals are all that is left to check.
    x, s, z = np.array(answer.x), np.array(answer.s), np.array(answer.z)
    if not all(np.isfinite(vector).all() for vector in (x, s, z)):
        raise RunError(f"the semidefinite solver broke down ({answer.status})")
    value, ceiling = float(objective @ x), float(b @ z)
    if "Infeasible" in str(answer.status):
        if np.abs(a.T @ z).max() < -_RAY_ERROR * ceiling:
            return Solution("infeasible", x, -math.inf, 0)
        if np.abs(a @ x + s).max() < _RAY_ERROR * value:
            return Solution("unbounded", x / np.abs(x).max(), math.inf, 0)
        raise RunError(f"the semidefinite solver's answer ({answer.status}) could not be confirmed")
    primal, dual = a @ x + s - b, a.T @ z - objective
    error = abs(value - ceiling) + np.abs(primal) @ np.abs(z) + np.abs(dual) @ np.maximum(np.abs(x), 1)
    return Solution("solved", x, value, float(error))


def load_solver(*, for_quadratics: bool) -> None:
    """Clarabel takes its linear algebra from scipy. These take longer to import than most programs to solve."""
    for name in ("clarabel", "scipy.linalg", "scipy.sparse", *["PEPit"] * for_quadratics):
        import_module(name)


def widened(rows: np.ndarray, width: int) -> np.ndarray:
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])))
