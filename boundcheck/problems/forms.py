"""The forms that an objective can take. Each has a folder with its `def`s, its arrays, its facts and its genes."""

from collections.abc import Callable
from typing import Any, NamedTuple

from boundcheck.problems import banded, coupled, formula, linear, max_affine, operator, piecewise, powers, staircase
from boundcheck.problems.instance import Instance, Objective
from boundcheck.problems.numbers import Number
from boundcheck.problems.parts.part import Terms


class Form(NamedTuple):
    terms: Callable[[Any, bool], Terms]  # its part of the program; with True, no array may be rounded
    facts_of: Callable[[Instance], Any]  # `optimum`, and a method for each assumption that it can certify
    validate: Callable[[Instance], None]  # raises Unmet unless exact numbers from a file are what the type promises
    rescaled: Callable[[Any, Number, Number], Any]  # the objective of value·F(w/length)
    describe: Callable[[Instance], list[str]]
    # At w* the terms' gradients cancel, and what rounding leaves of them is as if w were off by a share of this.
    pull_length: Callable[[Instance], float] = lambda instance: 0.0


def _of(package: Any) -> Form:
    return Form(**{name: getattr(package, name) for name in Form._fields if hasattr(package, name)})


_FORMS = {
    "piecewise": _of(piecewise),
    "coupled": _of(coupled),
    "banded": _of(banded),
    "powers": _of(powers),
    "max_affine": _of(max_affine),
    "staircase": _of(staircase),
    "formula": _of(formula),
    "operator": _of(operator),
    **dict.fromkeys(("linear", "data", "gaussian"), _of(linear)),
}


def form_of(objective: Objective) -> Form:
    return _FORMS[objective.family]
