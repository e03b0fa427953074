"""The whole numbers that belong to an instance: its dimension, and its number of terms."""

from contextlib import suppress

from boundcheck.errors import RunError, Unmet
from boundcheck.problems.instance import Instance
from boundcheck.program import ir
from boundcheck.search.space.formulas import Scope, names_in

# They stand beside the names of parameters, so neither is a name that a spec could use.
DIMENSION, TERMS = "the dimension", "the number of terms"
SIZE_OF_ASSUMPTION = {"dimension": DIMENSION, "finite_sum": TERMS}
LARGEST = {DIMENSION: 1_000, TERMS: 10_000}
_USUAL = 3  # every family has instances of each size up to this


def sizes_of(instance: Instance) -> dict[str, int]:
    return {DIMENSION: instance.dimension, **({TERMS: instance.term_count} if instance.term_count else {})}


def least_size(name: str, largest: int, conditions: tuple[ir.Formula, ...]) -> int | None:
    """Of a size with this name, where conditions such as d >= 10 rule out all the usual ones."""
    own, scope = [each for each in conditions if names_in(each) == {name}], Scope(None, None, is_exact=False)
    for size in range(1, largest + 1):
        with suppress(Unmet, RunError):
            if all(scope.estimate(condition, **{name: float(size)}) == 1 for condition in own):
                return size if size > _USUAL else None
    return None
