"""Importance sampling: a linked program that draws rare outcomes more often, and weighs each run to make up for it."""

from dataclasses import replace

from boundcheck.program import ir
from boundcheck.program.algebra import ONE
from boundcheck.program.hoisting import Hoisting
from boundcheck.program.levels import with_levels

# Before the name of an array of chances: the chances that are used, and the true ones over those.
PROPOSED, LIKELIHOOD = "~proposed ", "~likelihood "
_WEIGHT = ir.Var("~weight", ir.Type.SCALAR)


def tilted(program: ir.Program) -> ir.Program:
    """Each side of the claim keeps its mean."""
    result = _Tilting("~").program(program)
    measured, bound = (
        ir.Op("mul", (side, _WEIGHT), side.type) if program.level(old) is ir.Level.RANDOM else side
        for side, old in ((result.claim.measured, program.claim.measured), (result.claim.bound, program.claim.bound))
    )
    variables = {**result.variables, _WEIGHT.name: ir.Variable(_WEIGHT.type, ir.Level.RANDOM, "")}
    body, claim = (ir.Assign(_WEIGHT.name, ONE), *result.body), replace(result.claim, measured=measured, bound=bound)
    return with_levels(replace(result, body=body, claim=claim, variables=variables))


class _Tilting(Hoisting):
    def operation(self, op: ir.Op, steps: list[ir.Statement]) -> ir.Expr:
        if op.name not in ("pick", "pick_row"):
            return self.with_operands(op, steps)
        *rows, chances = op.args
        assert isinstance(chances, ir.Input)
        proposed, likelihoods = (replace(chances, name=view + chances.name) for view in (PROPOSED, LIKELIHOOD))
        drawn = self.stored(ir.Op("pick", (proposed,), ir.Type.SCALAR), steps)
        likelihood = ir.Op("item", (likelihoods, drawn), ir.Type.SCALAR)
        steps.append(ir.Assign(_WEIGHT.name, ir.Op("mul", (_WEIGHT, likelihood), ir.Type.SCALAR)))
        return ir.Op("row", (*rows, drawn), op.type) if rows else drawn
