"""A summary of any number of replicates in constant memory, and the task that computes one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.evidence import betting
from boundcheck.evidence.bench import Sampler
from boundcheck.problems.certificate import Case

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def serial(function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [function(task) for task in tasks]


@dataclass(frozen=True)
class Framing:
    """Restates a claim about samples as Y ≤ threshold, with Y in [low, high], in a unit that keeps squares in range."""

    sign: int  # −1 for a lower bound
    unit: float
    bound_varies: bool  # Y is then the difference of the sides
    threshold: float
    error: float  # what rounding and the certificate can add to Y
    low: float
    high: float

    def values(self, samples: Samples) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.sign * (samples.measured - samples.bound if self.bound_varies else samples.measured) / self.unit


@dataclass(frozen=True)
class Tally:
    count: int
    undefined: int  # runs that gave NaN; they are in `count` and in the bets, but not in the moments
    mean: float
    squares: float  # of the deviations from the mean
    mean_bound: float
    wealth: np.ndarray
    largest: float
    largest_replicate: int
    smallest: float = math.inf

    @property
    def variance(self) -> float:
        return self.squares / max(self.count - self.undefined, 1)

    def __add__(self, other: "Tally") -> "Tally":
        mine, theirs = self.count - self.undefined, other.count - other.undefined
        share, shift = theirs / max(mine + theirs, 1), other.mean - self.mean
        leader = self if self.largest >= other.largest else other
        return Tally(
            count=self.count + other.count,
            undefined=self.undefined + other.undefined,
            mean=self.mean + share * shift if math.isfinite(shift) else self.mean + other.mean,
            squares=self.squares + other.squares + shift * shift * mine * share,
            mean_bound=self.mean_bound + share * (other.mean_bound - self.mean_bound),
            wealth=self.wealth + other.wealth,
            largest=leader.largest,
            largest_replicate=leader.largest_replicate,
            smallest=min(self.smallest, other.smallest),
        )


@dataclass(frozen=True)
class Chunks:
    """Consecutive replicates: the unit of work that is sent to a thread or another machine."""

    sampler: Sampler
    case: Case
    framing: Framing
    key: int
    first: int
    count: int
    size: int  # of each chunk, which has a tally of its own


def tally_chunks(chunks: Chunks) -> list[Tally]:
    framing, samples = chunks.framing, chunks.sampler.sample(chunks.case, chunks.key, chunks.first, chunks.count)
    values, parts = framing.values(samples), (slice(k, k + chunks.size) for k in range(0, chunks.count, chunks.size))
    return [tally_of(values[part], samples.bound[part], framing, chunks.first + part.start) for part in parts]


def tally_of(values: np.ndarray, bounds: np.ndarray, framing: Framing, first: int) -> Tally:
    is_defined = ~np.isnan(values)
    defined = values[is_defined]
    wealth = np.zeros(len(betting.BETS))
    if framing.low > -math.inf:
        wealth = betting.log_wealth(values, framing.threshold + framing.error, framing.low)
    if not len(defined):
        return Tally(len(values), len(values), 0.0, 0.0, 0.0, wealth, -math.inf, first)
    with np.errstate(all="ignore"):
        mean = float(defined.mean())
        squares = float(np.square(defined - mean).sum())
        mean_bound = float(bounds[is_defined].mean())
    leader = int(np.where(is_defined, values, -math.inf).argmax())
    undefined, largest, smallest = len(values) - len(defined), float(values[leader]), float(defined.min())
    return Tally(len(values), undefined, mean, squares, mean_bound, wealth, largest, first + leader, smallest)
