"""Control flow for every engine that walks the program. A subclass supplies the arithmetic."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cache
from typing import Any

from boundcheck.errors import RunError, TooMuchWork
from boundcheck.program import ir

_method_of = cache("op_{}".format)


class Interpreter(ABC):
    """The operation `name` is the method `op_name`, called with the values of its arguments."""

    def __init__(self, inputs: dict[str, Any], *, max_steps: int) -> None:
        self.inputs = inputs
        self.env: dict[str, Any] = {}
        self.steps = 0  # passes through any loop body
        self.max_steps = max_steps

    @abstractmethod
    def number(self, value: Fraction | int) -> Any:
        """A literal or a counter, as one of this engine's scalars."""

    @abstractmethod
    def whole(self, value: Any) -> int:
        """A limit of `range` or an index. Raises RunError if it is not a whole number."""

    @abstractmethod
    def truth(self, value: Any) -> bool:
        """The condition of a `while` or an `if` statement."""

    def evaluate(self, expr: ir.Expr) -> Any:
        # These two are most of any run, and `match` is slow.
        if type(expr) is ir.Op:
            return getattr(self, _method_of(expr.name))(*map(self.evaluate, expr.args))
        if type(expr) is ir.Var:
            return self.env[expr.name]
        match expr:
            case ir.Input(name):
                return self.inputs[name]
            case ir.Const(value):
                return self.number(value)
            case ir.Load(table, index) if type(self.env[table]) is dict:
                if (label := self.whole(self.evaluate(index))) not in self.env[table]:
                    raise RunError(ir.never_assigned(table, label))
                return self.env[table][label]
            case ir.Load(table, index):
                entry = self.env[table][self._position(table, self.evaluate(index))]
                return self._zero(expr.type) if entry is None else entry

    def formula(self, formula: ir.Formula) -> Any:
        self.run(formula.steps)
        return self.evaluate(formula.value)

    def run(self, block: ir.Block) -> None:
        for statement in block:
            self.execute(statement)

    def execute(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign(name, value):
                self.env[name] = self.evaluate(value)
            case ir.Store(table, index, value):
                position = self._position(table, self.evaluate(index))
                self.env[table][position] = self.evaluate(value)
            case ir.NewTable(table, ir.INFINITY):
                self.env[table] = {}
            case ir.NewTable(table, length):
                entries = max(0, self.whole(self.evaluate(length)))
                self._stop_if_past(entries)
                self.env[table] = [None] * entries
            case ir.For(counter, start, stop, step, body):
                first, last, stride = (self.whole(self.evaluate(limit)) for limit in (start, stop, step))
                if stride == 0:
                    raise RunError("the step of range() is 0")
                self._stop_if_past((last - first) // stride)
                for count in range(first, last, stride):
                    self.env[counter] = self.number(count)
                    self.iterate(body)
            case ir.While(condition, body):
                while self.holds(condition):
                    self.iterate(body)
            case ir.If(condition, then, otherwise):
                self.run(then if self.holds(condition) else otherwise)

    def holds(self, condition: ir.Expr) -> bool:
        return self.truth(self.evaluate(condition))

    def iterate(self, body: ir.Block) -> None:
        """One pass through a loop's body."""
        self._stop_if_past(1)
        self.steps += 1
        self.run(body)

    def _stop_if_past(self, more_steps: int) -> None:
        if self.steps + more_steps > self.max_steps:
            raise TooMuchWork(f"a run takes more than {self.max_steps:,} steps")

    def _position(self, table: str, index: Any) -> int:
        position, length = self.whole(index), len(self.env[table])
        if not 0 <= position < length and type(self.env[table]) is not dict:
            raise RunError(f"index {position} is outside a table of {length} entries")
        return position

    def _zero(self, kind: ir.Type) -> Any:
        zero = ir.Const(Fraction(0))
        return self.evaluate(zero if kind is ir.Type.SCALAR else ir.Op("fill", (zero,), kind))
