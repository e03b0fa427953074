"""The small checks from which an instance's validation is made. Each raises Unmet."""

from collections.abc import Sequence

from boundcheck.errors import Unmet
from boundcheck.problems import domains
from boundcheck.problems.instance import Instance
from boundcheck.problems.numbers import Vector


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise Unmet(fault)


def require_length(items: Sequence[Sequence], length: int, what: str) -> None:
    for item in items:
        require(len(item) == length, f"{what} has {len(item)} entries instead of {length}")


def require_probabilities(weights: Vector, what: str) -> None:
    require(all(weight > 0 for weight in weights) and sum(weights) == 1, f"{what} are not positive with sum 1")


def require_anchored(instance: Instance, anchor: Vector, weights: Vector) -> None:
    """Of an objective that is built around its minimiser."""
    require_length([anchor], instance.dimension, "w*")
    require(domains.contains(instance.domain, anchor), "w* is outside the domain")
    require_probabilities(weights, "the terms' weights")
