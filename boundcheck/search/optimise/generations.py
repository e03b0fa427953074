"""Climbs on a trial's continuous genes, a whole generation at a time.

The scores here only choose what the prober is shown. It builds and runs those few again, in the ordinary way.
"""

import math
from typing import NamedTuple

import numpy as np

from boundcheck.evidence.shaking import rounding_error
from boundcheck.problems.cost import extra_cost
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.breeding import choose_unseen, proposals
from boundcheck.search.optimise.scores import USELESS, Runs, scores
from boundcheck.search.optimise.template import Template, runs_side_by_side
from boundcheck.search.optimise.trials import WORTH_SHAKING, Trial, sample_size
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH

_PARENTS = 8  # the best of a generation, along whose differences the next one moves
_FINALISTS = 5
_SHAKEN = 16  # of the trials that beat the leader
_GLIMPSE, _SHAKEN_RUNS = 32, 4
_GLIMPSE_WORK, _BLOCK = 60_000, 64
_LEAP = 0.5  # in score
_FEWEST = 16  # trials in a generation
_FRESH_RUNS = 2**20  # where the replicates start that the prober does not use
_LARGE = 2  # the extra cost of an instance that is not worth tracing
_MOST_DIMENSIONS = 500
_REMEMBERED = 4096  # trials of a climb, which are then not run again
_LONGER = 3  # how many times longer the horizon may grow


class Pace(NamedTuple):
    scatter: float  # the share of a generation that is drawn from anywhere, unless the last one has gained
    gain: float  # in score, below which a generation has failed
    patience: int  # failures in a row that end the climb
    enough: float = 1  # a score that ends it


EXPLORE, CLIMB, POLISH = Pace(0.8, 0.02, 2), Pace(0.4, 0.002, 3), Pace(0.1, 1e-6, 5)


def pays(trial: Trial, work: float) -> bool:
    """Single trials learn more from each run, so they are better where only a few runs can be afforded."""
    is_small = extra_cost(trial.case.instance) < _LARGE and trial.case.instance.dimension <= _MOST_DIMENSIONS
    return is_small and trial.score > USELESS and work > least_work(trial, runs_side_by_side(trial))


def least_work(trial: Trial, is_by_lane: bool) -> int:
    return 4 * costs.TRIAL + 3 * _FEWEST * _cost_of_one(trial, is_by_lane)


def _cost_of_one(trial: Trial, is_by_lane: bool) -> int:
    runs = _runs_of(trial)
    return costs.of_runs(trial.work, _BLOCK) * runs // _BLOCK if is_by_lane else costs.of_runs(trial.work, runs)


