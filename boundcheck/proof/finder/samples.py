"""Values of the symbols, in floating point, at which the finder tries its guesses."""

import math
import random
from collections.abc import Sequence
from functools import lru_cache

from boundcheck.proof.checker.ratios import Ratio
from boundcheck.proof.checker.region import Region

Point = tuple[float, ...]

_TRIES = 200
# How far above its least value an integer is. The last is far, since a bound with a large constant is easy at first.
_OFFSETS = (2, 0, 7, 1, 4, 12, 100)
# Where a number lies between its bounds. Some are near the ends, where proofs tend to break.
_SHARES = ((0.35, 0.65), (0.9, 0.97), (0.04, 0.12), (0.2, 0.8), (0.2, 0.8))


@lru_cache(maxsize=20_000)
def _compiled(ratio: Ratio) -> list[list[tuple[float, tuple[tuple[int, int], ...]]]]:
    sides = (Ratio(ratio.top), Ratio(ratio.bottom))
    return [[(float(number), tuple(powers.items())) for powers, number in side.monomials()] for side in sides]


def value_at(ratio: Ratio, point: Sequence[float]) -> float:
    """NaN where it is undefined."""
    try:
        top, bottom = (
            math.fsum(number * math.prod(point[slot] ** n for slot, n in powers) for number, powers in side)
            for side in _compiled(ratio)
        )
        return top / bottom
    except (ArithmeticError, ValueError):
        return math.nan


def sample(region: Region, size: int, number: int, *, given: Point = (), wide: bool = False) -> Point | None:
    """The point with this number, of `size` symbols, which starts with `given`. It is the same on every call."""
    rng = random.Random(number)
    for attempt in range(_TRIES):
        point = list(given)
        for slot in range(len(given), size):
            point.append(_value(region, slot, point, rng, number if attempt < 3 else rng.randrange(99), wide))
        if all(value_at(ratio, point) >= (1e-9 if strict else -1e-12) for ratio, strict in region.conditions):
            return tuple(point)
    return None


def _value(region: Region, slot: int, point: list[float], rng: random.Random, number: int, wide: bool) -> float:
    if (square := dict(region.roots).get(slot)) is not None:
        return math.sqrt(max(value_at(square, point), 0))
    low = max((value_at(bound.value, point) for bound in region.ends(slot, 1)), default=-math.inf)
    high = min((value_at(bound.value, point) for bound in region.ends(slot, -1)), default=math.inf)
    if not (low < math.inf and high > -math.inf):
        return math.nan
    reach = 30 if wide else 1.6
    distance = reach ** rng.uniform(-1, 1)
    if slot in region.integers:
        distance = rng.randrange(int(2 * distance) + 1) if wide else _OFFSETS[number % len(_OFFSETS)]
        low, high = (
            end if math.isinf(end) else near(end) for end, near in ((low - 1e-9, math.ceil), (high + 1e-9, math.floor))
        )
        # A horizon leaves room for the counters below it.
        is_horizon = any(slot in bound.value.slots and bound.slot in region.integers for bound in region.bounds)
        if math.isfinite(low):
            return min(low + distance + (rng.randrange(3) if is_horizon else 0), high)
    elif math.isfinite(high - low):
        share = (
            rng.betavariate(0.4, 0.4) if wide else rng.uniform(*_SHARES[(number + slot * (number > 2)) % len(_SHARES)])
        )
        return low + (high - low) * share
    if math.isfinite(low):
        # A number that starts at 1 may be the root of a horizon.
        return low + distance * (math.sqrt(1 + _OFFSETS[number % len(_OFFSETS)]) if low >= 1 else 1)
    return high - distance if math.isfinite(high) else distance * rng.choice((1, -1))
