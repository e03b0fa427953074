"""A program with an instance's answers in place of its queries. The order of the draws is kept."""

from collections import Counter
from collections.abc import Mapping

from boundcheck.program import ir
from boundcheck.program.hoisting import Hoisting
from boundcheck.program.queries import QUERIES, Answer, Definitions
from boundcheck.program.rewrite import renamed, rewritten


def linked(program: ir.Program, definitions: Definitions, instead: Mapping[str, str]) -> ir.Program:
    """`instead` names the queries that are answered by the `def` of another."""
    return _Linker(definitions, instead).program(program)


def linked_formula(formula: ir.Formula, definitions: Definitions) -> ir.Formula:
    linker = _Linker(definitions, {})
    steps = list(linker.block(formula.steps))
    (value,) = linker.operands([formula.value], steps)
    return ir.Formula(tuple(steps), value, formula.text)


class _Linker(Hoisting):
    def __init__(self, definitions: Definitions, instead: Mapping[str, str]) -> None:
        super().__init__("@")
        self._definitions, self._instead = definitions, instead

    def operands(self, exprs: list[ir.Expr], steps: list[ir.Statement]) -> list[ir.Expr]:
        asks = any(isinstance(node, ir.Op) and node.name in QUERIES for node in ir.walk(*exprs))
        return super().operands(exprs, steps) if asks else exprs

    def operation(self, op: ir.Op, steps: list[ir.Statement]) -> ir.Expr:
        """Every draw becomes a step, so what is left can be evaluated at any time before the statement."""
        op = self.with_operands(op, steps)
        result: ir.Expr = op
        if op.name in QUERIES:
            result = self._answered(self._definitions.answer(self._instead.get(op.name, op.name)), op.args, steps)
        return self.stored(result, steps) if ir.draws(result) else result

    def _answered(self, answer: Answer, args: tuple[ir.Expr, ...], steps: list[ir.Statement]) -> ir.Expr:
        reads = Counter(node for node in ir.walk(*answer.steps, answer.value) if isinstance(node, ir.Input))
        loops = any(not isinstance(statement, ir.Assign) for statement in answer.steps)
        given: dict[ir.Expr, ir.Expr] = {
            parameter: arg if reads[parameter] == 1 and not loops else self.stored(arg, steps)
            for parameter, arg in zip(answer.parameters, args, strict=True)
        }
        names = {name: self.new_name(variable) for name, variable in answer.variables.items()}

        def filled(expr: ir.Expr) -> ir.Expr:
            return given.get(expr, expr) if isinstance(expr, ir.Input) else expr

        steps += rewritten(renamed(answer.steps, names), filled)
        return rewritten(renamed(answer.value, names), filled)
