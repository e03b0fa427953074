"""The random numbers of one replicate, in plain Python. The kernel generates the same ones, many replicates at once.

The generator is SFC64, seeded through SplitMix64 from the key and the replicate's number. Most draws of a
linked program are methods of `Stream`. Of the others, `pick_row` picks, `bernoulli(p)` is `uniform` < p, and
`add_uniform` and `add_normal` take 2·`uniform` − 1 or `normal` for each coordinate in turn.
"""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import SupportsFloat

GOLDEN = 0x9E3779B97F4A7C15
MIXERS = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
WARM_UP = 4  # outputs dropped after seeding
_MASK = 2**64 - 1


def derive_key(*parts: str | int) -> int:
    """A 63-bit key that is the same on every machine."""
    text = repr([part if isinstance(part, str) else int(part) for part in parts])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little") >> 1


class Stream:
    """Normal numbers agree with the kernel's up to rounding, and all others exactly."""

    def __init__(self, key: int, replicate: int) -> None:
        a = _mix(int(key) + GOLDEN)
        b = _mix(a + GOLDEN * (int(replicate) + 1))
        self.state = a, b, _mix(b + GOLDEN), 1
        for _ in range(WARM_UP):
            self.bits()

    def bits(self) -> int:
        a, b, c, counter = self.state
        output = (a + b + counter) & _MASK
        self.state = b ^ b >> 11, 9 * c & _MASK, ((c << 24 | c >> 40) + output) & _MASK, counter + 1
        return output

    def uniform(self) -> float:
        """In [0, 1)."""
        return (self.bits() >> 12) / 2**52

    def normal(self) -> float:
        """By the Box–Muller transform, which takes the same two draws every time."""
        radius = math.sqrt(-2 * math.log(1 - self.uniform()))
        return radius * math.sin(math.pi * (self.uniform() - 0.5))

    def index(self, count: int) -> int:
        """One of `count` equally likely."""
        return int(self.uniform() * count)

    def pick(self, weights: Sequence[float]) -> int:
        """Never one of weight 0."""
        return bisect_right(thresholds(weights), self.uniform())


def thresholds(weights: Sequence[SupportsFloat]) -> list[float]:
    """The running shares of the total. Those of the last positive weight and any after it are exactly 1."""
    totals = list(accumulate(map(float, weights)))
    return [total / totals[-1] for total in totals]


def normals_of(key: int, count: int) -> list[float]:
    stream = Stream(key, 0)
    return [stream.normal() for _ in range(count)]


def _mix(z: int) -> int:
    z &= _MASK
    z = (z ^ z >> 30) * MIXERS[0] & _MASK
    z = (z ^ z >> 27) * MIXERS[1] & _MASK
    return z ^ z >> 31
