"""How close runs come to breaking the claim. Every array has a row for each trial and a column for each run."""

import math
from typing import Any, NamedTuple

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.engines.tape.compiled import FloatRows, compiled
from boundcheck.evidence.bench import Bench

USELESS = -1e3  # the score of a trial that shows nothing: undefined, or lost in rounding
BROKEN = 40.0  # the score where the sides differ in sign
_SMALLEST = 1e-280
_UNWEIGHTED, _NO_ERROR = np.empty((0, 0)), np.zeros((1, 1))
_SCORE, _RUN, _BOUND, _ERROR = range(4)  # what is found for each trial: its score, and the run or mean that has it


class Runs(NamedTuple):
    measured: np.ndarray
    bound: np.ndarray
    margin: np.ndarray | None = None
    weights: np.ndarray | None = None

    @staticmethod
    def of(samples: Samples) -> "Runs":
        margin, weights = samples.margin, samples.weights
        return Runs(
            samples.measured[None],
            samples.bound[None],
            None if margin is None else margin[None],
            None if weights is None else weights[None],
        )

    def rows(self, which: Any) -> "Runs":
        margin, weights = (None if each is None else each[which] for each in (self.margin, self.weights))
        return Runs(self.measured[which], self.bound[which], margin, weights)


def scores(bench: Bench, runs: Runs, is_sampled: bool, error: np.ndarray = _NO_ERROR) -> np.ndarray:
    """log(measured/bound), less `error` and, if the runs are a sample, one standard error."""
    found = _found(bench, runs, is_sampled, error)
    best = found[_SCORE]
    if bench.claim.kind == "probability" and runs.margin is not None:
        is_open = (best <= 0) & ~(found[_ERROR] > found[_BOUND])
        return np.where(is_open, np.maximum(best, _nearness(runs.margin, runs.weights, found[_BOUND, :, None])), best)
    return best


def worst_run(bench: Bench, runs: Runs) -> int:
    """Of the first trial, for a claim about every run."""
    return int(_found(bench, runs, True, _NO_ERROR)[_RUN, 0])


def _found(bench: Bench, runs: Runs, is_sampled: bool, error: np.ndarray) -> np.ndarray:
    measured, bound, _, weights = runs
    found, weights = np.empty((4, len(measured))), _UNWEIGHTED if weights is None else weights
    if bench.claim.kind == "sure":
        _of_every_run(measured, bound, weights, error, bench.claim.lower, found)
    else:
        _of_means(measured, bound, weights, error, bench.claim.lower, is_sampled, bench.bound_varies, found)
    return found


@compiled
def _of_every_run(
    measured: FloatRows, bound: FloatRows, weights: FloatRows, error: FloatRows, is_lower: bool, found: FloatRows
) -> None:
    for trial in range(len(measured)):
        found[_SCORE, trial], found[_RUN, trial] = USELESS, 0
        for run in range(measured.shape[1]):
            if not (len(weights) and weights[trial, run] <= 0):
                off = error[min(trial, len(error) - 1), min(run, error.shape[1] - 1)]
                score = _score(measured[trial, run], bound[trial, run], 0.0, off, is_lower)
                if score > found[_SCORE, trial]:
                    found[_SCORE, trial], found[_RUN, trial] = score, run


@compiled
def _of_means(
    measured: FloatRows,
    bound: FloatRows,
    weights: FloatRows,
    error: FloatRows,
    is_lower: bool,
    is_sampled: bool,
    bound_varies: bool,
    found: FloatRows,
) -> None:
    for trial in range(len(measured)):
        doubt = _standard_error(measured[trial], bound[trial], bound_varies) if is_sampled else 0.0
        found[_BOUND, trial], found[_ERROR, trial] = _mean(bound, trial, weights), _mean(error, trial, weights)
        mean = _mean(measured, trial, weights)
        found[_SCORE, trial] = _score(mean, found[_BOUND, trial], doubt, found[_ERROR, trial], is_lower)


def _score(measured: float, bound: float, doubt: float, error: float, is_lower: bool) -> float:
    """Positive exactly where the claim fails, whatever the signs of its sides."""
    small, large = (bound, measured + (doubt + error)) if is_lower else (measured - (doubt + error), bound)
    if small * np.sign(large) > 0:
        score = min(np.sign(large) * (np.log(abs(small)) - np.log(abs(large))), BROKEN)
    else:
        score = BROKEN if small > large else USELESS + 1
    size = abs(measured) + abs(bound)
    is_resolved = _SMALLEST < size < math.inf and (error <= 1e-3 * size or score > 0.1)
    return score if is_resolved and score > USELESS else USELESS


def _mean(values: np.ndarray, trial: int, weights: np.ndarray) -> float:
    row, total = values[min(trial, len(values) - 1)], 0.0
    for run in range(len(row)):
        if len(row) == 1 or not len(weights):
            total += row[run] / len(row)
        elif not weights[trial, run] <= 0:
            total += weights[trial, run] * row[run]
    return total


def _standard_error(measured: np.ndarray, bound: np.ndarray, bound_varies: bool) -> float:
    count, mean, size, variance = len(measured), 0.0, 0.0, 0.0
    for run in range(count):
        difference = measured[run] - (bound[run] if bound_varies else 0.0)
        mean, size = mean + difference / count, size + abs(difference) / count
    for run in range(count):
        variance += (measured[run] - (bound[run] if bound_varies else 0.0) - mean) ** 2 / count
    # Where runs blow up, one of them is the whole mean, and the whole standard error too.
    return np.fmin(0.7 * size, np.sqrt(variance / (count - 1))) if count > 1 else 0.0


@np.errstate(all="ignore")
def _nearness(margins: np.ndarray, weights: np.ndarray | None, allowed: np.ndarray) -> np.ndarray:
    """Where too few runs fail: how near to failing the run is that would make them too many."""
    rows, count = np.arange(len(margins)), margins.shape[1]
    order = np.argsort(-np.where(margins == margins, margins, -1.0), axis=1, kind="stable")
    mass = np.arange(1, count + 1) / count if weights is None else np.cumsum(weights[rows[:, None], order], axis=1)
    margin = margins[rows, order[rows, np.minimum((mass <= allowed).sum(axis=1), count - 1)]]
    return np.where((margin > -1) & (margin < 0), 2 * np.arctanh(margin), USELESS + 1)
