"""A `Coupled` objective checked, rescaled and put in words."""

from dataclasses import replace

from boundcheck.problems import wording
from boundcheck.problems.coupled.facts import CoupledFacts
from boundcheck.problems.instance import Coupled, Instance
from boundcheck.problems.numbers import Number, show_point, times
from boundcheck.problems.piecewise.form import MOST_WRITTEN, separable, validate_curves
from boundcheck.problems.requiring import require, require_anchored, require_length

MOST_DIMENSIONS = 64  # its eigenvalues are confirmed by exact elimination


def validate(instance: Instance) -> None:
    objective = instance.objective
    assert isinstance(objective, Coupled)
    require_anchored(instance, objective.anchor, objective.weights)
    require(instance.dimension <= MOST_DIMENSIONS, f"a coupled function has at most {MOST_DIMENSIONS} dimensions")
    require(bool(objective.directions), "there are no directions")
    require_length([*objective.directions, *objective.tilts], instance.dimension, "a direction or a tilt")
    require_length([objective.tilts], len(objective.weights), "the list of tilts")
    validate_curves(objective, len(objective.directions), "direction")


def rescaled(objective: Coupled, length: Number, value: Number) -> Coupled:
    return replace(
        objective,
        anchor=times(length, objective.anchor),
        knots=times(length, objective.knots),
        curvatures=times(value / length**2, objective.curvatures),
        slopes=times(value / length, objective.slopes),
        tilts=times(value / length, objective.tilts),
        levels=times(value, objective.levels),
    )


def describe(instance: Instance) -> list[str]:
    facts = CoupledFacts(instance)
    objective, offset = facts.objective, "u" if any(facts.anchor) else "w"
    names, terms = wording.subscripted("z", len(objective.directions)), []
    for curves, tilt, level in zip(facts.terms, objective.tilts, objective.levels, strict=True):
        slope = f" + ⟨{show_point(tilt)}, {offset}⟩" if any(tilt) else ""
        terms.append(separable(curves, names, level + instance.offset) + slope)
    rows = [f"{name} = ⟨{show_point(a)}, {offset}⟩" for name, a in zip(names, objective.directions, strict=True)]
    if len(rows) > MOST_WRITTEN:
        rows[3:] = [f"and {len(rows) - 3} more, which the witness lists"]
    return [*wording.mixture(terms, objective.weights, facts.anchor, instance.runs), f"with {', '.join(rows)}"]
