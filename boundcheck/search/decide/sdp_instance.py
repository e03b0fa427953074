"""A real instance through the points of an SDP's solution, which can be run for longer than the SDP could."""

from collections.abc import Iterable
from fractions import Fraction
from typing import SupportsFloat

import numpy as np

from boundcheck.engines.worst_case import Run
from boundcheck.problems.instance import Ball, Instance, MaxAffine
from boundcheck.problems.numbers import Vector


def max_affine_through(run: Run) -> Instance:
    """The least function of the class through them. It is a guess, to be certified as any other instance is.

    The SDP's domain is the hull of some points. A ball around w0 and w* stands in for it.
    """
    trace, constants = run.trace, run.trace.constants
    points = np.array([run.vector(sample.point) for sample in trace.samples], dtype=float)
    gradients = np.array([run.vector(sample.gradient) for sample in trace.samples], dtype=float)
    rises = np.array([run.number(sample.value) for sample in trace.samples], dtype=float)
    ridge, moves = float(constants.curvature), points - points[0]
    slopes = gradients - ridge * moves
    intercepts = rises - (slopes * moves + ridge / 2 * moves**2).sum(axis=1)
    anchor, start = _short(points[0]), _short(run.vector(trace.start))
    terms = int(constants.terms or 1)
    objective = MaxAffine(
        anchor=anchor,
        slopes=(tuple(map(_short, slopes)),) * terms,
        intercepts=(_short(intercepts),) * terms,
        multipliers=(_short(np.eye(len(points))[0]),) * terms,  # the first piece is the one through w*
        ridge=_short([ridge])[0],
        weights=(Fraction(1, terms),) * terms,
    )
    domain = None
    if constants.diameter is not None:
        middle = tuple((a + b) / 2 for a, b in zip(anchor, start, strict=True))
        domain = Ball(middle, _short([constants.diameter / 2])[0])
    return Instance(objective, start, domain, offset=_short([run.number(trace.level)])[0])


def _short(numbers: Iterable[SupportsFloat]) -> Vector:
    return tuple(Fraction(f"{float(x):.12g}") for x in numbers)
