"""Implications as conditions on unknown multipliers, and whether those can be met at given values of the symbols."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import clarabel
import numpy as np
from scipy import sparse

from boundcheck.proof.checker.forms import Atom, Form, Monomial
from boundcheck.proof.checker.ratios import Ratio
from boundcheck.proof.checker.region import Region
from boundcheck.proof.checker.work import PER_MILLISECOND, spend
from boundcheck.proof.finder.samples import Point, value_at

SHARED = -1
Unknown = tuple[int, str]  # its block or SHARED, and its name
Equation = tuple[int, Mapping[Unknown | None, Ratio]]  # its block, and coefficients whose sum is 0. None stands for 1
Scene = Sequence[Sequence[Point]]  # for each block, points that agree on the symbols that shared unknowns may use

# Tight proofs have no slack at all, and the solver's own error is about a tenth of this.
_TOLERANCE = 2e-7
_CLEAR_FAILURE = 1e-5  # a point whose slack lies between the two is passed over
# A penalty on large multipliers, without which a goal that is only the limit of provable ones would pass.
_RIDGE = 1e-9


@dataclass(eq=False)
class Block:
    """goal + Σ unknown·column must be a sum of squares and of a non-negative constant."""

    goal: Form
    columns: Mapping[Unknown, Form]
    nonnegative: Collection[Unknown]
    region: Region
    _tables: dict[Point, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        forms = [self.goal, *self.columns.values()]
        self.rows = {monomial: row for row, monomial in enumerate(sorted({(), *(m for f in forms for m in f.terms)}))}
        self.places = {unknown: place for place, unknown in enumerate(self.columns, 1)}

    def table(self, point: Point) -> np.ndarray:
        """A row for each monomial; the goal, and then a column for each unknown."""
        if point not in self._tables:
            self._tables[point] = table = np.zeros((len(self.rows), len(self.columns) + 1))
            for place, form in enumerate((self.goal, *self.columns.values())):
                for monomial, weight in form.terms.items():
                    table[self.rows[monomial], place] = value_at(weight, point)
        return self._tables[point]


def matrices(monomials: Collection[Monomial]) -> list[list[Monomial]]:
    """The bases of two Gram matrices: of the vectors, and of 1 with the numbers that are multiplied."""
    paired: list[Atom] = sorted({atom for monomial in monomials if len(monomial) == 2 for atom in monomial})
    return [[(a,) for a in paired if a.is_vector], [*((a,) for a in paired if not a.is_vector), ()]]


class System:
    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks

    def pruned(
        self,
        unknowns: Sequence[Unknown],
        scenes: Sequence[Scene],
        usable: Callable[[list[Unknown]], list[Unknown]] = list,
    ) -> list[Unknown]:
        """A minimal set that still serves every scene. Those that come first are the first to go."""
        watched = [scenes[0]]
        while True:
            kept = _minimal(list(unknowns), lambda some: all(self.is_feasible(some, s) for s in watched), usable)
            missed = next((s for s in scenes if s not in watched and not self.is_feasible(kept, s)), None)
            if missed is None:
                return kept
            watched.insert(0, missed)

    def is_feasible(self, unknowns: Sequence[Unknown], scene: Scene, equations: Sequence[Equation] = ()) -> bool:
        return self._slack(unknowns, scene, equations, _RIDGE) <= _TOLERANCE

    def judge(self, unknowns: Sequence[Unknown], scene: Scene) -> bool | None:
        """Whether it is feasible. None if the solver cannot tell, as where large multipliers are needed."""
        if self.is_feasible(unknowns, scene):
            return True
        return False if self._slack(unknowns, scene, (), _RIDGE * 1e-6) > _CLEAR_FAILURE else None

    def _slack(self, unknowns: Sequence[Unknown], scene: Scene, equations: Sequence[Equation], ridge: float) -> float:
        """The least s such that each matrix plus s·I can be positive semidefinite."""
        shared = [unknown for unknown in unknowns if unknown[0] == SHARED]
        zero: list[tuple[np.ndarray, list[int]]] = []
        cones: list[tuple[np.ndarray, list[int], int]] = []
        signed, width = [], 1 + len(shared)
        for index, (block, points) in enumerate(zip(self.blocks, scene, strict=True)):
            own = [unknown for unknown in unknowns if unknown[0] == index]
            for point in points:
                places = [*range(1 + len(shared)), *range(width, width + len(own))]
                signed += [width + k for k, unknown in enumerate(own) if unknown in block.nonnegative]
                width += len(own)
                table = block.table(point)
                table = np.column_stack([table, np.zeros(len(table))])
                table = table[:, [0, *(block.places.get(unknown, -1) for unknown in (*shared, *own))]]
                vanishing, grams = _conditions(block, table)
                for at, equation in equations:
                    if at == index:
                        row = [value_at(equation[u], point) if u in equation else 0 for u in (None, *shared, *own)]
                        vanishing.append(np.array(row))
                zero += [(row, places) for row in vanishing]
                cones += [(rows, places, size) for rows, size in grams]
        spend(int(PER_MILLISECOND * (1 + width / 15 + sum(size**3 for *_, size in cones) / 150)))
        return _least_slack(zero, cones, signed, width, ridge)


def _conditions(block: Block, table: np.ndarray) -> tuple[list[np.ndarray], list[tuple[np.ndarray, int]]]:
    """The rows that must vanish, and each Gram matrix as Clarabel lists it."""
    rows = {monomial: table[row] for monomial, row in block.rows.items() if table[row].any()}
    grams, nothing = [], np.zeros(table.shape[1])
    for basis in matrices(rows):
        # Where the diagonal is 0, so is its whole row.
        basis = [a for a in basis if a + a in rows]
        entries = [
            rows.pop(tuple(sorted(a + b)), nothing) * (1 if a == b else math.sqrt(0.5))
            for j, b in enumerate(basis)
            for a in basis[: j + 1]
        ]
        grams += [(np.array(entries), len(basis))] if basis else []
    return list(rows.values()), grams


def _least_slack(
    zero: list[tuple[np.ndarray, list[int]]],
    cones: list[tuple[np.ndarray, list[int], int]],
    signed: list[int],
    width: int,
    ridge: float,
) -> float:
    table = np.zeros((len(zero) + sum(len(rows) for rows, *_ in cones), width))
    for row, (values, places) in enumerate(zero):
        table[row, places] = values
    slack, row = np.zeros(len(table)), len(zero)
    for rows, places, size in cones:
        table[row : row + len(rows), places] = rows
        slack[[row + k * (k + 3) // 2 for k in range(size)]] = 1
        row += len(rows)
    if not np.isfinite(table).all():
        return math.inf
    in_cones = np.abs(table[len(zero) :]).max(axis=0, initial=0)
    table /= np.where(in_cones > 0, in_cones, np.abs(table).max(axis=0, initial=0) + 1e-300)
    table[: len(zero)] /= np.abs(table[: len(zero)]).max(axis=1, initial=1e-300, keepdims=True)
    # The first column is the goal. In the solver's variables its place is taken by the slack.
    constant, table[:, 0] = table[:, 0].copy(), slack
    signs = np.eye(width)[[0, *signed]]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, 60, 1
    kinds = [clarabel.NonnegativeConeT(len(signs)), clarabel.ZeroConeT(len(zero))]
    solution = clarabel.DefaultSolver(
        sparse.identity(width, format="csc") * ridge,
        np.eye(1, width)[0],
        sparse.csc_matrix(-np.vstack([signs, table])),
        np.concatenate([np.zeros(len(signs)), constant]),
        kinds + [clarabel.PSDTriangleConeT(size) for *_, size in cones],
        settings,
    ).solve()
    return solution.x[0] if "Infeasible" not in str(solution.status) and solution.r_prim < 1e-6 else math.inf


def _minimal(
    kept: list[Unknown], serves: Callable[[list[Unknown]], bool], usable: Callable[[list[Unknown]], list[Unknown]]
) -> list[Unknown]:
    """Drops whole runs at once, since only a few of many unknowns are needed."""
    pending = [kept]
    while pending:
        run = pending.pop()
        rest = usable([unknown for unknown in kept if unknown not in run])
        if rest == kept or serves(rest):
            kept = rest
        elif len(run) > 1:
            pending += [run[len(run) // 2 :], run[: len(run) // 2]]
    return kept
