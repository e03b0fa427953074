"""What each elementwise instruction computes, and how a sum over coordinates ends."""

import math
from collections.abc import Callable

from boundcheck.engines.tape.instructions import Op
from boundcheck.engines.tape.lanes import functions
from boundcheck.engines.tape.lanes.functions import clip
from boundcheck.engines.tape.lanes.packs import Pack, floor, magnitude, sqrt, where

EMPTY_SUM = -0.0  # adding it changes nothing, so LLVM drops the addition
_LEAST_SQUARE, _MOST_SQUARE = 1e-280, 1e280


def _truth(holds: Pack, a: Pack, b: Pack) -> Pack:
    return where((a != a) | (b != b), math.nan, where(holds, 1.0, 0.0))


# An operand in capitals is usually the same all along the inner loop. The kernel has a faster loop for that.
ELEMENTWISE: dict[Op, Callable[..., Pack]] = {
    Op.COPY: lambda a: a,
    Op.ADD: lambda a, b: a + b,
    Op.SUB: lambda a, b: a - b,
    Op.MUL: lambda a, B: a * B,
    Op.DIV: lambda a, b: a / b,
    Op.POW: functions.power,
    Op.MINIMUM: lambda a, b: where((a < b) | (a != a), a, b),
    Op.MAXIMUM: functions.maximum,
    Op.ABS: magnitude,
    Op.SQRT: sqrt,
    Op.LOG: functions.log,
    Op.LOG1P: functions.log1p,
    Op.EXP: functions.exp,
    Op.EXPM1: functions.expm1,
    Op.FLOOR: floor,
    Op.LT: lambda a, b: _truth(a < b, a, b),
    Op.LE: lambda a, b: _truth(a <= b, a, b),
    Op.EQ: lambda a, b: _truth(a == b, a, b),
    Op.SELECT: lambda c, a, b: where((c < 0.0) | (c.like(0.0) < c), a, where(c != c, c, b)),
    Op.OR_ELSE: lambda a, b: where(a != a, b, a),
    Op.CLIP: lambda a, LOW, HIGH: clip(a, LOW, HIGH),
    Op.LOGISTIC_SLOPE: lambda prediction, y: y / (-1.0 - functions.exp(y * prediction)),
    Op.MUL_ADD: lambda a, B, c: a * B + c,
    Op.SUB_MUL: lambda a, b, C: a - b * C,
    Op.SUB_SUM: lambda a, b, c, D: a - (b + c) * D,
    Op.AFFINE: lambda a, B, C, D: (a - B) * C + D,
    Op.COMBINE: lambda a, B, c, D: a * B + c * D,
    Op.COMBINE_SUB: lambda a, B, c, D, e: a * B + c * D - e,
    Op.SUB_MUL_CLIP: lambda a, b, C, LOW, HIGH: clip(a - b * C, LOW, HIGH),
}


def total(a: Pack, b: Pack, c: Pack, d: Pack) -> Pack:
    """Of four partial sums, where coordinate j went to sum j mod 4. Either layout of a vector can add in that order."""
    return (a + 0.0 + c) + (b + d)


def is_in_range(square: Pack) -> Pack:
    return (square.like(_LEAST_SQUARE) <= square) & (square < _MOST_SQUARE)


def rescaling(square: Pack) -> Pack:
    """The factor that brings a vector's squared length well within the range of a float."""
    return where(square < _LEAST_SQUARE, 2.0**600, where(square < _MOST_SQUARE, 1.0, 2.0**-600))


def is_position(x: Pack, low: Pack, end: Pack) -> Pack:
    return (floor(x) == x) & (low <= x) & (x < end)
