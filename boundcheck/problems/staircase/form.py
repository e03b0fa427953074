"""A `Staircase` objective checked, rescaled and put in words."""

from boundcheck.problems import wording
from boundcheck.problems.instance import Instance, Staircase
from boundcheck.problems.numbers import Number, show_point, times
from boundcheck.problems.requiring import require, require_anchored, require_length


def validate(instance: Instance) -> None:
    objective = instance.objective
    assert isinstance(objective, Staircase)
    require_anchored(instance, objective.anchor, objective.weights)
    require(instance.dimension >= 2, "a staircase needs two dimensions")
    require_length([objective.rises, objective.drops], instance.dimension - 1, "the list of rises or of drops")
    require(objective.margin >= 0 and objective.ridge >= 0, "the margin or the ridge is negative")


def rescaled(objective: Staircase, length: Number, value: Number) -> Staircase:
    rises, drops = times(value / length, (objective.rises, objective.drops))
    ridge = value / length**2 * objective.ridge
    return Staircase(times(length, objective.anchor), rises, drops, value * objective.margin, ridge)


def describe(instance: Instance) -> list[str]:
    objective = instance.objective
    assert isinstance(objective, Staircase)
    u = "u" if any(objective.anchor) else "w"
    piece = wording.polynomial([(1, f"a₁{u}₁ + … + aₖ{u}ₖ − bₖ{u}ₖ₊₁"), (-objective.margin, "k")])
    top = f"max(0, {piece} for k = 1, …, {len(objective.rises)})"
    text = wording.polynomial([(1, top), (objective.ridge / 2, f"‖{u}‖²"), (instance.offset, "")])
    profile = f"with a = {show_point(objective.rises)} and b = {show_point(objective.drops)}"
    return [*wording.mixture([text], objective.weights, objective.anchor), profile]
