"""Rational functions of numbered symbols, with rational coefficients and always in lowest terms."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

import flint

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.work import spend

SLOTS = 64
MAX_TERMS, MAX_DEGREE, MAX_BITS = 3000, 200, 50_000

_RING = flint.fmpq_mpoly_ctx.get(("x", SLOTS), "lex")
_UNIT = _RING.constant(1)


class Ratio:
    def __init__(self, top: flint.fmpq_mpoly, bottom: flint.fmpq_mpoly = _UNIT) -> None:
        if bottom.is_zero():
            raise OutOfReach("a formula divides by zero")
        if not bottom.is_one():
            common = top.gcd(bottom)
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        if len(top) + len(bottom) > MAX_TERMS:
            raise OutOfReach("a formula grows too large")
        self.top, self.bottom = top, bottom

    @staticmethod
    def of(value: Ratio | Fraction | int) -> Ratio:
        if isinstance(value, Ratio):
            return value
        return Ratio(_RING.constant(flint.fmpq(value.numerator, value.denominator)))

    @staticmethod
    def symbol(slot: int) -> Ratio:
        return Ratio(_RING.gen(slot))

    def _operand(self, value: Ratio | Fraction | int) -> Ratio:
        other = Ratio.of(value)
        spend(1 + self.size * other.size // 30)
        return other

    @property
    def size(self) -> int:
        return len(self.top) + len(self.bottom)

    def __add__(self, value: Ratio | Fraction | int) -> Ratio:
        other = self._operand(value)
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, value: Ratio | Fraction | int) -> Ratio:
        return self + -value

    def __mul__(self, value: Ratio | Fraction | int) -> Ratio:
        other = self._operand(value)
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, value: Ratio | Fraction | int) -> Ratio:
        other = self._operand(value)
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, exponent: int) -> Ratio:
        degree = int(max(self.top.total_degree(), self.bottom.total_degree(), 1))
        bits = max(number.height_bits() for number in (*self.top.coeffs(), *self.bottom.coeffs()))
        if abs(exponent) * degree > MAX_DEGREE or abs(exponent) * bits > MAX_BITS:
            raise OutOfReach("a power is too high")
        result = ONE
        for _ in range(abs(exponent)):
            result = result * self if exponent > 0 else result / self
        return result

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((str(self.top), str(self.bottom)))

    @cached_property
    def slots(self) -> frozenset[int]:
        degrees = zip(self.top.degrees(), self.bottom.degrees(), strict=True)
        return frozenset(slot for slot, (above, below) in enumerate(degrees) if above > 0 or below > 0)

    @property
    def number(self) -> Fraction | None:
        if not (self.top.is_constant() and self.bottom.is_one()):
            return None
        return _fraction(self.top.leading_coefficient()) if self else Fraction(0)

    def monomials(self) -> list[tuple[dict[int, int], Fraction]]:
        """Of the numerator: the power of each symbol, and the coefficient."""
        terms = self.top.terms()
        return [({slot: int(n) for slot, n in enumerate(powers) if n}, _fraction(number)) for powers, number in terms]

    def coefficients(self, slot: int) -> list[Ratio]:
        """Of the numerator as a polynomial in one symbol, from the constant up."""
        found, rest = [], self.top
        while not rest.is_zero():
            found.append(Ratio(rest.subs({slot: 0})))
            rest = (rest - found[-1].top) / _RING.gen(slot)
        return found

    def at(self, slot: int, value: Ratio) -> Ratio:
        if slot not in self.slots:
            return self
        sides = []
        for side in (self.top, self.bottom):
            total = ZERO
            for coefficient in reversed(Ratio(side).coefficients(slot)):
                total = total * value + coefficient
            sides.append(total)
        return sides[0] / sides[1]

    def factors(self) -> tuple[Fraction, tuple[tuple[Ratio, int], ...]]:
        """A number, and irreducible polynomials with whole coefficients, each with its power."""
        spend(self.size * self.size // 4)
        return _factors(self)

    def text(self, names: Sequence[str]) -> str:
        """In the language of specs."""
        number, factors = self.factors()
        above, below = ([str(n)] * (n != 1) for n in (abs(number.numerator), number.denominator))
        for factor, power in factors:
            terms = sorted(factor.monomials(), key=lambda term: term[1] < 0)
            if number < 0 and power % 2 and terms[-1][1] < 0:
                number, terms = -number, sorted((-factor).monomials(), key=lambda term: term[1] < 0)
            written = " + ".join(_monomial(*term, names) for term in terms).replace("+ -", "- ")
            written = f"({written})" if len(terms) > 1 else written
            (above if power > 0 else below).append(_raised(written, abs(power)))
        under = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return "-" * (number < 0) + ("*".join(above) or "1") + under


@lru_cache(maxsize=4096)
def _factors(ratio: Ratio) -> tuple[Fraction, tuple[tuple[Ratio, int], ...]]:
    (above, over), (below, under) = ratio.top.factor(), ratio.bottom.factor()
    factors = [(Ratio(factor), int(n)) for factor, n in over] + [(Ratio(factor), -int(n)) for factor, n in under]
    return _fraction(above / below), tuple(sorted(factors, key=lambda pair: (len(pair[0].top), sorted(pair[0].slots))))


def _fraction(number: flint.fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _raised(text: str, power: int) -> str:
    if power % 2 == 0 and (root := re.fullmatch(r"sqrt\((\w+)\)", text)):
        return _raised(root[1], power // 2)
    return text if power == 1 else f"{text}^{power}"


def _monomial(powers: dict[int, int], number: Fraction, names: Sequence[str]) -> str:
    parts = [_raised(names[slot], n) for slot, n in powers.items()]
    return "-" * (number < 0) + "*".join([str(abs(number))] * (abs(number) != 1 or not parts) + parts)


ZERO, ONE = Ratio.of(0), Ratio.of(1)
