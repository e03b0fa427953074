"""The named choices from which a family builds an instance.

A family is an ordinary function of a `Genes`. The same function then serves Hypothesis, which draws the genes, the
polish, which moves them, and the shrinker, which rounds them.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Literal, NamedTuple, TypeVar

from boundcheck.problems.numbers import Number, floating

Option = TypeVar("Option")


class Gene(NamedTuple):
    kind: Literal["choice", "log", "linear"]
    low: float
    high: float
    simplest: float
    ends: tuple[float, ...] = ()  # for a choice whose options differ in weight, the position at which each ends

    def at(self, position: float) -> float:
        """The value at a position in [0, 1]."""
        if self.kind == "choice":
            return min(bisect_right(self.ends, position) if self.ends else int(position * (self.high + 1)), self.high)
        if not 0 < position < 1:
            return self.low if position <= 0 else self.high
        if self.kind == "log":
            return self.low * (self.high / self.low) ** position
        return self.low + (self.high - self.low) * position

    def position(self, value: Number) -> float:
        if self.high == self.low:
            return 0.0
        if self.kind == "log":
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return float(value - self.low) / (self.high - self.low)


@lru_cache(1024)
def _choice(count: int, weights: tuple[float, ...]) -> Gene:
    return Gene("choice", 0, count - 1, 0, tuple(end / sum(weights) for end in accumulate(weights)))


@lru_cache(1024, typed=True)
def _continuous(kind: Literal["log", "linear"], low: float, high: float, simplest: float) -> Gene:
    return Gene(kind, low, high, min(max(simplest, low), high))


class Genes:
    """Gives each gene its value from `known`, else from `draw`, and records what was asked.

    With `exact`, numbers come as rationals, so a family that divides with care builds an exact instance.
    """

    is_traced = False

    def __init__(
        self,
        known: Mapping[str, Number] | None = None,
        draw: Callable[[Gene], Number] = lambda gene: gene.simplest,
        *,
        exact: bool = False,
    ) -> None:
        self.exact = exact
        self.asked: dict[str, Gene] = {}
        self.values: dict[str, Number] = {}
        self.extra_cost = 0.0  # of the instances built from them, whether or not those were admitted
        self._known, self._draw = known or {}, draw

    def choice(self, name: str, options: Sequence[Option], weights: Sequence[float] = ()) -> Option:
        """One of the options, of which the first is the simplest. Give `weights`, or repeat an option, to favour it."""
        if len(options) == 1:
            return options[0]
        return options[int(self._take(name, _choice(len(options), tuple(weights))))]

    def scale(self, name: str, low: float, high: float, simplest: float = 1) -> Number:
        """A positive number, spread evenly over its orders of magnitude."""
        return self.number(self._take(name, _continuous("log", low, high, simplest)))

    def between(self, name: str, low: float, high: float, simplest: float = 0) -> Number:
        return self.number(self._take(name, _continuous("linear", low, high, simplest)))

    def number(self, value: Number) -> Number:
        """A literal in the arithmetic of this build."""
        if not self.exact:
            return floating(value)
        return Fraction(f"{value:.9g}") if isinstance(value, float) else Fraction(value)

    def _take(self, name: str, gene: Gene) -> Number:
        if name not in self.values:
            value = self._known[name] if name in self._known else self._draw(gene)
            self.asked[name] = gene
            self.values[name] = gene.low if value < gene.low else gene.high if value > gene.high else value
        return self.values[name]
