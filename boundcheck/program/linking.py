"""A program with an instance's answers in place of its queries. The order of the draws is kept."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from boundcheck.program import ir
from boundcheck.program.levels import with_levels
from boundcheck.program.queries import QUERIES, Answer, Definitions
from boundcheck.program.rewrite import renamed, rewritten


def linked(program: ir.Program, definitions: Definitions, instead: Mapping[str, str]) -> ir.Program:
    """`instead` names the queries that are answered by the `def` of another."""
    linker, claim = _Linker(definitions, instead), program.claim
    body, steps = linker.block(program.body), list(linker.block(claim.steps))
    measured, bound, *margin = linker.operands([claim.measured, claim.bound, *filter(None, [claim.margin])], steps)
    claim = replace(claim, steps=tuple(steps), measured=measured, bound=bound, margin=margin[0] if margin else None)
    return with_levels(replace(program, body=body, claim=claim, variables={**program.variables, **linker.variables}))


def linked_formula(formula: ir.Formula, definitions: Definitions) -> ir.Formula:
    linker = _Linker(definitions, {})
    steps = list(linker.block(formula.steps))
    (value,) = linker.operands([formula.value], steps)
    return ir.Formula(tuple(steps), value, formula.text)


def _asks(*nodes: ir.Statement | ir.Expr) -> bool:
    """Whether there is any query among them."""
    return any(isinstance(node, ir.Op) and node.name in QUERIES for node in ir.walk(*nodes))


class _Linker:
    def __init__(self, definitions: Definitions, instead: Mapping[str, str]) -> None:
        self._definitions, self._instead = definitions, instead
        self.variables: dict[str, ir.Variable] = {}

    def block(self, block: ir.Block) -> ir.Block:
        written: list[ir.Statement] = []
        for statement in block:
            self._statement(statement, written)
        return tuple(written)

    def operands(self, exprs: list[ir.Expr], steps: list[ir.Statement]) -> list[ir.Expr]:
        """What must run first is added to `steps`."""
        return [self._expression(expr, steps) for expr in exprs] if _asks(*exprs) else exprs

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
                statement = replace(statement, start=start, stop=stop, step=step, body=self.block(body))
            case ir.If(condition, then, otherwise):
                (condition,) = self.operands([condition], steps)
                statement = ir.If(condition, self.block(then), self.block(otherwise))
            case ir.While(condition, body):
                test: list[ir.Statement] = []
                (condition,) = self.operands([condition], test)
                steps += test
                statement = replace(statement, condition=condition, body=(*self.block(body), *test))
        steps.append(statement)

    def _expression(self, expr: ir.Expr, steps: list[ir.Statement]) -> ir.Expr:
        """Every draw becomes a step, so what is left can be evaluated at any time before the statement."""
        if isinstance(expr, ir.Load):
            return replace(expr, index=self._expression(expr.index, steps))
        if not isinstance(expr, ir.Op):
            return expr
        args = [self._expression(arg, steps) for arg in expr.args]
        if expr.name in QUERIES:
            expr = self._answered(self._definitions.answer(self._instead.get(expr.name, expr.name)), args, steps)
        else:
            expr = replace(expr, args=tuple(args))
        return self._stored(expr, steps) if ir.draws(expr) else expr

    def _answered(self, answer: Answer, args: list[ir.Expr], steps: list[ir.Statement]) -> ir.Expr:
        reads = Counter(node for node in ir.walk(*answer.steps, answer.value) if isinstance(node, ir.Input))
        loops = any(not isinstance(statement, ir.Assign) for statement in answer.steps)
        given: dict[ir.Expr, ir.Expr] = {
            parameter: arg if reads[parameter] == 1 and not loops else self._stored(arg, steps)
            for parameter, arg in zip(answer.parameters, args, strict=True)
        }
        names = {name: self._variable(variable.type).name for name, variable in answer.variables.items()}

        def filled(expr: ir.Expr) -> ir.Expr:
            return given.get(expr, expr) if isinstance(expr, ir.Input) else expr

        steps += rewritten(renamed(answer.steps, names), filled)
        return rewritten(renamed(answer.value, names), filled)

    def _stored(self, value: ir.Expr, steps: list[ir.Statement]) -> ir.Expr:
        if isinstance(value, ir.Const | ir.Input | ir.Var):
            return value
        variable = self._variable(value.type)
        steps.append(ir.Assign(variable.name, value))
        return variable

    def _variable(self, kind: ir.Type) -> ir.Var:
        name = f"@{len(self.variables)}"
        self.variables[name] = ir.Variable(kind, ir.Level.STATIC, "")
        return ir.Var(name, kind)
