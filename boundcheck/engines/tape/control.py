"""How the replicates of a block get through control flow that depends on their draws.

A branch that only assigns is taken by all of them, and each keeps the result or not. Past any other such control the
replicates would part, so each gets a block to itself. Either way, a replicate makes only the draws of its own path.
"""

from dataclasses import dataclass

from boundcheck.program import ir


@dataclass(frozen=True)
class Control:
    follows_run: bool  # some of it depends on a point or a draw
    is_one_by_one: bool
    draws_vary: bool  # the number of draws, or of their outcomes, depends on earlier ones

    @staticmethod
    def of(program: ir.Program) -> "Control":
        steered = [node for node in program.nodes() if ir.steering(node)]
        parting = [node for node in steered if program.is_steered_at_random(node) and not only_assigns(node)]
        follows_run = any(program.level(x) is not ir.Level.STATIC for node in steered for x in ir.steering(node))
        return Control(follows_run, bool(parting), ir.draws(*parting))


def only_assigns(node: ir.Statement | ir.Expr) -> bool:
    return isinstance(node, ir.If) and not ir.draws(node) and not any(map(ir.may_fail, ir.walk(node)))