def _runs_of(trial: Trial) -> int:
    """At a first look. A long run has averaged much of its noise by itself."""
    affordable = min(_GLIMPSE_WORK // trial.work // 4 * 4, _GLIMPSE)
    return max(affordable, trial.tilted_runs // 2, 4) if trial.is_sampled else int(trial.paths)


def climb(template: Template, work: float, pace: Pace, seed: int, horizons: tuple[float, float]) -> list[Recipe]:
    """Each is better than the one before, and the first is better than the template's trial."""
    climber, ledger = _Climber(template, seed, horizons), template.prober.ledger
    limit, failures, scatter = ledger.spent + work, 0, pace.scatter
    if not template.is_by_lane and _cost_of_one(template.trial, False) > costs.TRIAL:
        return []
    size = int(min(max(work / 6 / _cost_of_one(template.trial, template.is_by_lane), _FEWEST), template.lanes))
    while ledger.spent < limit and failures < pace.patience and climber.score < pace.enough:
        ledger.spent += costs.GENERATION
        gain = climber.advance(climber.proposals(scatter, failures), size)
        # A climb that is stuck looks both nearer and farther.
        failures, scatter = (0, pace.scatter / 3) if gain > pace.gain else (failures + 1, pace.scatter)
    return [template.recipe_at(point) for point in climber.path[1:]]


class _Climber:
    def __init__(self, template: Template, seed: int, horizons: tuple[float, float]) -> None:
        self._template, self._random = template, np.random.default_rng(seed)
        self._trial, self._bench = template.trial, template.prober.bench
        self.path, self.score = [template.start], template.trial.score
        self._steps = np.empty((0, 0))  # that did well in the last generation
        self._low, self._high = np.zeros(len(template.start)), np.ones(len(template.start))
        if gene := template.genes.get(STRETCH):
            at, longest = [*template.genes].index(STRETCH), _LONGER * (self._trial.recipe.genes[STRETCH] + 3)
            self._low[at] = min(gene.position(horizons[0]), template.start[at])
            self._high[at] = max(min(gene.position(min(horizons[1], longest)), 1), template.start[at])
        self._seen = np.zeros(_REMEMBERED, dtype=np.int64)
        self._mixer = 2 * self._random.integers(0, 2**62, template.width) + 1  # for a hash of a trial's numbers
        self._next_run = _FRESH_RUNS + seed % _FRESH_RUNS

    def proposals(self, scatter: float, failures: int) -> np.ndarray:
        """The leader comes first."""
        template = self._template
        points = proposals(self._random, template.table, self.path, self._steps, template.lanes, scatter, failures)
        return np.minimum(np.maximum(points, self._low, out=points), self._high, out=points)

    def advance(self, points: np.ndarray, size: int) -> float:
        """Runs at most `size` of them, and says how much the leader's score has gained."""
        template = self._template
        is_admitted, numbers = template.built(points)
        kept = np.empty(size, dtype=np.int64)
        kept = kept[: choose_unseen(numbers.view(np.int64), is_admitted, self._mixer, self._seen, kept)]
        if not is_admitted[0] or len(kept) < 2:
            return 0.0
        points, numbers = points[kept], numbers[kept]
        found, first, runs = self._scored(numbers, _runs_of(self._trial), is_final=not self._trial.is_sampled)
        ledger, blanks = (
            template.prober.ledger,
            int(np.count_nonzero(np.isnan(runs.measured[1:, 0] + runs.bound[1:, 0]))),
        )
        ledger.count += len(kept) - 1 - blanks * template.has_failed
        ledger.undefined += blanks * (not template.has_failed)
        order = np.argsort(-found, kind="stable")
        parents, better = order[:_PARENTS], order[found[order] > found[0]]
        finalists = np.concatenate([[0], better[: _FINALISTS if self._trial.is_sampled else _SHAKEN]])
        if len(finalists) > 1 and self._trial.is_sampled:
            # Of many noisy scores the best is too good, so the best are measured again on other runs.
            found, first, runs = self._scored(numbers[finalists], 4 * _runs_of(self._trial), is_final=True)
        else:
            found, runs = found[finalists], runs.rows(finalists)
        # Under noise, rounding shows as a leap or as a violation.
        may_be_rounding = not self._trial.is_sampled or found.max() > min(found[0] + _LEAP, 0)
        may_be_rounding &= found.max() > WORTH_SHAKING and self._bench.claim.kind != "probability"
        if len(finalists) > 1 and may_be_rounding:
            found = self._less_rounding(numbers[finalists], first, runs)
        self._steps = points[parents] - self.path[-1]
        best = int(found.argmax())
        if not found[best] > max(found[0], USELESS + 1):
            return 0.0
        self.path.append(points[finalists[best]])
        self.score = float(found[best])
        return float(found[best] - found[0])

    def _scored(self, numbers: np.ndarray, count: int, *, is_final: bool) -> tuple[np.ndarray, int, Runs]:
        """With the first replicate, and the runs. A mean gets new runs each time, lest the climb fit their luck."""
        first, is_sampled = 0, self._trial.is_sampled
        if is_sampled and self._bench.claim.kind != "sure":
            first, self._next_run = self._next_run, self._next_run + count
        elif is_sampled:
            count = min(count, sample_size(self._trial.work))
        runs = self._template.run(numbers, first, count)
        return scores(self._bench, runs, is_sampled and is_final), first, runs

    def _less_rounding(self, numbers: np.ndarray, first: int, runs: Runs) -> np.ndarray:
        is_sampled = self._trial.is_sampled
        count = min(_SHAKEN_RUNS if is_sampled and self._bench.claim.kind != "sure" else 2**30, runs.measured.shape[1])
        again = self._template.run(numbers, first, count, shaken=True)
        error = rounding_error(runs.measured[:, :count], runs.bound[:, :count], again.measured, again.bound)
        return scores(self._bench, runs, is_sampled, np.fmin(error, math.inf))
