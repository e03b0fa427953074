"""A `MaxAffine` objective checked, rescaled and put in words."""

from dataclasses import replace

from boundcheck.problems import wording
from boundcheck.problems.instance import Instance, MaxAffine
from boundcheck.problems.numbers import Number, times
from boundcheck.problems.requiring import require, require_anchored, require_length


def validate(instance: Instance) -> None:
    objective = instance.objective
    assert isinstance(objective, MaxAffine)
    require_anchored(instance, objective.anchor, objective.weights)
    terms = [objective.slopes, objective.intercepts, objective.multipliers]
    require_length(terms, len(objective.weights), "the list of terms")
    pieces = [*objective.slopes, *objective.intercepts, *objective.multipliers]
    require_length(pieces, len(objective.slopes[0]), "the list of pieces")
    require_length([slope for term in objective.slopes for slope in term], instance.dimension, "a slope")
    require(objective.ridge >= 0, "the ridge is negative")
    for multipliers in objective.multipliers:
        require(all(m >= 0 for m in multipliers) and sum(multipliers) == 1, "the multipliers are not convex weights")


def rescaled(objective: MaxAffine, length: Number, value: Number) -> MaxAffine:
    return replace(
        objective,
        anchor=times(length, objective.anchor),
        slopes=times(value / length, objective.slopes),
        intercepts=times(value, objective.intercepts),
        ridge=value / length**2 * objective.ridge,
    )


def describe(instance: Instance) -> list[str]:
    objective = instance.objective
    assert isinstance(objective, MaxAffine)
    names, terms = wording.coordinates(objective.anchor), []
    for slopes, intercepts in zip(objective.slopes, objective.intercepts, strict=True):
        planes = zip(slopes, intercepts, strict=True)
        texts = [wording.polynomial([*zip(slope, names, strict=True), (intercept, "")]) for slope, intercept in planes]
        parts = [(1, f"max({', '.join(texts)})"), (objective.ridge / 2, f"‖{names[0][0]}‖²"), (instance.offset, "")]
        terms.append(wording.polynomial(parts))
    return wording.mixture(terms, objective.weights, objective.anchor, instance.runs)
