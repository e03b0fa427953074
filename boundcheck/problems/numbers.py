"""Numbers of an instance: floats while searching, rationals behind anything that is reported."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

# The exponent is capped because Fraction would expand 1e999999999.
_NUMBER_TEXT = re.compile(
    r"[-+]?(\d{1,2000}/0*[1-9]\d{0,2000}|(\d{1,2000}\.?\d{0,2000}|\.\d{1,2000})([eE][-+]?\d{1,3})?)"
)


def parse(value: object) -> Fraction:
    """An exact number from a file. 0.1 is a tenth, as its author meant."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | str) or not _NUMBER_TEXT.fullmatch(str(value)):
        raise ValueError(f"{str(value)[:40]!r} is not a number such as 3, 0.25 or '1/3'")
    return Fraction(str(value))


Number = Annotated[Fraction | float, PlainValidator(parse), PlainSerializer(lambda x: str(Fraction(x)))]
Vector = tuple[Number, ...]


def magnitude(x: Number) -> Number:
    """`abs`, with a type that mypy can follow through a union."""
    return -x if x < 0 else x


def dot(x: Iterable[Number], y: Iterable[Number]) -> Number:
    return sum(a * b for a, b in zip(x, y, strict=True))


def minus(x: Vector, y: Vector) -> Vector:
    return tuple(a - b for a, b in zip(x, y, strict=True))


def times(factor: Number, nested: Any) -> Any:
    """Of a vector, or of tuples of vectors."""
    return tuple(times(factor, item) if isinstance(item, tuple) else factor * item for item in nested)


def sqrt_above(square: Number) -> Number:
    """The square root: exact if it is rational, and otherwise a rational just above. Floats stay floats."""
    if isinstance(square, float):
        return math.sqrt(square)
    top, bottom = Fraction(square).as_integer_ratio()
    root = math.isqrt(top * bottom)
    if root * root == top * bottom:
        return Fraction(root, bottom)
    return Fraction(math.isqrt(top * bottom << 128) + 1, bottom << 64)


def show(value: Number) -> str:
    """Short text for a person: exact where that is short, and otherwise six digits."""
    if isinstance(value, float):
        return f"{value:.6g}"
    decimal = f"{float(value):.6g}" if abs(value) < 1e300 else str(value)
    if len(str(value)) <= 7 and (len(decimal) >= len(str(value)) or Fraction(decimal) != value):
        return str(value)
    return decimal


def show_chance(value: Number) -> str:
    """Six digits would round a near certainty to 1."""
    return f"1 − {show(1 - value)}" if 0 < 1 - value < 1e-4 else show(value)


def show_point(vector: Iterable[Number]) -> str:
    numbers = list(vector)
    entries = list(map(show, numbers)) if len(numbers) <= 8 else [*map(show, numbers[:6]), f"… {len(numbers) - 6} more"]
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"


def net(*parts: Number) -> Number:
    """A sum. In floats, what is left of a cancellation is 0, so that identities built into an instance still hold."""
    total = sum(parts)
    if isinstance(total, float) and math.isfinite(total) and abs(total) <= 1e-12 * max(max(parts), -min(parts)):
        return 0.0
    return total


def at_most(small: Number, large: Number) -> bool:
    """Exact on rationals; on floats it forgives rounding."""
    return small <= large or net(small, -large) == 0


def mean(weights: Vector, values: Iterable[Number]) -> Number:
    return net(*[weight * value for weight, value in zip(weights, values, strict=True)])
