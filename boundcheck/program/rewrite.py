"""Copies of a program with some expressions replaced."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from boundcheck.program import ir

Node = TypeVar("Node")


def rewritten(node: Node, rule: Callable[[ir.Expr], ir.Expr]) -> Node:
    """An expression, statement, block or claim with `rule` applied to every expression, innermost first."""
    if isinstance(node, tuple):
        return tuple(rewritten(part, rule) for part in node)  # type: ignore[return-value]
    if not isinstance(node, ir.Expr | ir.Statement | ir.Claim):
        return node
    copy: Any = replace(node, **{field.name: rewritten(getattr(node, field.name), rule) for field in fields(node)})
    return rule(copy) if isinstance(copy, ir.Expr) else copy  # type: ignore[return-value]


def renamed(node: Node, names: Mapping[str, str]) -> Node:
    """With other names for its variables and tables."""
    if isinstance(node, tuple):
        return tuple(renamed(part, names) for part in node)  # type: ignore[return-value]
    if isinstance(node, str):
        return names.get(node, node)  # type: ignore[return-value]
    if isinstance(node, ir.Input) or not isinstance(node, ir.Expr | ir.Statement):
        return node
    return replace(node, **{field.name: renamed(getattr(node, field.name), names) for field in fields(node)})
