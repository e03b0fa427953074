"""The base of every rewriting that turns parts of expressions into statements of their own."""

from abc import ABC, abstractmethod
from dataclasses import replace

from boundcheck.program import ir
from boundcheck.program.levels import with_levels


class Hoisting(ABC):
    """The names of new variables start with `prefix`."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.variables: dict[str, ir.Variable] = {}
        self.loops = 0  # around the statement at hand

    @abstractmethod
    def operation(self, op: ir.Op, steps: list[ir.Statement]) -> ir.Expr:
        """What takes its place. What must run first is added to `steps`."""

    def program(self, program: ir.Program) -> ir.Program:
        claim = program.claim
        body, steps = self.block(program.body), list(self.block(claim.steps))
        measured, bound, *margin = self.operands([*claim.results], steps)
        claim = replace(claim, steps=tuple(steps), measured=measured, bound=bound, margin=margin[0] if margin else None)
        return with_levels(replace(program, body=body, claim=claim, variables={**program.variables, **self.variables}))

    def block(self, block: ir.Block) -> ir.Block:
        written: list[ir.Statement] = []
        for statement in block:
            self._statement(statement, written)
        return tuple(written)

    def operands(self, exprs: list[ir.Expr], steps: list[ir.Statement]) -> list[ir.Expr]:
        return [self._expression(expr, steps) for expr in exprs]

    def with_operands(self, op: ir.Op, steps: list[ir.Statement]) -> ir.Op:
        return replace(op, args=tuple(self._expression(arg, steps) for arg in op.args))

    def stored(self, value: ir.Expr, steps: list[ir.Statement]) -> ir.Expr:
        if isinstance(value, ir.Const | ir.Input | ir.Var):
            return value
        name = self.new_name(ir.Variable(value.type, ir.Level.STATIC, ""))
        steps.append(ir.Assign(name, value))
        return ir.Var(name, value.type)

    def new_name(self, variable: ir.Variable) -> str:
        name = f"{self._prefix}{len(self.variables)}"
        self.variables[name] = replace(variable, label="")
        return name

    def _expression(self, expr: ir.Expr, steps: list[ir.Statement]) -> ir.Expr:
        if isinstance(expr, ir.Load):
            return replace(expr, index=self._expression(expr.index, steps))
        return self.operation(expr, steps) if isinstance(expr, ir.Op) else expr

    def _statement(self, statement: ir.Statement, steps: list[ir.Statement]) -> None:
        match statement:
            case ir.Assign(name, value):
                statement = ir.Assign(name, *self.operands([value], steps))
            case ir.NewTable(table, length):
                statement = ir.NewTable(table, *self.operands([length], steps))
            case ir.Store(table, index, value):
                statement = ir.Store(table, *self.operands([index, value], steps))
            case ir.For(_, start, stop, step, body):
                start, stop, step = self.operands([start, stop, step], steps)
                statement = replace(statement, start=start, stop=stop, step=step, body=self._passes(body))
            case ir.If(condition, then, otherwise):
                (condition,) = self.operands([condition], steps)
                statement = ir.If(condition, self.block(then), self.block(otherwise))
            case ir.While(condition, body):
                test: list[ir.Statement] = []
                (condition,) = self.operands([condition], test)
                steps += test
                statement = replace(statement, condition=condition, body=(*self._passes(body), *test))
        steps.append(statement)

    def _passes(self, body: ir.Block) -> ir.Block:
        self.loops += 1
        written = self.block(body)
        self.loops -= 1
        return written
