"""Limits on what is read from an instance's arrays.

A vector or a column is a tuple of spans, one for each entry. A long one is a single span that holds them all.
"""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np

from boundcheck.engines.inputs import runs_of, stretches
from boundcheck.engines.ranges import spans
from boundcheck.engines.ranges.spans import ANY, Span, add, between, hull, mul, point

Region = tuple[Span, ...]
MOST_ENTRIES = 32


def region(numbers: Any) -> Region:
    return (between(min(numbers), max(numbers)),) if len(numbers) > MOST_ENTRIES else tuple(map(point, numbers))


def total(x: Region, length: int) -> Span:
    return mul(point(length), x[0]) if length > MOST_ENTRIES else spans.total(x)


class Array:
    """Any position may be the one that is read."""

    def __init__(self, numbers: Any) -> None:
        self.numbers = numbers

    @cached_property
    def any_item(self) -> Span:
        return between(min(self.numbers), max(self.numbers))

    @cached_property
    def any_row(self) -> Region:
        if not isinstance(self.numbers, tuple | list):
            return (between(float(self.numbers.min()), float(self.numbers.max())),)
        ends = [region([pick(entries) for entries in zip(*self.numbers, strict=True)]) for pick in (min, max)]
        return tuple(map(spans.join, *ends))

    @cached_property
    def rows(self) -> list[Region] | None:
        """None unless the matrix is small."""
        is_small = isinstance(self.numbers, tuple | list) and max(np.shape(self.numbers)) <= MOST_ENTRIES
        return list(map(region, self.numbers)) if is_small else None

    def times(self, x: Region) -> Region | None:
        return self.rows and tuple(spans.total(map(mul, row, x)) for row in self.rows)  # type: ignore[return-value]

    def times_back(self, shares: Region) -> Region | None:
        columns = zip(*self.rows or (), strict=True)
        return tuple(spans.total(map(mul, column, shares)) for column in columns) or None


def peaks(values: Region, owners: Region) -> Region:
    return sum(((reduce(spans.larger, values[run]),) * len(values[run]) for run in runs_of(owners)), ())


def spline(u: Region, first: Span, knots: Array, *coefficients: Array) -> Region:
    """`first` is taken to be a multiple of the number of pieces."""
    count, axes = len(knots.numbers), stretches(knots.numbers)
    if len(axes) > MOST_ENTRIES:
        return (ANY,)
    starts = [start for start in range(0, len(coefficients[0].numbers), count) if first[0] <= start <= first[1]]
    result = []
    for x, own in zip(u, axes, strict=True):
        ends, found = [-math.inf, *knots.numbers[own.start : own.stop - 1], math.inf], []
        for k, low, high in zip(own, ends, ends[1:], strict=False):
            stretch = between(low, high)
            if stretch[0] <= x[1] and x[0] <= stretch[1]:
                pieces = {tuple(each.numbers[start + k] for each in coefficients) for start in starts}
                found += [_polynomial(piece, spans.clip(x, stretch)) for piece in pieces]
        result.append(hull(found) if found else ANY)
    return tuple(result)


def _polynomial(coefficients: tuple, u: Span) -> Span:
    if len(coefficients) == 3 and coefficients[0]:
        # With u used once, the range is tight.
        a, b, c = coefficients
        return add(mul(point(a), spans.square(add(u, point(b / a / 2)))), point(c - b * b / a / 4))
    return reduce(lambda value, coefficient: add(mul(value, u), coefficient), map(point, coefficients))
