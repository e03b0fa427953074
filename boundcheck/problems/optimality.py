"""The last step of every proof that the anchor is a minimiser, once the objective is bounded below by a plane."""

from collections.abc import Sequence

from boundcheck.problems import domains
from boundcheck.problems.instance import Box, Instance
from boundcheck.problems.numbers import Number, Vector, at_most, dot, net, sqrt_above


def is_least_at(instance: Instance, anchor: Vector, *slopes: Sequence[Number]) -> bool:
    """Whether the anchor minimises ⟨slope, w⟩ plus the penalty on the domain. The slope is the sum of `slopes`."""
    penalty, domain = instance.penalty, instance.domain
    parts = list(slopes)
    if penalty.ridge:
        parts.append([penalty.ridge * x for x in anchor])
    if penalty.l2 and any(anchor):
        length = sqrt_above(dot(anchor, anchor))
        if not at_most(length * length, dot(anchor, anchor)):
            return False  # the minimum would be irrational
        parts.append([penalty.l2 * x / length for x in anchor])
    columns = list(zip(*parts, strict=True)) or [(0,)] * len(anchor)
    if penalty.l2 and not any(anchor):
        slope = [net(*column) for column in columns]
        if at_most(dot(slope, slope), penalty.l2**2):
            return True
    if not isinstance(domain, Box | None):
        # Such a domain never has a penalty that acts entry by entry.
        return domains.extent(domain, tuple(net(*column) for column in columns), anchor)[0] >= 0
    for x, (low, high), column in zip(anchor, domains.spans(domain, anchor), columns, strict=True):
        left, right = penalty.slopes_beside(x)
        if (high > 0 and net(*column, right) < 0) or (low < 0 and net(*column, left) > 0):
            return False
    return True
