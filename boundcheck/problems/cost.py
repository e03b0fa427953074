"""What a large instance costs to build and certify, so that a search can charge for it."""

from boundcheck.problems.instance import Banded, Coupled, Instance, MaxAffine, Operator, Simplex, Staircase

# How many numbers take as long as the whole of a small instance: those given by a rule, and pieces that are listed.
_BY_RULE, _LISTED = 150, 24
_SMALL = 12
_SOLVED = 2e6  # the cube of the dimension at which solving for a minimiser takes as long


def extra_cost(instance: Instance) -> float:
    """As a multiple of the cost of a small instance. Terms in runs count once for each kind."""
    objective, dimension = instance.objective, instance.dimension
    if isinstance(objective, Banded | Staircase) or _is_wide_simplex(instance):
        return dimension / _BY_RULE
    terms = len(getattr(objective, "weights", ()))
    if isinstance(objective, Operator):
        return (terms + 2 ** len(objective.ramps)) * dimension**2 / _BY_RULE
    if isinstance(objective, Coupled):
        return len(objective.directions) * (terms / _LISTED + dimension / _BY_RULE)
    if objective.family == "linear":
        return max(dimension * terms - _SMALL, 0) / _BY_RULE + dimension**3 / _SOLVED
    return max(dimension * terms - _SMALL, 0) / _LISTED


def _is_wide_simplex(instance: Instance) -> bool:
    objective = instance.objective
    is_few_planes = isinstance(objective, MaxAffine) and sum(map(len, objective.slopes)) <= 2
    return is_few_planes and isinstance(instance.domain, Simplex)
