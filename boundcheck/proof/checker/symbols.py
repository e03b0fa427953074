"""The numbers that do not depend on the function or the draws: parameters, counters, and what is computed from them.

What is not rational, such as a power or a logarithm, is a new symbol, of which only some true bounds are known.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from math import isqrt

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.region import NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, Region, Signs

MAX_SYMBOLS = 24


class Impossible(Exception):
    """No values reach this point."""


class NeedsRoot(Exception):
    """The run should start again, with a name plus a number written as the square of a symbol."""

    def __init__(self, name: str, shift: Ratio) -> None:
        self.name, self.shift = name, shift


def unused(name: str, taken: Collection[str]) -> str:
    return next(new for new in (name, *(f"{name}_{n}" for n in range(2, len(taken) + 3))) if new not in taken)


class Symbols:
    def __init__(self, squared: Mapping[str, Ratio]) -> None:
        self.region = Region()
        self.names: list[str] = []
        self.meanings: list[str] = []  # of each symbol, as a formula of the spec
        self.powers: dict[tuple[Ratio, Ratio], Ratio] = {}  # by base and exponent
        self._squared = squared
        self._may_square: dict[int, tuple[str, Ratio]] = {}  # each with its lower end
        self._whole_squares: set[int] = set()
        self._lowest: dict[int, int] = {}
        self._values: dict[tuple[str, Ratio], Ratio] = {}

    def text(self, ratio: Ratio) -> str:
        return ratio.text(self.meanings)

    def assume(self, ratio: Ratio, *, strict: bool = False) -> None:
        self.region = self.region.where(ratio, strict=strict)
        if self.region.is_empty:
            raise Impossible

    def require(self, ratio: Ratio, signs: Signs, trouble: str) -> None:
        if not self.region.shows(ratio, signs):
            raise OutOfReach(trouble.format(self.text(ratio)))

    def new(self, name: str, meaning: str = "", *, integer: bool = False) -> Ratio:
        slot = len(self.names)
        if slot >= MAX_SYMBOLS:
            raise OutOfReach(f"the formulas need more than {MAX_SYMBOLS} symbols")
        self.names.append(unused(name, self.names))
        self.meanings.append(meaning or name)
        if integer:
            self.region = replace(self.region, integers=self.region.integers | {slot})
        return Ratio.symbol(slot)

    def declare(self, name: str, low: Ratio | None, *, integer: bool) -> Ratio:
        """A number that is at least `low`, which the caller then assumes."""
        slot = len(self.names)
        if (shift := self._squared.get(name)) is None:
            self._may_square |= {} if low is None else {slot: (name, low)}
        elif low is not None and self.region.shows(low + shift, NONNEGATIVE):
            self.assume(root := self.new(f"sqrt_{name}", f"sqrt({(Ratio.symbol(0) + shift).text([name]).strip('()')})"))
            # The ranges bound its square, and this bounds the root itself.
            self.assume(root - isqrt(int((low + shift).number or 0)))
            self._whole_squares |= {slot} if integer and self.is_whole(shift) else set()
            return root * root - shift
        if low is not None and low.number is not None and low.number.denominator == 1:
            self._lowest[slot] = low.number.numerator
        return self.new(name, integer=integer)

    def is_whole(self, ratio: Ratio) -> bool:
        return ratio.bottom.is_one() and all(
            number.denominator == 1
            and all(
                slot in self.region.integers or (slot in self._whole_squares and n % 2 == 0)
                for slot, n in powers.items()
            )
            for powers, number in ratio.monomials()
        )

    def quotient(self, top: Ratio, bottom: Ratio) -> Ratio:
        self.require(bottom, NONZERO, "a formula divides by {}, which may be 0")
        return top / bottom

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        number = exponent.number
        if number is not None and number.denominator <= 2:
            base = base if number.denominator == 1 else self.sqrt(base)
            return (base if number >= 0 else self.quotient(ONE, base)) ** abs(number.numerator)
        is_linear = all(sum(powers.values()) <= 1 for powers, _ in exponent.monomials())
        if not (is_linear and self.is_whole(exponent) and exponent.slots <= self.region.integers):
            self.require(base, POSITIVE, "{} is raised to a power that is not whole, and may not be positive")
            return self.exp(exponent * self.log(base))
        # Each part of the exponent is counted from its least value, so that a base of 0 is not divided by.
        result = ONE
        for slot in sorted(exponent.slots):
            times, count = exponent.coefficients(slot)[1], Ratio.symbol(slot) - self._lowest.get(slot, 0)
            result *= self.power(self._counted_power(base, count), times)
            exponent -= times * count
        return result * self.power(base, exponent)

    def _counted_power(self, base: Ratio, count: Ratio) -> Ratio:
        if (base, count) not in self.powers:
            shows = self.region.shows
            if not shows(count, NONNEGATIVE):
                self.require(base, NONZERO, "{} may be 0, and be raised to a negative power")
            self.powers[base, count] = power = self.new("rho", f"(({self.text(base)})^({self.text(count)}))")
            if shows(base, NONNEGATIVE):
                self.assume(power, strict=shows(base, POSITIVE))
                for side in (1, -1):
                    if shows((base - 1) * count * side, NONNEGATIVE):
                        self.assume((power - 1) * side)
        return self.powers[base, count]

    def sqrt(self, ratio: Ratio) -> Ratio:
        self.require(ratio, NONNEGATIVE, "a formula takes the root of {}, which may be negative")
        number, factors = ratio.factors()
        outside = Ratio.of(Fraction(1, number.denominator))
        whole = abs(number.numerator) * number.denominator
        outside *= isqrt(whole) if isqrt(whole) ** 2 == whole else 1
        for factor, n in factors:
            if n % 2 and (slot := max(factor.slots)) in self._may_square:
                (name, low), shift = self._may_square[slot], factor - Ratio.symbol(slot)
                if shift.number is not None and self.region.shows(low + shift, NONNEGATIVE):
                    raise NeedsRoot(name, shift)
            for side, signs in ((1, NONNEGATIVE), (-1, NONPOSITIVE)):
                if n % 2 == 0 and self.region.shows(factor, signs):
                    outside *= (factor * side) ** (n // 2)
                    break
        if not ratio or (inside := ratio / (outside * outside)) == ONE:
            return outside
        self.require(inside, NONNEGATIVE, "a formula takes the root of {}, which may be negative")
        return outside * self._function("sqrt", inside, self._bound_root)

    def _bound_root(self, root: Ratio, square: Ratio) -> None:
        self.region = replace(self.region, roots=(*self.region.roots, (max(root.slots), square)))

    def log(self, ratio: Ratio) -> Ratio:
        self.require(ratio, POSITIVE, "a formula takes the logarithm of {}, which may not be positive")
        return ZERO if ratio == ONE else self._function("log", ratio, self._bound_log)

    def _bound_log(self, log: Ratio, argument: Ratio) -> None:
        for other, value in self._earlier("log", ONE, ZERO):
            self.assume(log - value - 1 + other / argument)
            self.assume(argument / other - 1 - log + value)

    def exp(self, ratio: Ratio) -> Ratio:
        return self._function("exp", ratio, self._bound_exp) if ratio else ONE

    def _bound_exp(self, exp: Ratio, argument: Ratio) -> None:
        self.assume(exp, strict=True)
        for other, value in self._earlier("exp", ZERO, ONE):
            self.assume(exp - value * (argument - other + 1))
            self.assume(value - exp * (other - argument + 1))

    def floor(self, ratio: Ratio) -> Ratio:
        if ratio.number is not None:
            return Ratio.of(ratio.number // 1)
        return ratio if self.is_whole(ratio) else self._function("floor", ratio, self._bound_floor)

    def _bound_floor(self, floor: Ratio, argument: Ratio) -> None:
        self.assume(argument - floor)
        self.assume(floor + 1 - argument, strict=True)

    def _function(self, name: str, argument: Ratio, bound: Callable[[Ratio, Ratio], None]) -> Ratio:
        if (name, argument) not in self._values:
            value = self.new(f"{name}_1", f"{name}({self.text(argument)})", integer=name == "floor")
            bound(value, argument)
            self._values[name, argument] = value
        return self._values[name, argument]

    def _earlier(self, name: str, argument: Ratio, value: Ratio) -> list[tuple[Ratio, Ratio]]:
        return [(argument, value), *((at, known) for (kind, at), known in self._values.items() if kind == name)]
