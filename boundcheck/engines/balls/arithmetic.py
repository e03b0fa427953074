"""Ball arithmetic to first order: a true value is `middle + Σ slopes[s]·εₛ + δ`, where |εₛ| ≤ 1 and |δ| ≤ `rest`.

εₛ stands for the error that the variable s had when the pass began. With it, w − γ·∇F(w) multiplies an error by
|1 − γF″|, where plain intervals would give 1 + γF″ and lose every digit within a few hundred steps.

The argument needs three facts about the tape: + − × ÷ round to nearest, its other functions are good to 64 units in
the last place, and a result below 2⁻¹⁰²² may become 0. NaN or infinity in any part means that nothing is known.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce

from boundcheck.engines.balls.writer import Float

ROUNDING = 2.0**-52  # twice the relative error of one operation
SLACK = 2.0**-44  # covers a function such as exp, and the few roundings in the formula of a radius
TINY = 1e-300  # covers ten million results that become 0


@dataclass(frozen=True, eq=False)
class Ball:
    middle: Float
    rest: Float
    slopes: Mapping[str, Float] = field(default_factory=dict)
    is_nonnegative: bool = False  # the true value is known to be

    @staticmethod
    def exactly(value: Float) -> Ball:
        return Ball(value, value.writer.of(0))

    @cached_property
    def radius(self) -> Float:
        return sum(map(abs, self.slopes.values()), self.rest) * (1 + SLACK) if self.slopes else self.rest

    @cached_property
    def size(self) -> Float:
        """It is 0 only if the true value is."""
        return abs(self.middle) + self.radius

    @cached_property
    def ends(self) -> tuple[Float, Float]:
        reach = self.radius.choose(self.radius + self.size * (4 * ROUNDING) + TINY, 0)
        low = self.middle - reach
        return low.max(0) if self.is_nonnegative else low, self.middle + reach

    def __neg__(self) -> Ball:
        return Ball(-self.middle, self.rest, {name: -slope for name, slope in self.slopes.items()})

    def __add__(self, other: Ball) -> Ball:
        middle, slopes = self.middle + other.middle, _paired(self, other, lambda a, b: a + b)
        error = abs(middle) * ROUNDING + (self.radius + other.radius) * SLACK + underflow(self.size + other.size)
        return Ball(middle, self.rest + other.rest + error, slopes, self.is_nonnegative and other.is_nonnegative)

    def __sub__(self, other: Ball) -> Ball:
        return self + -other

    def __mul__(self, other: Ball) -> Ball:
        a, b = self.middle, other.middle
        middle, slopes = a.writer.apply("mul", a, b), _paired(self, other, lambda da, db: da * b + db * a)
        rest = abs(a) * other.rest + abs(b) * self.rest + self.radius * other.radius
        spread = self.size * other.radius + other.size * self.radius
        error = abs(middle) * ROUNDING + spread * SLACK + underflow(self.size.min(other.size))
        return Ball(middle, rest + error, slopes, self is other or (self.is_nonnegative and other.is_nonnegative))

    def through(self, function: Callable[[Float], Float], derivative: Callable[[Float], Float]) -> Ball:
        """By the mean value theorem. The derivative is monotone on the ball, or undefined at one of its ends."""
        middle, slope = function(self.middle), derivative(self.middle)
        first, last = map(derivative, self.ends)
        bend = abs(last - first) + (abs(first) + abs(last)) * SLACK + TINY
        rest = (abs(slope) * self.rest + bend * self.radius) * (1 + SLACK) + abs(middle) * SLACK + TINY
        return Ball(middle, rest, {name: each * slope for name, each in self.slopes.items()})

    def only_if(self, is_known: Float) -> Ball:
        return Ball(self.middle, self.rest.or_undefined(is_known), self.slopes, self.is_nonnegative)


def underflow(size: Float) -> Float:
    """Nothing is lost where the size is 0, and a run that starts exactly on a kink can be followed."""
    return size.choose(TINY, 0)


def _paired(a: Ball, b: Ball, combine: Callable[[Float, Float], Float]) -> dict[str, Float]:
    zero = a.middle.writer.of(0)
    return {name: combine(a.slopes.get(name, zero), b.slopes.get(name, zero)) for name in {**a.slopes, **b.slopes}}


def _are_apart(a: Ball, b: Ball) -> Float:
    """Whether the true values compare as the middles do."""
    reach = a.radius + b.radius
    return reach.choose(reach * (1 + SLACK) < abs(a.middle - b.middle), 1)


def _either(is_decided: Float, takes_a: Float, a: Ball, b: Ball, otherwise: Float) -> Ball:
    """`otherwise` is the radius that serves where the choice is not decided."""
    slopes = _paired(a, b, lambda da, db: is_decided.choose(takes_a.choose(da, db), 0))
    rest = is_decided.choose(takes_a.choose(a.rest, b.rest), otherwise)
    return Ball(takes_a.choose(a.middle, b.middle), rest, slopes, a.is_nonnegative and b.is_nonnegative)


def one_of(is_decided: Float, takes_a: Float, a: Ball, b: Ball) -> Ball:
    both = (abs(a.middle - b.middle) + a.radius + b.radius) * (1 + SLACK) + TINY
    return _either(is_decided, takes_a, a, b, both)


def select(condition: Ball, then: Ball, otherwise: Ball) -> Ball:
    zero = Ball.exactly(condition.middle.writer.of(0))
    return one_of(_are_apart(condition, zero), condition.middle, then, otherwise)


def larger(a: Ball, b: Ball) -> Ball:
    chosen = _either(_are_apart(a, b), a.middle > b.middle, a, b, a.radius.max(b.radius))
    return Ball(chosen.middle, chosen.rest, chosen.slopes, a.is_nonnegative or b.is_nonnegative)


def absolute(a: Ball) -> Ball:
    chosen = larger(a, -a)
    return Ball(chosen.middle, chosen.rest, chosen.slopes, is_nonnegative=True)


def compared(a: Ball, b: Ball, outcome: Callable[[Float, Float], Float]) -> Ball:
    """`outcome` is given whether a < b, and whether a > b."""
    return Ball(outcome(a.middle < b.middle, a.middle > b.middle), 1 - _are_apart(a, b))


def floor(a: Ball) -> Ball:
    def unforgiving(x: Float) -> Float:
        # The tape takes a number that is nearly whole for a whole one.
        whole = x.writer.apply("floor", x)
        return whole - (x < whole)

    low, high = map(unforgiving, a.ends)
    return Ball(unforgiving(a.middle), (high - low) * (1 + SLACK))


def inverse(a: Ball) -> Ball:
    low, high = a.ends
    result = a.through(lambda x: 1 / x, lambda x: -1 / x / x).only_if((low > 0) + (high < 0))
    return Ball(result.middle, result.rest, result.slopes, a.is_nonnegative)


def sqrt(a: Ball) -> Ball:
    def root(x: Float) -> Float:
        return x.writer.apply("sqrt", x)

    low, high = a.ends
    near_zero = Ball(root(a.middle), (root(high) + root(low)) * (1 + SLACK))
    chosen = one_of(a.middle.writer.of(1), low * 2 > high, a.through(root, lambda x: 0.5 / root(x)), near_zero)
    return Ball(chosen.middle, chosen.rest, chosen.slopes, is_nonnegative=True)


def power(base: Ball, exponent: Ball) -> Ball:
    """The size is monotone in both, so it is extreme at corners. A base that may be negative needs a whole exponent."""
    writer, (low, high) = base.middle.writer, base.ends
    corners = [writer.apply("pow", x, p) for x in absolute(base).ends for p in exponent.ends]
    top, bottom = reduce(Float.max, corners), reduce(Float.min, corners)
    may_change_sign = (low < 0) * (1 - (high < 0))
    rest = may_change_sign.choose(top * 2, top - bottom) + top * (4 * SLACK) + underflow(base.size)
    is_whole = exponent.radius.choose(0, 1 - (floor(exponent).middle < exponent.middle))
    return Ball(writer.apply("pow", base.middle, exponent.middle), rest).only_if((low < 0).choose(is_whole, 1))
