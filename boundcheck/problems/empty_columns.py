"""Whether a program could tell that a data set's columns of zeros were left out.

Gradients vanish on those coordinates, and so do w0 and w*. Most programs never put anything else there.
"""

from boundcheck.program import ir

# These measure nothing, so it is harmless if they are handed a vector that is not 0 on the empty columns.
_ENTRYWISE = {*ir.ELEMENTWISE, "select", "fill"}


def sees_empty_columns(program: ir.Program) -> bool:
    if program.returned and any(assumed.name == "dimension" for assumed in program.assumptions):
        return True  # the user's code is told the dimension, which must be the length of its vectors
    formulas = [
        *program.conditions,
        *(arg for assumed in program.assumptions for arg in assumed.args),
        *(end for parameter in program.parameters for end in (parameter.low, parameter.high) if end),
    ]
    nodes = [*program.nodes(), *(node for each in formulas for node in ir.walk(*each.steps, each.value))]
    writes = [(node.name, node.value) for node in nodes if isinstance(node, ir.Assign)]
    writes += [(node.table, node.value) for node in nodes if isinstance(node, ir.Store)]
    filled: set[str] = set()
    while more := {name for name, value in writes if name not in filled and _may_fill(value, filled)}:
        filled |= more
    operations = [node for node in nodes if isinstance(node, ir.Op) and node.name not in _ENTRYWISE]
    has_points = any(parameter.kind == "point" for parameter in program.parameters)
    return any(
        op.name in ("entry", "unit")
        or (op.name == "largest" and has_points)
        or any(arg.type is ir.Type.VECTOR and _may_fill(arg, filled) for arg in op.args)
        for op in operations
    )


def _may_fill(expr: ir.Expr, filled: set[str]) -> bool:
    """Whether its value on an empty column may be other than 0. A number stands for itself in every entry."""
    if expr.type is ir.Type.SCALAR:
        return not (isinstance(expr, ir.Const) and expr.value == 0)
    if not isinstance(expr, ir.Op):
        return ir.variable_of(expr) in filled
    match expr.name, expr.args:
        case "exp" | "log", _:
            return True
        case "mul", (a, b):
            return _may_fill(a, filled) and _may_fill(b, filled)
        case "div", (a, _):
            return _may_fill(a, filled)
        case "pow" | "min", (a, ir.Const(value)) if value > 0:
            return _may_fill(a, filled)
        case "pow", _:
            return True
        case "select", (_, a, b):
            return _may_fill(a, filled) or _may_fill(b, filled)
    return expr.name in _ENTRYWISE and any(_may_fill(arg, filled) for arg in expr.args)
