"""Elementary functions of a pack, to within a few units in the last place."""

import math
from collections.abc import Sequence

from boundcheck.engines.tape.lanes.packs import (
    DOUBLE,
    Operand,
    Pack,
    bits_of,
    call,
    floor,
    from_bits,
    if_all,
    pack_of,
    shuffled,
    where,
)

WHOLE = 2.0**52  # added to a smaller whole number, it leaves that number in the low bits
WHOLE_BITS = 0x433 << 52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 21 trailing zero bits
_ONE_BITS, _ROOT_HALF_BITS, _FRACTION_BITS = 0x3FF << 52, 0x3FE6A09E667F3BCD, 2**52 - 1

_EXP_TAIL = [1 / math.factorial(k) for k in range(2, 14)]
_ATANH_TAIL = [2 / k for k in range(3, 23, 2)]
_SINE_OVER_X = [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)]


def _polynomial(coefficients: Sequence[float], x: Pack) -> Pack:
    """From the constant term up, by Estrin's scheme, whose chain of dependent steps is short."""
    terms = list(map(x.like, coefficients))
    while len(terms) > 1:
        pairs = (terms[k : k + 2] for k in range(0, len(terms), 2))
        terms = [low + high[0] * x if high else low for low, *high in pairs]
        x = x * x
    return terms[0]


def clip(x: Pack, low: Operand, high: Operand) -> Pack:
    """NaN stays NaN."""
    x = where(x < low, low, x)
    return where(x.like(high) < x, high, x)


def maximum(a: Pack, b: Pack) -> Pack:
    return where((b < a) | (a != a), a, b)


def _power_of_two(k: Pack) -> Pack:
    return from_bits(bits_of(k + (WHOLE + 1023)) << 52)


def _reduced(x: Pack) -> tuple[Pack, Pack]:
    """k and m, with exp(x) = 2^k·(1 + m)."""
    k = floor(x * (1 / math.log(2)) + 0.5)
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    return k, r + r * r * _polynomial(_EXP_TAIL, r)


def exp(x: Pack) -> Pack:
    k, m = _reduced(clip(x, -746.0, 710.0))
    half = floor(k * 0.5)  # 2^k alone may not be a float
    return (1.0 + m) * _power_of_two(half) * _power_of_two(k - half)


def expm1(x: Pack) -> Pack:
    """For |x| ≤ 700."""
    k, m = _reduced(clip(x, -700.0, 700.0))
    scale = _power_of_two(k)
    return scale * m + (scale - 1.0)


def log_of_normal(x: Pack) -> Pack:
    """For a positive, finite float that is not denormal."""
    bits = bits_of(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = from_bits(bits >> 52 | WHOLE_BITS) - (WHOLE + 1023)
    f = from_bits((bits & _FRACTION_BITS) + _ROOT_HALF_BITS) - 1.0
    s = f / (2.0 + f)
    return k * _LN2_HIGH + (f - (s * (f - s * s * _polynomial(_ATANH_TAIL, s * s)) - k * _LN2_LOW))


def log(x: Pack) -> Pack:
    is_tiny = x < 2.0**-1022
    y = log_of_normal(where(is_tiny, x * WHOLE, x)) - where(is_tiny, 52 * math.log(2), 0.0)
    return where(x <= 0.0, where(x == 0.0, -math.inf, math.nan), where(x < math.inf, y, x))


def log1p(x: Pack) -> Pack:
    """For a finite x. The quotient undoes the rounding of 1 + x."""
    rounded = 1.0 + x
    return where(rounded == 1.0, x, log(rounded) * (x / (rounded - 1.0)))


def sine_of_pi(x: Pack) -> Pack:
    """sin(πx) for |x| ≤ 1/2."""
    return x * _polynomial(_SINE_OVER_X, x * x)


def power(a: Pack, b: Pack) -> Pack:
    """The C library's, called once where all lanes are equal."""
    builder, (first, *others) = a.builder, zip(a.lanes(), b.lanes(), strict=True)

    def of(pair: tuple[object, object]) -> object:
        return call(builder, "llvm.pow.f64", DOUBLE, *pair)

    shared = of(first)
    return if_all(
        (a == shuffled(a, a, *[0] * a.width)) & (b == shuffled(b, b, *[0] * b.width)) & (a != 0.0),
        lambda: pack_of(builder, [shared] * (1 + len(others))),
        lambda: pack_of(builder, [shared, *map(of, others)]),
    )
