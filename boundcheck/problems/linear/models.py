"""What the rest of the package needs to do with any linear model."""

import math
from dataclasses import replace
from fractions import Fraction

from boundcheck.errors import DataError
from boundcheck.problems.dataset import MAX_COLUMNS
from boundcheck.problems.instance import Ball, Box, DataModel, GaussianModel, Instance, LinearModel, Penalty
from boundcheck.problems.linear.facts import LinearFacts
from boundcheck.problems.linear.gaussian import GaussianFacts
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import (
    Number,
    Vector,
    dot,
    floating,
    greatest,
    magnitude,
    show,
    show_chance,
    show_point,
    sqrt_above,
    times,
)
from boundcheck.problems.requiring import require, require_length, require_probabilities

Model = LinearModel | DataModel | GaussianModel

_LOSSES = {"square": "(xᵀw − y)²/2", "logistic": "log(1 + exp(−y·xᵀw))", "hinge": "max(0, 1 − y·xᵀw)"}


def facts_of(instance: Instance) -> LinearFacts | GaussianFacts:
    return GaussianFacts(instance) if isinstance(instance.objective, GaussianModel) else LinearFacts(instance)


def on_data(model: DataModel, needs: Needs) -> Instance:
    """Starts at 0. A spec that assumes a domain gets a ball around 0, at least twice as wide as w* needs.

    With an l1 penalty the ridge joins the penalty, and the domain is a box, on which the prox is still exact.
    """
    if not needs.every_column:
        model = replace(model, data=model.data.narrowed())
    if model.data.rows.shape[1] > MAX_COLUMNS:
        cause = f"has {model.data.width:,} columns, and a spec that reads every coordinate takes up to {MAX_COLUMNS:,}"
        raise DataError(cause, model.data.name)
    instance = Instance(model, (0,) * model.data.rows.shape[1])
    if needs.any("ridge") or model.l1:
        instance = replace(instance, objective=replace(model, ridge=0, l1=0), penalty=Penalty(model.l1, model.ridge))
    if not needs.constrained:
        return instance
    optimum = LinearFacts(instance).optimum()
    reach = 2 * (math.hypot(*optimum.point) + (optimum.radius if optimum.radius < math.inf else 0)) or 1
    unit = Fraction(10) ** math.floor(math.log10(reach))
    radius = math.ceil(reach / unit) * unit
    box = Box((-radius,) * instance.dimension, (radius,) * instance.dimension)
    return replace(instance, domain=box if model.l1 or needs.any("box") else Ball(instance.start, radius))


def rescaled(model: Model, length: Number, value: Number) -> Model:
    """The model of value·F(w/length). Only the square loss can follow `value`."""
    assert not isinstance(model, DataModel)
    root = sqrt_above(value) if isinstance(model, GaussianModel) or model.loss == "square" else 1

    if isinstance(model, GaussianModel):
        return GaussianModel(times(length, model.anchor), times(root / length, model.deviations), root * model.noise)
    rows = tuple(times(root / length, row) for row in model.rows)
    return replace(model, rows=rows, labels=times(root, model.labels), ridge=model.ridge * (root / length) ** 2)


def pull_length(instance: Instance) -> float:
    model = instance.objective
    if not isinstance(model, LinearModel):
        return 0.0
    sizes = [greatest(map(magnitude, row)) for row in model.rows]
    pull = sum(p * x * magnitude(y) for p, x, y in zip(model.weights, sizes, model.labels, strict=True))
    return floating(pull / (dot(model.weights, [x * x for x in sizes]) + model.ridge)) if pull else 0.0


def describe(instance: Instance) -> list[str]:
    assert isinstance(instance.objective, Model)
    return [_in_words(instance.objective), *[f"plus the constant {show(instance.offset)}"] * bool(instance.offset)]


def _in_words(model: Model) -> str:
    if isinstance(model, GaussianModel):
        inputs = f"x has independent normal entries with standard deviations {show_point(model.deviations)}"
        return f"F(w) = E {_LOSSES['square']}, where\n  {inputs}\n  y = xᵀw* + {show(model.noise)}·N(0, 1)"
    term = _LOSSES[model.loss] + (f" + {show(model.ridge)}·‖w‖²/2" if model.ridge else "")
    if isinstance(model, DataModel):
        n, d = model.data.rows.shape
        left_out = f", of which vectors leave out {model.data.width - d:,} empty ones" * (d < model.data.width)
        return f"F(w) = the mean of {term} over {model.data.name}, {n:,} rows × {model.data.width:,} columns{left_out}"
    outcomes = zip(model.weights, model.rows, model.labels, strict=True)
    lines = [f"  with probability {show_chance(p)}: x = {_shown_row(x)}, y = {show(y)}" for p, x, y in outcomes]
    return "\n".join([f"F(w) = E {term}, where", *lines])


def _shown_row(row: Vector) -> str:
    """Long rows on the axes would all look alike once they are cut short."""
    entries = [(j, x) for j, x in enumerate(row, 1) if x]
    return f"{show(entries[0][1])} on axis {entries[0][0]}" if len(row) > 8 and len(entries) == 1 else show_point(row)


def validate(instance: Instance) -> None:
    model, dimension = instance.objective, instance.dimension
    assert isinstance(model, Model)
    require(instance.noise is None, "a linear model takes no added noise")
    require(instance.runs is None, "a linear model lists all its terms")
    if isinstance(model, GaussianModel):
        require_length([model.anchor, model.deviations], dimension, "w* or the list of deviations")
        require(min(model.noise, *model.deviations) >= 0, "a standard deviation is negative")
        return
    if isinstance(model, DataModel):
        require(not model.l1, "an l1 weight belongs to the penalty")
        widths, labels = {model.data.rows.shape[1]}, set(model.data.labels.tolist())
    else:
        widths, labels = set(map(len, model.rows)), set(model.labels)
        require(len(model.rows) == len(model.labels) == len(model.weights), "every row needs one label and one weight")
        require_probabilities(model.weights, "the terms' weights")
    require(widths == {dimension}, f"every row must have {dimension} entries")
    require(model.loss == "square" or labels <= {-1, 1}, f"the {model.loss} loss needs labels ±1")
    require(model.ridge >= 0, "the ridge is negative")
