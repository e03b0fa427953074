"""A trial's build, traced once, so that it can be repeated and run for many values of its continuous genes."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from boundcheck.engines.tape import Tape
from boundcheck.engines.tape.batches import Batch
from boundcheck.engines.tape.straight import StraightLine
from boundcheck.errors import RunError, Unmet
from boundcheck.evidence import shaking
from boundcheck.problems.genes import Gene, Genes
from boundcheck.problems.numbers import Number
from boundcheck.problems.tracing import TooLong, Trace, Traced
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.breeding import Column, read_off, set_values
from boundcheck.search.optimise.scores import Runs
from boundcheck.search.optimise.trials import Prober, Trial
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH

_LANES, _FEW_LANES, _LONG = 128, 32, 4_000  # a longer trace gets fewer lanes. Long runs get half
_LONG_RUN, _SHORTER = 1_500, 4
_NUDGES = np.array([1e-3, -1e-3, 0.1, -0.1])  # of a gene's position. One that is rounded feels only the larger


def runs_side_by_side(trial: Trial) -> bool:
    """Whether its runs are long and few enough to pay for the code that gives each lane an instance of its own."""
    return trial.work > _LONG_RUN and (trial.is_sampled or trial.paths == 1)


class _TracedGenes(Genes):
    is_traced = True

    def __init__(self, known: Mapping[str, Number], trace: Trace, frozen: set[str]) -> None:
        super().__init__(known)
        self._trace, self._frozen, self.traced = trace, frozen, dict[str, Any]()

    def _take(self, name: str, gene: Gene) -> Number:
        value = super()._take(name, gene)
        if gene.kind == "choice" or name in self._frozen or gene.low == gene.high:
            return value
        if name not in self.traced:
            self.traced[name] = self._trace.input(float(value))
        return self.traced[name]


class _Inputs:
    """The floats that the tape reads for a traced case."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.nodes = [number.node for number in batch.numbers if type(number) is Traced]
        self._columns = np.flatnonzero([type(number) is Traced for number in batch.numbers])

    def filled(self, varying: np.ndarray) -> np.ndarray:
        numbers = self.batch.usual[None].repeat(len(varying), axis=0)
        numbers[:, self._columns] = varying
        return numbers


