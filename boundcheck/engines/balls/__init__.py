"""Runs in floating point that carry a proven bound on their own error, at some tens of times the cost of plain ones.

A linked program is rewritten (`rewriting`) to compute a ball (`arithmetic`) in place of each number, and the tape runs
the result. What depends only on parameters and counters, and jumps, is taken from the exact engine (`decisions`).
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from boundcheck.engines.balls import decisions, rewriting
from boundcheck.engines.balls.arithmetic import TINY
from boundcheck.engines.inputs import as_float
from boundcheck.engines.tape import Tape
from boundcheck.errors import OutOfReach, RunError
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.program import ir


class Enclosed(NamedTuple):
    """Each side at the end that is safest for the claim, on each run. NaN where nothing is known."""

    measured: np.ndarray
    bound: np.ndarray
    width: np.ndarray  # the true measured side and the true bound are within this of those ends
    work: int


class Balls:
    """The runs of one case. Raises OutOfReach."""

    def __init__(self, program: ir.Program, case: Case, *, exact_work: int) -> None:
        binding = Binding(case, exact=True)
        lifted, self._tape = _rewritten(binding.shape.link(program), binding.sizes.dimension == 1)
        recorded = decisions.record(lifted, binding, exact_work)
        inputs = {node for node in self._tape.program.nodes() if isinstance(node, ir.Input)}
        extra = {given.name: _derived(given, binding) for given in inputs if given.name not in recorded}
        self._binding = Binding(case, extra | recorded, exact=True)

    def sample(self, key: int, first: int, count: int, *, max_work: int) -> Enclosed:
        try:
            samples = self._tape.samples(self._tape.job(self._binding, key, first, count, max_work))
        except RunError as error:
            raise OutOfReach(str(error)) from None
        assert samples.margin is not None
        return Enclosed(samples.measured, samples.bound, samples.margin, samples.work)


@lru_cache(16)
def _rewritten(linked: ir.Program, is_line: bool) -> tuple[ir.Program, Tape]:
    lifted = decisions.lifted(linked)
    return lifted, Tape(rewriting.on_balls(lifted, is_line=is_line), fuse_after=math.inf)


def _derived(given: ir.Input, binding: Binding) -> Any:
    """The value of an input of the rewritten program."""
    view, _, name = given.name.rpartition(rewriting.OF)
    if view == rewriting.LONGEST_SUM:
        return max(binding.sizes.dimension, binding.sizes.matrix_rows)
    value = binding.value(name)
    if view == rewriting.RADIUS:
        error = binding.error(name)
        return [_radius(x, error) for x in value] if hasattr(value, "__len__") else _radius(value, error)
    if view == rewriting.POSITIONS:
        return range(len(value))
    if given.type is not ir.Type.ARRAY:
        return value
    if not hasattr(value, "shape"):
        exact = np.array(value, dtype=object)
        value = np.frompyfunc(as_float, 1, 1)(exact).astype(float)
        is_lost = (abs(value) < TINY) & (exact != 0)
    else:
        entries = value.data if hasattr(value, "indptr") else value
        is_lost = (abs(entries) < TINY) & (entries != 0)
    if is_lost.any():
        raise OutOfReach("a number of the instance is too small for floating point")
    return abs(value) if view == rewriting.SIZES else value


def _radius(value: Any, error: Any) -> float:
    """At least the distance from the nearest float to the true value."""
    nearest = as_float(value)
    if not (math.isfinite(nearest) and error < math.inf):
        return math.inf
    is_flushed = abs(nearest) < TINY
    distance = abs(Fraction(value) - (0 if is_flushed else Fraction(nearest))) + Fraction(error)
    return math.nextafter(float(distance), math.inf) + 2 * TINY if distance else 0.0
