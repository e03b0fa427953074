"""A loop's invariants. They are left out of the program that is checked, so that no verdict can depend on them."""

from dataclasses import replace
from typing import TypeGuard

from boundcheck.program import ir
from boundcheck.program.claims import lower_claim
from boundcheck.program.expressions import Expressions
from boundcheck.program.values import Scope
from boundcheck.spec import syntax
from boundcheck.spec.theorem import Inequality


def is_invariant(node: syntax.Node) -> TypeGuard[syntax.Invariant]:
    return isinstance(node, syntax.Invariant)


def without_invariants(block: syntax.Block) -> syntax.Block:
    def bare(node: syntax.Node) -> syntax.Node:
        if isinstance(node, syntax.For | syntax.While | syntax.Def):
            return replace(node, body=without_invariants(node.body))
        if isinstance(node, syntax.If):
            return replace(node, then=without_invariants(node.then), otherwise=without_invariants(node.otherwise))
        return node

    return tuple(bare(node) for node in block if not is_invariant(node))


class Invariants:
    """Those compiled so far. A def that is called twice has each of its invariants once."""

    def __init__(self) -> None:
        self._by_offset: dict[int, ir.Invariant] = {}

    def in_order(self) -> tuple[ir.Invariant, ...]:
        return tuple(invariant for _, invariant in sorted(self._by_offset.items()))

    def lowered(self, node: syntax.Invariant, lowering: Expressions, scope: Scope) -> ir.If:
        builder, offset, (left, right) = lowering.builder, node.place.offset, node.inequality.operands
        with builder.writing() as steps:
            claim = lower_claim(Inequality(left, right, is_lower=">" in node.inequality.signs[0]), lowering, scope)
        if offset not in self._by_offset:
            measured, bound = builder.variable(ir.Type.SCALAR), builder.variable(ir.Type.SCALAR)
            flag = ir.Input(f"invariant.{offset}", ir.Type.SCALAR)
            self._by_offset[offset] = ir.Invariant(flag, replace(claim, measured=measured, bound=bound), node.text)
        invariant = self._by_offset[offset]
        names = ir.variables_in(invariant.claim.measured, invariant.claim.bound)
        return ir.If(invariant.flag, (*steps, *map(ir.Assign, names, (claim.measured, claim.bound))), ())
