"""Moves rounded vectors onto the equalities between their inner products, in rational numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from boundcheck.engines.exact import scalars
from boundcheck.engines.worst_case.forms import Form
from boundcheck.engines.worst_case.interpolated import Interpolated, Run
from boundcheck.engines.worst_case.trace import Trace


def meeting_equalities(trace: Trace, points: Interpolated) -> Interpolated:
    """For each equality in turn, the smallest move that keeps the earlier ones. `verify` judges the result."""
    forms = [condition.form for condition in trace.conditions if condition.relation == "=="]
    for count, form in enumerate(forms):
        moves = sorted(_moves(trace, points, form), key=lambda move: move[0]) if _excess(trace, points, form) else []
        points = next((moved for _, moved in moves if not any(_excess(trace, moved, f) for f in forms[:count])), points)
    return points


def _moves(trace: Trace, points: Interpolated, form: Form) -> Iterator[tuple[Fraction, Interpolated]]:
    """With the square of each move's length."""
    from sympy.solvers.diophantine.diophantine import sum_of_four_squares

    excess = _excess(trace, points, form)
    for name, vector in points.vectors.items():
        for j in range(len(vector)):
            up, down = (_excess(trace, _shifted(points, name, j, Fraction(step)), form) - excess for step in (1, -1))
            if up and up == -down:
                yield (excess / up) ** 2, _shifted(points, name, j, -excess / up)
        # A square need not have a rational root, but it is a sum of four squares, which new coordinates can hold.
        if (weight := up + down) * excess < 0:
            square = -2 * excess / weight
            roots = sum_of_four_squares(square.numerator * square.denominator)
            added = tuple(Fraction(int(root), square.denominator) for root in roots if root)
            longer = {key: (*v, *(x * (key == name) for x in added)) for key, v in points.vectors.items()}
            yield square, replace(points, vectors=longer)


def _shifted(points: Interpolated, name: str, j: int, step: Fraction) -> Interpolated:
    vector = tuple(x + step * (k == j) for k, x in enumerate(points.vectors[name]))
    return replace(points, vectors={**points.vectors, name: vector})


def _excess(trace: Trace, points: Interpolated, form: Form) -> Fraction:
    """0 if it is not rational, since no move could then be shown to cancel it."""
    low, high = scalars.ends(Run(trace, points).number(form)) or (0, 1)
    return Fraction(low if low == high else 0)
