"""A `Piecewise` objective checked, rescaled and put in words."""

import math
from collections.abc import Sequence
from itertools import pairwise

from boundcheck.problems import wording
from boundcheck.problems.instance import Coupled, Instance, Piecewise
from boundcheck.problems.numbers import Number, floating, greatest, magnitude, show, times
from boundcheck.problems.piecewise.curve import Arc, Curve
from boundcheck.problems.piecewise.facts import PiecewiseFacts
from boundcheck.problems.requiring import require, require_anchored, require_length

MOST_WRITTEN = 8  # beyond this many coordinates, equal ones are written as a sum


def validate(instance: Instance) -> None:
    objective = instance.objective
    assert isinstance(objective, Piecewise)
    require_anchored(instance, objective.anchor, objective.weights)
    if objective.normal is not None:
        require_length([objective.normal], instance.dimension, "the normal")
    validate_curves(objective, instance.dimension, "coordinate")


def validate_curves(objective: Piecewise | Coupled, count: int, what: str) -> None:
    terms = [objective.curvatures, objective.slopes, objective.levels]
    require_length(terms, len(objective.weights), "the list of terms")
    require_length([objective.knots, *objective.curvatures, *objective.slopes], count, f"the list of {what}s")
    for j, knots in enumerate(objective.knots):
        require(all(a < b for a, b in pairwise(knots)), "the knots do not increase")
        pieces = [term[j] for term in objective.curvatures + objective.slopes]
        require_length(pieces, len(knots) + 1, f"the list of pieces of {what} {j}")


def rescaled(objective: Piecewise, length: Number, value: Number) -> Piecewise:
    return Piecewise(
        anchor=times(length, objective.anchor),
        knots=times(length, objective.knots),
        curvatures=times(value / length**2, objective.curvatures),
        slopes=times(value / length, objective.slopes),
        levels=times(value, objective.levels),
        weights=objective.weights,
        normal=objective.normal and times(value / length, objective.normal),
    )


def pull_length(instance: Instance) -> float:
    objective = instance.objective
    assert isinstance(objective, Piecewise)
    if instance.domain or not objective.slopes[1:]:
        return 0.0
    first, *others = ([x for axis in term for x in axis] for term in objective.slopes)
    pull = greatest(magnitude(a - b) for other in others for a, b in zip(first, other, strict=True))
    bend = greatest(magnitude(x) for term in objective.curvatures for axis in term for x in axis)
    return floating(pull / bend) if bend else 0.0


def describe(instance: Instance) -> list[str]:
    facts = PiecewiseFacts(instance)
    objective, names = facts.objective, wording.coordinates(facts.objective.anchor)
    pairs = zip(facts.terms, objective.levels, strict=True)
    terms = [separable(curves, names, level + instance.offset) for curves, level in pairs]
    return wording.mixture(terms, objective.weights, objective.anchor, instance.runs)


def separable(curves: Sequence[Curve], names: list[str], level: Number) -> str:
    if len(curves) <= MOST_WRITTEN:
        parts = [part for curve, name in zip(curves, names, strict=True) for part in _parts(curve, name)]
        return wording.polynomial([*parts, (level, "")])
    places: dict[Curve, list[int]] = {}
    for j, curve in enumerate(curves, 1):
        places.setdefault(curve, []).append(j)
    parts = []
    for curve, own in list(places.items())[:MOST_WRITTEN]:
        if len(own) == 1:
            parts += _parts(curve, names[own[0] - 1])
        elif (each := wording.polynomial(_parts(curve, names[0][0] + "ⱼ"))) != "0":
            parts.append((1, f"Σ({each} for j = {wording.indices(own)})"))
    left_out = sum(map(len, list(places.values())[MOST_WRITTEN:]))
    return wording.polynomial([*parts, (level, ""), (min(left_out, 1), f"… ({left_out} more)")])


def _parts(curve: Curve, name: str) -> list[tuple[Number, str]]:
    arcs = _merged(curve.arcs())
    if len(arcs) == 1:
        return _monomials(arcs[0], name)
    cases = (f"{wording.polynomial(_monomials(arc, name))} if {_condition(arc, name)}" for arc in arcs)
    return [(1, f"{{{'; '.join(cases)}}}")]


def _merged(arcs: list[Arc]) -> list[Arc]:
    merged = arcs[:1]
    for arc in arcs[1:]:
        if arc[2:] == merged[-1][2:]:
            merged[-1] = merged[-1]._replace(high=arc.high)
        else:
            merged.append(arc)
    return merged


def _monomials(arc: Arc, name: str) -> list[tuple[Number, str]]:
    return [(arc.curvature / 2, f"{name}²"), (arc.slope, name), (arc.level, "")]


def _condition(arc: Arc, name: str) -> str:
    if arc.high == math.inf:
        return f"{name} ≥ {show(arc.low)}"
    return ("" if arc.low == -math.inf else f"{show(arc.low)} ≤ ") + f"{name} < {show(arc.high)}"
