"""A `Banded` objective checked, rescaled and put in words."""

from dataclasses import replace

from boundcheck.problems import wording
from boundcheck.problems.instance import Banded, Instance
from boundcheck.problems.numbers import Number, show, times
from boundcheck.problems.requiring import require, require_anchored

_LARGEST_POWER = 8


def validate(instance: Instance) -> None:
    objective = instance.objective
    assert isinstance(objective, Banded)
    require_anchored(instance, objective.anchor, objective.weights)
    require(instance.dimension >= 2, "a spectrum or a chain needs two dimensions")
    require(0 <= objective.low <= objective.high and objective.link >= 0, "the curvatures are negative or out of order")
    require(0 < abs(objective.power) <= _LARGEST_POWER, f"the power must be 1 to {_LARGEST_POWER}, or minus that")
    require(not objective.link or objective.low == objective.high, "a chain has the same curvature on every axis")


def rescaled(objective: Banded, length: Number, value: Number) -> Banded:
    low, high, link = times(value / length**2, (objective.low, objective.high, objective.link))
    return replace(objective, anchor=times(length, objective.anchor), low=low, high=high, link=link)


def describe(instance: Instance) -> list[str]:
    objective, d = instance.objective, instance.dimension
    assert isinstance(objective, Banded)
    u, level = "u" if any(objective.anchor) else "w", (instance.offset, "")
    if objective.link:
        chain = f"({u}₁² + Σ ({u}ⱼ₊₁ − {u}ⱼ)² + {wording.subscripted(u, d)[-1]}²)"
        text = wording.polynomial([(objective.link / 2, chain), (objective.low / 2, f"‖{u}‖²"), level])
    else:
        share = f"((j − 1)/{d - 1})^{objective.power}" if objective.power > 0 else f"j^({show(objective.power)})"
        rule = wording.polynomial([(objective.low, ""), (objective.high - objective.low, share)])
        text = f"{wording.polynomial([(1, f'Σ λⱼ·{u}ⱼ²/2'), level])}, with λⱼ = {rule} for j = 1, …, {d}"
    return wording.mixture([text], objective.weights, objective.anchor)
