"""A trial's build, traced once, so that it can be repeated and run for many values of its continuous genes."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from boundcheck.engines.tape import Tape
from boundcheck.engines.tape.batches import Batch
from boundcheck.engines.tape.lowering import Output
from boundcheck.engines.tape.straight import StraightLine
from boundcheck.errors import RunError, Unmet
from boundcheck.problems.genes import Gene, Genes
from boundcheck.problems.numbers import Number
from boundcheck.problems.tracing import TooLong, Trace, Traced
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.scores import Runs
from boundcheck.search.optimise.trials import Prober, Trial
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH

_LANES, _FEW_LANES, _LONG = 128, 32, 4_000  # a longer trace gets fewer lanes. Long runs get half
_LONG_RUN, _SHORTER = 1_500, 4
_NUDGES = (1e-3, -1e-3, 0.1, -0.1)  # of a gene's position. One that is rounded feels only the larger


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
        self.columns = [k for k, number in enumerate(batch.numbers) if type(number) is Traced]
        self.nodes = [batch.numbers[k].node for k in self.columns]

    def filled(self, varying: np.ndarray) -> np.ndarray:
        numbers = np.repeat(self.batch.usual[None], len(varying), axis=0)
        numbers[:, self.columns] = varying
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
            _Inputs(Batch(bench.prober, case, bench.at_rest(case), all_paths=self.all_paths, shared=shared))
        ]
        if bench.claim.kind != "probability":
            assert isinstance(bench.shaken, Tape)
            shaken = bench.shaken_inputs(case, trial.steps, relative=prober.follows_tiny_values and trial.paths == 1)
            self._inputs.append(_Inputs(Batch(bench.shaken, *shaken, all_paths=self.all_paths, shared=shared)))
        self.has_failed = False  # some run of the last batch was too long, or met an error
        self.is_by_lane = self._inputs[0].batch.is_by_lane
        self.lanes = _FEW_LANES if trace.size >= _LONG else _LANES // (1 + self.is_by_lane)
        self._line = StraightLine(trace.steps, trace.calls, [*trace.constants], trace.size, self.lanes)
        self._cost = costs.of_replay(trace.size, self.lanes, sum(len(call.arguments) for call in trace.calls))
        self._guards, self._read = [*trace.guards], [node for each in self._inputs for node in each.nodes]
        self.width, self.plain_width = len(self._read), len(self._inputs[0].nodes)
        self._set_genes({name: genes.asked[name] for name in genes.traced}, genes)
        self._set_genes(self._movable(), genes)

    def _set_genes(self, genes: dict[str, Gene], traced: _TracedGenes) -> None:
        self.genes, self._nodes = genes, [traced.traced[name].node for name in genes]
        self._line.rows[[x.node for x in traced.traced.values()]] = [[x.value] for x in traced.traced.values()] or 0
        self._values = np.array([traced.traced[name].value for name in genes])
        self.start = np.array([gene.position(x) for gene, x in zip(genes.values(), self._values, strict=True)])
        self.simplest = np.array([gene.position(gene.simplest) for gene in genes.values()])
        table = np.array([(gene.kind == "log", *gene[1:4]) for gene in genes.values()], dtype=float).reshape(-1, 4)
        self._is_log, self._low, self._high, self._simplest = table[:, 0] > 0, *table.T[1:]
        with np.errstate(all="ignore"):
            self.spans = np.where(self._is_log, np.log(self._high / self._low), 0)  # in powers of e

    def _movable(self) -> dict[str, Gene]:
        """The genes that some small step changes to some effect, and within the guards."""
        count, names = len(self.genes), [*self.genes]
        points = self.start + np.concatenate([np.zeros((1, count)), *(step * np.eye(count) for step in _NUDGES)])
        moves = np.zeros(len(points), dtype=bool)
        for first in range(0, len(points), self.lanes):
            rows = self._replayed(points[first : first + self.lanes].clip(0, 1))
            if not first:
                # The kernel's exp and pow differ from Python's in the last digit, so it sets the guards itself.
                self._expected, usual = rows[self._guards, :1], rows[self._read, :1]
            is_within = (rows[self._guards] == self._expected).all(axis=0)
            moves[first : first + self.lanes] = is_within & (rows[self._read] != usual).any(axis=0)
        is_kept: Any = moves[1:].reshape(len(_NUDGES), count).any(axis=0)
        return {name: self.genes[name] for name, kept in zip(names, is_kept, strict=True) if kept}

    def _replayed(self, points: np.ndarray) -> np.ndarray:
        self.prober.ledger.spent += self._cost
        values = np.empty((self.lanes, len(self.genes)))
        values[: len(points)], values[len(points) :] = self._values_at(points), self._values
        self._line.rows[self._nodes] = values.T
        self._line.run()
        return self._line.rows[:, : len(points)]

    def _values_at(self, points: np.ndarray) -> np.ndarray:
        """The trial's own values, the ends and the simplest values come out exactly."""
        low, high = self._low, self._high
        values = np.where(self._is_log, low * np.exp(self.spans * points), low + (high - low) * points)
        values = np.where(points == self.simplest, self._simplest, np.where(points >= 1, high, values))
        return np.where(points == self.start, self._values, values)

    def recipe_at(self, point: np.ndarray) -> Recipe:
        recipe = self.trial.recipe
        moved = dict(zip(self.genes, self._values_at(point).tolist(), strict=True))
        return Recipe({**recipe.genes, **moved}, {**recipe.overrides, **self._horizon})

    def built(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether the trace holds at each point, and a row of the numbers that a run would read there."""
        rows = self._replayed(points)
        numbers = rows[self._read].T
        return (rows[self._guards] == self._expected).all(axis=0) & np.isfinite(numbers).all(axis=1), numbers

    def run(self, numbers: np.ndarray, first: int, count: int, *, shaken: bool = False) -> Runs:
        """Replicates `first` onwards, or all the paths."""
        prober, inputs, split = self.prober, self._inputs[shaken], self.plain_width
        rows = inputs.filled(numbers[:, split:] if shaken else numbers[:, :split])
        outputs, work, lanes = inputs.batch.run(rows, prober.key, first, count, self._most_work)
        failures = int((work == 0).sum())
        self.has_failed, total = failures > 0, int(work.sum() * (costs.BY_LANE if self.is_by_lane else 1))
        prober.ledger.spent += costs.of_batch(len(work), total, lanes) + failures * costs.FAILURE
        measured, bound, margin, weights = (outputs[:, output] for output in Output)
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
