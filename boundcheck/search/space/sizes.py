"""The whole numbers that belong to an instance: its dimension, and its number of terms."""

from boundcheck.problems.instance import Instance

# They stand beside the names of parameters, so neither is a name that a spec could use.
DIMENSION, TERMS = "the dimension", "the number of terms"
SIZE_OF_ASSUMPTION = {"dimension": DIMENSION, "finite_sum": TERMS}
LARGEST = {DIMENSION: 1_000, TERMS: 10_000}


def sizes_of(instance: Instance) -> dict[str, int]:
    return {DIMENSION: instance.dimension, **({TERMS: instance.term_count} if instance.term_count else {})}
