"""Interval arithmetic on floats, rounding outward. An end may be infinite.

A span holds every value that is defined: runs that divide by zero or take the root of a negative number are ignored.
"""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from math import inf, nextafter

Span = tuple[float, float]

ANY: Span = (-inf, inf)
ZERO: Span = (0.0, 0.0)
ONE: Span = (1.0, 1.0)
EITHER: Span = (0.0, 1.0)
NONNEGATIVE: Span = (0.0, inf)
_LARGEST = sys.float_info.max
# The C library does not round log, exp and pow correctly, but comes far closer than this.
_LIBRARY_ERROR = 2.0**-48


def point(value: Fraction | float | int) -> Span:
    if isinstance(value, float):
        return (value, value) if math.isfinite(value) else ANY
    try:
        nearest = float(value)
    except OverflowError:
        return (_LARGEST, inf) if value > 0 else (-inf, -_LARGEST)
    top, bottom = nearest.as_integer_ratio()
    error = top * value.denominator - value.numerator * bottom
    return nextafter(nearest, -inf) if error > 0 else nearest, nextafter(nearest, inf) if error < 0 else nearest


def between(low: Fraction | float, high: Fraction | float) -> Span:
    return point(low)[0], point(high)[1]


def join(a: Span, b: Span) -> Span:
    return min(a[0], b[0]), max(a[1], b[1])


def hull(spans: Iterable[Span]) -> Span:
    return reduce(join, spans)


def clip(a: Span, limits: Span) -> Span:
    return min(max(a[0], limits[0]), limits[1]), min(max(a[1], limits[0]), limits[1])


def neg(a: Span) -> Span:
    return 0.0 - a[1], 0.0 - a[0]


def add(a: Span, b: Span) -> Span:
    return _sum_below(a[0], b[0]), 0.0 - _sum_below(-a[1], -b[1])


def sub(a: Span, b: Span) -> Span:
    return add(a, neg(b))


def total(spans: Iterable[Span]) -> Span:
    return reduce(add, spans, ZERO)


def mul(a: Span, b: Span) -> Span:
    if a[0] >= 0 and b[0] >= 0:
        return _product_below(a[0], b[0]), 0.0 - _product_below(-a[1], b[1])
    pairs = {(x, y) for x in a for y in b}
    return min([_product_below(x, y) for x, y in pairs]), 0.0 - min([_product_below(-x, y) for x, y in pairs])


def div(a: Span, b: Span) -> Span:
    if b[0] < 0 < b[1] or b == ZERO:
        return ANY
    if b[0] < 0:
        return div(neg(a), neg(b))
    return _quotient_below(a[0], b), 0.0 - _quotient_below(-a[1], b)


def absolute(a: Span) -> Span:
    return max(0.0, a[0], -a[1]), max(-a[0], a[1])


def square(a: Span) -> Span:
    size = absolute(a)
    return mul(size, size)


def larger(a: Span, b: Span) -> Span:
    return max(a[0], b[0]), max(a[1], b[1])


def smaller(a: Span, b: Span) -> Span:
    return min(a[0], b[0]), min(a[1], b[1])


def sqrt(a: Span) -> Span:
    low, high = (math.sqrt(max(end, 0.0)) for end in a)
    return (
        low if _is_short(low) and low * low == a[0] else max(0.0, nextafter(low, -inf)),
        high if _is_short(high) and high * high == a[1] else nextafter(high, inf),
    )


def log(a: Span) -> Span:
    if a[1] <= 0:
        return ANY
    low, high = math.log(a[0]) if a[0] > 0 else -inf, math.log(a[1])
    return low - abs(low) * _LIBRARY_ERROR, high + abs(high) * _LIBRARY_ERROR


def exp(a: Span) -> Span:
    low = math.exp(min(a[0], 709)) * (1 - _LIBRARY_ERROR) if a[0] > -700 else 0.0
    high = math.exp(max(a[1], -700)) * (1 + _LIBRARY_ERROR) if a[1] < 709 else inf
    return max(low, float(a[0] >= 0)), min(high, 1.0) if a[1] <= 0 else high


def power(base: Span, exponent: Span) -> Span:
    if exponent[0] == exponent[1] and exponent[0].is_integer() and abs(exponent[0]) <= 2**32:
        return _whole_power(base, int(exponent[0]))
    size = exp(mul(exponent, log(absolute(base))))
    may_be_whole = ceil(exponent)[0] <= exponent[1]
    return (-size[1], size[1]) if base[0] < 0 and may_be_whole else size


def floor(a: Span) -> Span:
    low, high = (float(math.floor(end)) if math.isfinite(end) else end for end in a)
    return low, high


def ceil(a: Span) -> Span:
    return neg(floor(neg(a)))


def less(a: Span, b: Span) -> Span:
    return float(a[1] < b[0]), float(a[0] < b[1])


def at_most(a: Span, b: Span) -> Span:
    return negation(less(b, a))


def equal(a: Span, b: Span) -> Span:
    return smaller(at_most(a, b), at_most(b, a))


def truth(a: Span) -> Span:
    return float(a[0] > 0 or a[1] < 0), float(a != ZERO)


def negation(a: Span) -> Span:
    return sub(ONE, truth(a))


def _whole_power(base: Span, exponent: int) -> Span:
    if exponent < 0:
        return div(ONE, _whole_power(base, -exponent))
    if exponent <= 1:
        return base if exponent else ONE
    if exponent % 2 == 0:
        return square(_whole_power(base, exponent // 2))
    low, high = (mul((end, end), _whole_power((end, end), exponent - 1)) for end in base)
    return low[0] if base[0] > -inf else -inf, high[1] if base[1] < inf else inf


def _sum_below(x: float, y: float) -> float:
    result = x + y
    if math.isfinite(result) and result - x == y and result - y == x:
        return result
    return -inf if math.isnan(result) else nextafter(result, -inf)


def _product_below(x: float, y: float) -> float:
    if x == 0 or y == 0:
        return 0.0
    result = x * y
    if abs(x) == 1 or abs(y) == 1 or (_is_short(x) and _is_short(y)):
        return min(result, _LARGEST)
    below = nextafter(result, -inf)
    return max(below, 0.0) if (x > 0) == (y > 0) else below


def _quotient_below(x: float, divisor: Span) -> float:
    """The divisor is not negative."""
    y = divisor[1] if x >= 0 else divisor[0]
    if x == 0 or y == inf:
        return 0.0
    if y == 0:
        return -inf
    result = x / y
    if _is_short(result) and _is_short(y) and result * y == x:
        return result
    return max(nextafter(result, -inf), 0.0) if x > 0 else nextafter(result, -inf)


def _is_short(x: float) -> bool:
    """Whether x has so few digits that a product of two such numbers is exact."""
    fraction, exponent = math.frexp(x)
    return (fraction * 2**26).is_integer() and abs(exponent) < 500
