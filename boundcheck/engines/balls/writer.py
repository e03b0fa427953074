"""Floats of a program that is being written. Python's operators on them write the statements that do the work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from boundcheck.program import algebra, ir


class Writer:
    def __init__(self) -> None:
        self.block: list[ir.Statement] = []
        self.variables: dict[str, ir.Variable] = {}

    def of(self, value: Float | ir.Expr | float) -> Float:
        if isinstance(value, Float):
            return value
        return Float(self, value if isinstance(value, ir.Expr) else ir.Const(Fraction(value)))

    def stored(self, expr: ir.Expr) -> Float:
        """Its value now, whatever is assigned later."""
        name = f"±{len(self.variables)}"
        self.assign(name, self.of(expr))
        return Float(self, ir.Var(name, expr.type))

    def assign(self, name: str, value: Float) -> None:
        self.variables[name] = ir.Variable(value.expr.type, ir.Level.STATIC, "")
        self.block.append(ir.Assign(name, value.expr))

    def apply(self, name: str, *values: Float | ir.Expr | float, to: ir.Type | None = None) -> Float:
        """The result has the type of the operands unless another is given."""
        args = tuple(self.of(value).expr for value in values)
        return self.stored(ir.Op(name, args, to or algebra.widest(*args)))


def _operator(name: str, *, is_reflected: bool = False) -> Callable[[Float, Float | float], Float]:
    def apply(self: Float, other: Float | float) -> Float:
        a, b = (self, self.writer.of(other))[:: -1 if is_reflected else 1]
        # Most radii are 0 by construction.
        if name == "mul" and (a.is_zero or b.is_zero):
            return self.writer.of(0)
        if name in ("add", "sub") and (b.is_zero or (a.is_zero and name == "add")):
            return a if b.is_zero else b
        return self.writer.apply(name, a, b)

    return apply


@dataclass(frozen=True, eq=False)
class Float:
    """`a < b` is 0 or 1, entry by entry, and NaN if either is."""

    writer: Writer
    expr: ir.Expr

    @property
    def is_zero(self) -> bool:
        return self.expr == algebra.ZERO

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("mul")
    __sub__, __rsub__ = _operator("sub"), _operator("sub", is_reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", is_reflected=True)
    __lt__, __gt__ = _operator("below"), _operator("below", is_reflected=True)
    max, min = _operator("max"), _operator("min")

    def __neg__(self) -> Float:
        return self if self.is_zero else self.writer.apply("neg", self)

    def __abs__(self) -> Float:
        return self if self.is_zero else self.writer.apply("abs", self)

    def choose(self, then: Float | float, otherwise: Float | float) -> Float:
        """`then` where this is not 0."""
        return self.writer.of(otherwise) if self.is_zero else self.writer.apply("select", self, then, otherwise)

    def or_undefined(self, is_known: Float) -> Float:
        return is_known.choose(self, self.writer.of(algebra.undefined(ir.Type.SCALAR)))

    def like(self, other: Float) -> Float:
        """Repeated, if the other has entries."""
        return self if self.expr.type is other.expr.type else other.choose(self, self)
