"""What is known for certain about an instance, and the case that an engine runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from boundcheck.problems.instance import Instance as Instance
from boundcheck.problems.numbers import Number, Vector


class Question(NamedTuple):
    """One assumption, asked of an instance."""

    name: str
    orders: Vector = ()
    everywhere: bool = False


@dataclass(frozen=True)
class Optimum:
    """A minimiser lies within `radius` of `point`, and F* in [low, high]. The radius is infinite if none is known."""

    point: Vector
    radius: Number
    low: Number
    high: Number
    is_minimum: bool = True  # False where F may have none, and `point` is only what `gap` is measured from


@dataclass(frozen=True)
class Certificate:
    optimum: Optimum
    constants: Mapping[Question, Number]  # the tightest known to be valid; flags that hold are not listed


@dataclass(frozen=True)
class Case:
    """All the inputs of a run. `values` holds the parameters and the constants that the assumptions name."""

    instance: Instance
    certificate: Certificate
    values: Mapping[str, Number | Vector]
    # For importance sampling: outcomes rarer than this are drawn this often, and each run is weighed to make up for it.
    least_chance: float = 0
