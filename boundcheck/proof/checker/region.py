"""The values that the symbols may take, and the signs that a formula can have there.

A sign is decided one symbol at a time, the newest first. Between two of its bounds a polynomial is a combination of
its Bernstein coefficients with non-negative weights, and those are formulas in older symbols. The answer may hold
signs that never occur, but it never lacks one that does.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from math import ceil, floor

from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio

Signs = frozenset[int]
POSITIVE, NEGATIVE, NONZERO = frozenset({1}), frozenset({-1}), frozenset({-1, 1})
NONNEGATIVE, NONPOSITIVE, ANY = frozenset({0, 1}), frozenset({-1, 0}), frozenset({-1, 0, 1})

_ELEVATION = 8  # Bernstein coefficients of a higher degree lie closer to the polynomial


@dataclass(frozen=True)
class Bound:
    slot: int
    side: int  # side·(symbol − value) ≥ 0
    value: Ratio  # in older symbols
    strict: bool


@dataclass(frozen=True, eq=False)
class Region:
    integers: frozenset[int] = frozenset()
    bounds: tuple[Bound, ...] = ()
    conditions: tuple[tuple[Ratio, bool], ...] = ()  # all that was assumed: each is ≥ 0, or > 0 if strict
    roots: tuple[tuple[int, Ratio], ...] = ()  # symbols that are the non-negative root of a formula in older ones
    is_empty: bool = False
    _known: dict[Ratio, Signs] = field(default_factory=dict, init=False, repr=False)

    def shows(self, ratio: Ratio, signs: Signs) -> bool:
        return self.is_defined(ratio) and self.signs(ratio) <= signs

    def is_defined(self, ratio: Ratio) -> bool:
        return self.signs(Ratio(ratio.bottom)) <= NONZERO

    def signs(self, ratio: Ratio) -> Signs:
        """Wherever the ratio is defined."""
        number, factors = ratio.factors()
        signs = frozenset({(number > 0) - (number < 0)})
        for factor, power in factors:
            if factor not in self._known:
                self._known[factor] = self._irreducible(factor)
            own = self._known[factor] - ({0} if power < 0 else set())
            signs = frozenset(a * b ** abs(power) for a in signs for b in own)
        return signs

    def where(self, ratio: Ratio, *, strict: bool = False) -> Region:
        """The part where ratio ≥ 0, or > 0. The ratio must be defined throughout."""
        allowed, signs = POSITIVE if strict else NONNEGATIVE, self.signs(ratio)
        if self.is_empty or signs <= allowed:
            return self
        region = replace(self, conditions=(*self.conditions, (ratio, strict)), is_empty=not signs & allowed)
        number, factors = ratio.factors()
        sign, unsettled = 1 if number > 0 else -1, []
        for factor, power in factors:
            own = self.signs(factor)
            # A factor cannot vanish in a denominator, nor in a product that is positive.
            settled = own - {0} if strict or power < 0 else own
            if settled in (POSITIVE, NEGATIVE):
                sign *= min(settled) ** abs(power)
                region = region if own == settled else region._bounded(factor * min(settled), True)
            elif power % 2 or 0 in settled:
                unsettled.append((factor, power))
        if len(unsettled) == 1 and unsettled[0][1] % 2:
            return region._bounded(unsettled[0][0] * sign, strict)
        return region

    def revisited(self) -> Region:
        """The same set. A condition on a product may give a bound, now that the sign of a factor is known."""
        region = self
        for ratio, strict in self.conditions:
            region = region.where(ratio, strict=strict)
        return region

    def _bounded(self, polynomial: Ratio, strict: bool) -> Region:
        is_whole = polynomial.slots <= self.integers and all(n.denominator == 1 for _, n in polynomial.monomials())
        if strict and is_whole:
            polynomial, strict = polynomial - 1, False
        slot = max(polynomial.slots)
        constant, *higher = polynomial.coefficients(slot)
        if len(higher) > 1 or self.signs(higher[0]) not in (POSITIVE, NEGATIVE):
            return replace(self, conditions=(*self.conditions, (polynomial, strict)))
        side, value = min(self.signs(higher[0])), -constant / higher[0]
        if is_whole and value.number is not None:
            value = Ratio.of(ceil(value.number) if side > 0 else floor(value.number))
        region = replace(self, bounds=(*self.bounds, Bound(slot, side, value, strict)))
        # The symbol has a value, so each of its lower bounds is below each upper one.
        for other in self.ends(slot, -side):
            region = region.where((other.value - value) * side, strict=strict or other.strict)
        return region

    def ends(self, slot: int, side: int) -> list[Bound]:
        return [bound for bound in self.bounds if (bound.slot, bound.side) == (slot, side)]

    def _irreducible(self, polynomial: Ratio) -> Signs:
        signs = ANY
        for found in self._evidence(polynomial):
            signs &= found
            if len(signs) <= 1:
                break
        return signs

    def _evidence(self, polynomial: Ratio) -> Iterator[Signs]:
        for condition, strict in self.conditions:
            if condition in (polynomial, -polynomial):
                yield frozenset({1 if condition == polynomial else -1, *([] if strict else [0])})
        slot = max(polynomial.slots)
        if (square := dict(self.roots).get(slot)) is not None:
            yield self._with_root(*_parts(polynomial, slot, square), square)
        coefficients = polynomial.coefficients(slot)
        lows, highs = self.ends(slot, 1), self.ends(slot, -1)
        for end in (*lows, *highs):
            # The symbol is end.value + end.side·s, with s ≥ 0.
            yield self._combined(
                _composed(coefficients, (end.value, Ratio.of(end.side)), (ONE, ZERO)), end.strict, True
            )
        for low, high in product(lows, highs):
            bernstein = _composed(coefficients, (low.value, high.value), (ONE, ONE))
            yield self._combined(bernstein, low.strict, high.strict)
            if len(coefficients) > 2:
                for _ in range(_ELEVATION):
                    bernstein = _times(bernstein, (ONE, ONE))
                yield self._combined(bernstein, low.strict, high.strict)
        if len(coefficients) == 3 and (leading := self.signs(coefficients[2])) in (POSITIVE, NEGATIVE):
            discriminant = self.signs(coefficients[1] ** 2 - coefficients[0] * coefficients[2] * 4)
            if discriminant <= NONPOSITIVE:
                yield leading | (discriminant & {0})

    def _with_root(self, a: Ratio, b: Ratio, square: Ratio) -> Signs:
        """Of a + b·√square. Where the two terms differ in sign, the one with the larger square wins."""
        first, second = self.signs(a), self.signs(b * square)
        signs = {x or y for x in first for y in second if x * y >= 0}
        if contested := {x for x in first if x and -x in second}:
            signs |= {x * excess for x in contested for excess in self.signs(a * a - b * b * square)}
        return frozenset(signs)

    def reduced(self, ratio: Ratio) -> Ratio:
        """The same function, with no root squared."""
        for slot, square in reversed(self.roots):
            if slot in ratio.slots:
                top, bottom = (_parts(Ratio(side), slot, square) for side in (ratio.top, ratio.bottom))
                ratio = (top[0] + top[1] * Ratio.symbol(slot)) / (bottom[0] + bottom[1] * Ratio.symbol(slot))
        return ratio

    def _combined(self, coefficients: list[Ratio], skips_first: bool, skips_last: bool) -> Signs:
        """Of a combination with positive weights, or of the first or the last alone unless that end is skipped."""
        each: list[Signs] = []
        for coefficient in coefficients:
            each.append(self.signs(coefficient))
            if frozenset().union(*each) >= NONZERO:
                return ANY
        inside = frozenset().union(*each) - ({0} if any(0 not in signs for signs in each) else set())
        return inside.union(() if skips_first else each[0], () if skips_last else each[-1])


def _parts(polynomial: Ratio, slot: int, square: Ratio) -> tuple[Ratio, Ratio]:
    """a and b such that it is a + b·x, where x² = square."""
    terms = [coefficient * square ** (k // 2) for k, coefficient in enumerate(polynomial.coefficients(slot))]
    return sum(terms[::2], ZERO), sum(terms[1::2], ZERO)


def _composed(coefficients: list[Ratio], top: tuple[Ratio, Ratio], bottom: tuple[Ratio, Ratio]) -> list[Ratio]:
    """The coefficients in s of bottomⁿ·p(top/bottom), where top and bottom are linear in s."""
    total, scale = [coefficients[-1]], [ONE]
    for coefficient in reversed(coefficients[:-1]):
        scale = _times(scale, bottom)
        total = [a + coefficient * b for a, b in zip(_times(total, top), scale, strict=True)]
    return total


def _times(coefficients: list[Ratio], linear: tuple[Ratio, Ratio]) -> list[Ratio]:
    return [lower * linear[1] + own * linear[0] for lower, own in pairwise([ZERO, *coefficients, ZERO])]
