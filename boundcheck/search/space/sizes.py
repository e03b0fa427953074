"""The whole numbers that belong to an instance: its dimension, and its number of terms."""

from fractions import Fraction

from boundcheck.problems.instance import Instance
from boundcheck.program import ir

# They stand beside the names of parameters, so neither is a name that a spec could use.
DIMENSION, TERMS = "the dimension", "the number of terms"
SIZE_OF_ASSUMPTION = {"dimension": DIMENSION, "finite_sum": TERMS}
LARGEST = {DIMENSION: 1_000, TERMS: 10_000}
_BY_COORDINATE = {"total", "largest", "entry", "unit"}


def sizes_of(instance: Instance) -> dict[str, int]:
    terms = term_count(instance)
    return {DIMENSION: instance.dimension, **({TERMS: terms} if terms else {})}


def term_count(instance: Instance) -> int:
    """0 where the instance does not list its terms."""
    return len(getattr(instance.objective, "weights", ()))


def reads_coordinates(program: ir.Program) -> bool:
    """Whether it can tell one basis from another. Only then can copies of a coordinate do what one alone cannot."""
    return any(
        isinstance(node, ir.Op)
        and (node.name in _BY_COORDINATE or (node.type is ir.Type.VECTOR and _is_entry_by_entry(node)))
        for node in program.nodes()
    )


def _is_entry_by_entry(op: ir.Op) -> bool:
    if op.name == "fill":
        return op.args[0] != ir.Const(Fraction(0))
    if op.name in ("mul", "div"):
        return op.args[1].type is ir.Type.VECTOR and (op.name == "div" or op.args[0].type is ir.Type.VECTOR)
    return op.name in ir.ELEMENTWISE - {"add", "sub", "neg"}
