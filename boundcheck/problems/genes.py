"""The named choices from which a family builds an instance.

A family is an ordinary function of a `Genes`. The same function then serves Hypothesis, which draws the genes, the
polish, which moves them, and the shrinker, which rounds them.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Literal, NamedTuple, TypeVar

from boundcheck.problems.numbers import Number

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


class Genes:
    """Gives each gene its value from `known`, else from `draw`, and records what was asked.

    With `exact`, numbers come as rationals, so a family that divides with care builds an exact instance.
    """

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
        self._known, self._draw = known or {}, draw

    def choice(self, name: str, options: Sequence[Option], weights: Sequence[float] = ()) -> Option:
        """One of the options, of which the first is the simplest. Give `weights`, or repeat an option, to favour it."""
        if len(options) == 1:
            return options[0]
        ends = tuple(end / sum(weights) for end in accumulate(weights)) if weights else ()
        return options[int(self._take(name, Gene("choice", 0, len(options) - 1, 0, ends)))]

    def scale(self, name: str, low: float, high: float, simplest: float = 1) -> Number:
        """A positive number, spread evenly over its orders of magnitude."""
        return self.number(self._take(name, Gene("log", low, high, min(max(simplest, low), high))))

    def between(self, name: str, low: float, high: float, simplest: float = 0) -> Number:
        return self.number(self._take(name, Gene("linear", low, high, min(max(simplest, low), high))))

    def number(self, value: Number) -> Number:
        """A literal in the arithmetic of this build."""
        if not self.exact:
            return float(value)
        return Fraction(f"{value:.9g}") if isinstance(value, float) else Fraction(value)

    def _take(self, name: str, gene: Gene) -> Number:
        if name not in self.values:
            value = self._known[name] if name in self._known else self._draw(gene)
            self.asked[name], self.values[name] = gene, min(max(value, gene.low), gene.high)
        return self.values[name]
