"""The ordinary program whose claim is one of a spec's invariants, so that the search can test it."""

from dataclasses import replace

from boundcheck.program import ir
from boundcheck.program.algebra import ONE, ZERO, apply
from boundcheck.program.rewrite import rewritten
from boundcheck.program.tidy import tidied, written_by

# The parameter that says when the invariant is read: at entry, or after that many steps. No spec can spell it.
STEPS = "steps taken"

_SCALAR = ir.Type.SCALAR
_READINGS, _NEXT = ir.Var("readings.invariant", _SCALAR), ir.Var("next.invariant", _SCALAR)


def loop_of(program: ir.Program, number: int) -> ir.For | None:
    """The invariant's loop, if it counts by 1 between formulas of the parameters and runs just once."""
    flag = program.invariants[number - 1].flag
    holders = [statement for statement in program.body if flag in ir.walk(statement)]
    match holders:
        case [ir.For(_, start, stop, ir.Const(1), body) as loop] if not any(ir.variables_in(start, stop)):
            return loop if any(isinstance(part, ir.If) and part.condition == flag for part in body) else None
    return None


def with_invariant_as_claim(program: ir.Program, number: int) -> ir.Program:
    """`program` is annotated, and `number` counts from 1. A run with fewer readings than are asked for gives 0 ≤ 0."""
    invariant, flags = program.invariants[number - 1], [each.flag for each in program.invariants]

    def reading(steps: ir.Block) -> ir.Block:
        is_wanted = apply("eq", _READINGS, ir.Input(STEPS, _SCALAR))
        return ir.If(is_wanted, steps, ()), ir.Assign(_READINGS.name, apply("add", _READINGS, ONE))

    def changed(block: ir.Block) -> ir.Block:
        result: list[ir.Statement] = []
        for statement in block:
            if isinstance(statement, ir.If) and statement.condition in flags:
                result += reading(statement.then) if statement.condition == invariant.flag else ()
            elif isinstance(statement, ir.If):
                result.append(replace(statement, then=changed(statement.then), otherwise=changed(statement.otherwise)))
            elif isinstance(statement, ir.For | ir.While):
                own = [part for part in statement.body if isinstance(part, ir.If) and part.condition == invariant.flag]
                before, steps = _at_exit(statement, own[0].then) if own else ((), ())
                result += [*before, replace(statement, body=changed(statement.body)), *(reading(steps) if own else ())]
            else:
                result.append(statement)
        return tuple(result)

    claim, loop = invariant.claim, loop_of(program, number)
    names = [*ir.variables_in(claim.measured, claim.bound), _READINGS.name]
    start = tuple(ir.Assign(name, ZERO) for name in names)
    (body,) = tidied([start + changed(program.body)], [claim.measured, claim.bound], _named(program))
    counters = {var.name: ir.Variable(_SCALAR, ir.Level.STATIC, "") for var in (_READINGS, _NEXT)}
    most = (
        ir.Formula((), apply("max", ZERO, apply("sub", loop.stop, loop.start)), "the loop's length") if loop else None
    )
    steps = ir.Parameter(STEPS, "integer", ir.Formula((), ZERO, "0"), most)
    variables, parameters = {**program.variables, **counters}, (*program.parameters, steps)
    return replace(program, body=body, claim=claim, variables=variables, parameters=parameters, invariants=())


def _named(program: ir.Program) -> set[str]:
    """The vectors stay, so that a counterexample can show its iterates."""
    names = filter(None, map(written_by, ir.walk(*program.body)))
    return {name for name in names if program.variables[name].label and program.variables[name].type is not _SCALAR}


def _at_exit(loop: ir.For | ir.While, steps: ir.Block) -> tuple[ir.Block, ir.Block]:
    """What to compute before the loop, and the invariant's steps with the counter at its next value."""
    if isinstance(loop, ir.While):
        return (), steps
    passes = apply("max", ZERO, apply("ceil", apply("div", apply("sub", loop.stop, loop.start), loop.step)))
    counter = ir.Var(loop.counter, _SCALAR)
    before = ir.Assign(_NEXT.name, apply("add", loop.start, apply("mul", loop.step, passes)))
    return (before,), rewritten(steps, lambda expr: _NEXT if expr == counter else expr)