class Template:
    """A point is a row of positions in [0, 1], one for each of `genes`. Those are the genes that can move alone."""

    @staticmethod
    def of(prober: Prober, trial: Trial, fixed: Collection[str] = ()) -> "Template | None":
        """None if no gene but the `fixed` can move, or if the build does something that a trace cannot follow."""
        trace = Trace()
        try:
            with np.errstate(all="ignore"):
                template = Template(prober, trial, trace, fixed)
        except (TooLong, Unmet, RunError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError):
            return None
        finally:
            trace.is_open = False
            prober.ledger.spent += costs.of_trace(trace.size)
        return template if template.genes else None

    def __init__(self, prober: Prober, trial: Trial, trace: Trace, fixed: Collection[str]) -> None:
        self.prober, self.trial, space, bench = prober, trial, prober.space, prober.bench
        self.all_paths = trial.paths > 1 and not trial.is_sampled
        # Lanes must agree on the length of every loop. The number of paths follows the horizon, as does the worst step.
        shared = (*space.integers, *space.counters) if runs_side_by_side(trial) else None
        frozen = {STRETCH} if self.all_paths or space.counters or shared is not None else set()
        frozen |= {kind + name for name in shared or () for kind in ("count.", "real.")}
        genes = _TracedGenes(trial.recipe.genes, trace, {*frozen, *fixed})
        steps = {name: trial.case.values[name] for name in space.counters}
        # A horizon that a side condition has moved stays where it is, since to look for it again is a long trace.
        self._horizon = space.at_horizon(trial.horizon) if trial.horizon and space.has_dear_horizon else {}
        case = replace(
            space.build(genes, {**trial.recipe.overrides, **steps, **self._horizon}), least_chance=trial.least_chance
        )
        if prober.only and not prober.only(case):
            raise Unmet("it is not wanted")
        assert isinstance(bench.prober, Tape)
        self._inputs = [
            _Inputs(Batch(bench.prober, case, shaking.at_rest(case), all_paths=self.all_paths, shared=shared))
        ]
        if bench.claim.kind != "probability":
            assert isinstance(bench.shaken, Tape)
            shaken = shaking.inputs(case, trial.steps, relative=prober.follows_tiny_values and trial.paths == 1)
            self._inputs.append(_Inputs(Batch(bench.shaken, *shaken, all_paths=self.all_paths, shared=shared)))
        self.has_failed = False  # some run of the last batch was too long, or met an error
        self.is_by_lane = self._inputs[0].batch.is_by_lane
        self.lanes = _FEW_LANES if trace.size >= _LONG else _LANES // (1 + self.is_by_lane)
        self._line = StraightLine(trace.steps, trace.calls, [*trace.constants], trace.size, self.lanes)
        self._cost = costs.of_replay(trace.size, self.lanes, sum(len(call.arguments) for call in trace.calls))
        self._guards = np.array([*trace.guards], dtype=np.int64)
        self._read = np.array([node for each in self._inputs for node in each.nodes], dtype=np.int64)
        self.width, self.plain_width = len(self._read), len(self._inputs[0].nodes)
        self.genes = {name: genes.asked[name] for name in genes.traced}
        self._nodes = np.array([x.node for x in genes.traced.values()], dtype=np.int64)
        rows = [_row_of(gene, genes.traced[name].value) for name, gene in self.genes.items()]
        self.table = np.array(rows, dtype=float).reshape(-1, len(Column))
        self._keep_genes(self._movable())

    @property
    def start(self) -> np.ndarray:
        return self.table[:, Column.AT_OWN]

    def _keep_genes(self, is_kept: np.ndarray) -> None:
        self._line.rows[self._nodes] = self.table[:, Column.OWN, None]
        self.genes = dict(compress(self.genes.items(), is_kept))
        self._nodes, self.table = self._nodes[is_kept], self.table[is_kept]

    def _movable(self) -> np.ndarray:
        """Whether some small step changes each gene to some effect, and within the guards."""
        count = len(self.genes)
        steps = (_NUDGES[:, None, None] * np.eye(count)).reshape(len(_NUDGES) * count, count)
        points = np.vstack([self.start, (self.start + steps).clip(0, 1)])
        moves = np.zeros(len(points), dtype=bool)
        for first in range(0, len(points), self.lanes):
            self._replay(part := points[first : first + self.lanes])
            if not first:
                # The kernel's exp and pow differ from Python's in the last digit, so it sets the guards itself.
                self._expected, usual = self._line.rows[self._guards, 0], self._line.rows[self._read, 0]
            is_within, numbers = self._read_off(len(part))
            moves[first : first + self.lanes] = is_within & (numbers != usual).any(axis=1)
        return np.asarray(moves[1:].reshape(len(_NUDGES), count).any(axis=0))

    def _replay(self, points: np.ndarray) -> None:
        self.prober.ledger.spent += self._cost
        set_values(self._line.rows, self._nodes, points, self.table)
        self._line.run()

    def _read_off(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        is_admitted, numbers = np.empty(count, dtype=bool), np.empty((count, self.width))
        read_off(self._line.rows, self._guards, self._expected, self._read, is_admitted, numbers)
        return is_admitted, numbers

    def recipe_at(self, point: np.ndarray) -> Recipe:
        recipe, values = self.trial.recipe, np.empty((len(point), 1))
        set_values(values, np.arange(len(point)), point[None], self.table)
        moved = dict(zip(self.genes, values[:, 0].tolist(), strict=True))
        return Recipe({**recipe.genes, **moved}, {**recipe.overrides, **self._horizon})

    def built(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether the trace holds at each point, and a row of the numbers that a run would read there."""
        self._replay(points)
        return self._read_off(len(points))

    def run(self, numbers: np.ndarray, first: int, count: int, *, shaken: bool = False) -> Runs:
        """Replicates `first` onwards, or all the paths."""
        prober, inputs, split = self.prober, self._inputs[shaken], self.plain_width
        rows = inputs.filled(numbers[:, split:] if shaken else numbers[:, :split])
        outputs, work, lanes = inputs.batch.run(rows, prober.key, first, count, self._most_work)
        failures = len(work) - int(np.count_nonzero(work))
        self.has_failed, total = failures > 0, int(work.sum() * (costs.BY_LANE if self.is_by_lane else 1))
        prober.ledger.spent += costs.of_batch(len(work), total, lanes) + failures * costs.FAILURE
        measured, bound, margin, weights = outputs.transpose(1, 0, 2)
        if runs_side_by_side(self.trial) and not self.is_by_lane:
            # To stop early meets many a bound, and the short horizons have such trials already.
            is_cut_short = (work > 0) & (_SHORTER * work < self.trial.work)
            self.has_failed |= bool(is_cut_short.any())
            measured[is_cut_short] = np.nan
        if self.all_paths:
            # Another integer may have changed the number of paths.
            measured = np.where(abs(weights.sum(axis=1, keepdims=True) - 1) < 1e-9, measured, np.nan)
        has_margin = prober.bench.claim.margin is not None
        return Runs(measured, bound, margin if has_margin else None, weights if self.all_paths else None)

    @property
    def _most_work(self) -> int:
        return min(self.prober.max_work, 4 * self.trial.work + 2_000)


def _row_of(gene: Gene, value: float) -> tuple[float, ...]:
    """In the order of `Column`."""
    span = math.log(gene.high / gene.low) if gene.kind == "log" else 0
    return gene.low, gene.high, span, gene.simplest, gene.position(gene.simplest), value, gene.position(value)
