"""A check by Monte Carlo: replicates are added until the claim is decided or the budget ends."""

import math
import operator
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import Literal

import numpy as np

from boundcheck.engines.outcomes import Ranges, Samples
from boundcheck.evidence import betting
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import CLOSE_ENOUGH
from boundcheck.evidence.shaking import RELATIVE_ERROR
from boundcheck.evidence.tally import Chunks, Framing, Spread, Tally, tally_chunks
from boundcheck.problems.certificate import Case

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
# More than the 1.96 of one look at normal data: the sample size depends on the data, which are often skewed.
_STANDARD_ERRORS = 3.0
_SMALLEST = 1e-290  # near this, floats lose digits
_CHUNK_WORK, _CHUNK_SIZE = 30_000_000, 2**16
_TASK_WORK, _ENOUGH_TASKS, _TASKS_AT_ONCE = 12 * _CHUNK_WORK, 32, 4096
_WIDE_CHUNK, _ENOUGH_CHUNKS = 64, 16  # long runs go this many abreast, if enough chunks remain to be shared
_TALLY_WORK = 150


@dataclass(frozen=True)
class Reading:
    """What a tally says about E[Y] ≤ threshold."""

    status: Literal["violated", "holds", "undecided"]
    interval: tuple[float, float]
    is_valid: bool  # the limit that decides holds at any sample size
    leans_against: bool = False
    replicates_needed: float = math.inf


def replicate_work(samples: Samples) -> int:
    return samples.work + _TALLY_WORK


def frame(bench: Bench, case: Case, key: int, pilot: Samples, limits: Ranges) -> Framing:
    bound = 0.0 if bench.bound_varies else float(pilot.bound[0])
    unit = next((size for size in map(_typical_size, (pilot.bound, pilot.measured)) if size > _SMALLEST), 1.0)
    errors = bench.error(case, key, pilot)
    error = float(errors[np.isfinite(errors)].mean()) if np.isfinite(errors).any() else RELATIVE_ERROR * unit
    low, high = limits.measured
    if bench.bound_varies:
        low, high = low - limits.bound[1], high - limits.bound[0]
    low, high = (-high, -low) if bench.claim.lower else (low, high)
    threshold = bench.sign * bound / unit
    low = min(low / unit, threshold - 1e-12) if not math.isnan(low) else -math.inf
    high = high / unit if not math.isnan(high) else math.inf
    return Framing(bench.sign, unit, bench.bound_varies, threshold, (error + _SMALLEST) / unit, low, high)


def extend(
    tally: Tally | None, total: int, bench: Bench, case: Case, framing: Framing, key: int, work: int, spread: Spread
) -> Tally:
    """The tally of the first `total` replicates. Chunks do not depend on `spread`, so it cannot change a digit."""
    size = min(max(_CHUNK_WORK // work, min(total // _ENOUGH_CHUNKS, _WIDE_CHUNK), 8), _CHUNK_SIZE)
    size = 2 ** int(math.log2(size))
    # Where chunks are many and short, several share the fixed cost of a call.
    done = tally.count if tally else 0
    most = min((total - done) // _ENOUGH_TASKS, _TASK_WORK // work, _CHUNK_SIZE)
    step = size if bench.runs_python else size * max(most // size, 1)
    for begin in range(done, total, step * _TASKS_AT_ONCE):
        firsts = range(begin, min(begin + step * _TASKS_AT_ONCE, total), step)
        tasks = [Chunks(bench.sampler, case, framing, key, first, min(step, total - first), size) for first in firsts]
        parts = chain.from_iterable(map(tally_chunks, tasks) if bench.runs_python else spread(tally_chunks, tasks))
        tally = reduce(operator.add, [tally, *parts] if tally else parts)
    assert tally is not None
    return tally


def read_mean(tally: Tally, framing: Framing, alpha: float, *, valid_only: bool) -> Reading:
    count, mean, variance = tally.count, tally.mean, tally.variance
    reach = _STANDARD_ERRORS * math.sqrt(variance / (count - 1)) if count > 1 else math.inf
    valid_low = betting.lower_limit(count, mean, variance, framing.low, _TAIL)
    valid_high = -betting.lower_limit(count, -mean, variance, -framing.high, _TAIL)
    low = valid_low if framing.low > -math.inf else mean - reach
    if betting.rejects(tally.wealth, alpha):
        # The bets saw every value, so they can place the mean higher than a limit made from two moments does.
        return Reading("violated", (max(low, min(framing.threshold, mean)), valid_high), is_valid=True)
    if tally.undefined or not math.isfinite(mean):
        return Reading("undecided", (framing.low, framing.high), is_valid=True, leans_against=True)

    allowed = framing.threshold + framing.error
    leans_against = mean - reach > allowed and low > allowed
    size = abs(tally.mean_bound) / framing.unit
    ceiling = allowed if leans_against else allowed + CLOSE_ENOUGH * size
    room = ceiling - mean
    needed = count * (reach / room) ** 2 if room > 0 and reach < 1e100 * room else math.inf
    needed_if_valid = 2 * needed + 8 * (framing.high - mean) / room if room > 0 else math.inf
    if valid_high <= ceiling:
        return Reading("holds", (low, valid_high), is_valid=True)
    if valid_only:
        return Reading("undecided", (low, valid_high), True, leans_against, needed_if_valid)
    interval = (low, min(mean + reach, valid_high))
    if interval[1] <= ceiling:
        return Reading("holds", interval, False, replicates_needed=needed_if_valid)
    return Reading("undecided", interval, False, leans_against, needed)


def _typical_size(values: np.ndarray) -> float:
    sizes = np.abs(values[np.isfinite(values)])
    return float(sizes.max()) if len(sizes) else 0.0
