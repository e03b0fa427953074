"""Text to syntax. Python's parser arranges placeholders, and a whitelist turns its tree into ours. Nothing is run."""

import ast
import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile

from boundcheck.errors import SpecError
from boundcheck.spec import numbers, syntax
from boundcheck.spec.source import Place, Source
from boundcheck.spec.syntax import Block, Node
from boundcheck.spec.tokens import Line, Token, lines_of

MAX_DEPTH = 100
_REMEMBERED = 256  # a check and its report read one text many times

_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "^"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "-"},
}
_NO_LISTS = "a spec has no lists: assign a sequence's entries, as in `x[0] = w0`, or write table(… for i in range(n))"
_REFUSALS: dict[type, str] = {
    ast.List: _NO_LISTS,
    ast.ListComp: _NO_LISTS,
    ast.Slice: "a spec has no slices",
    ast.Compare: "`in` belongs only in `for … in range(…)` and in [parameters]",
    ast.GeneratorExp: "`… for t in range(…)` must be the only argument of sum, min, max or table",
    ast.Break: "`break` must be inside a loop",
    ast.Continue: "`continue` must be inside a loop",
    ast.Expr: "this value is not used: assign it to a name",
    ast.FunctionDef: "a def cannot stand inside a loop or an `if`",
    ast.Return: "`return` needs a value, and must be inside a def",
}
_STARRED = re.compile(r"\b([wF])[_^]?[*∗]\s*(?:[-+),\]‖<>=≤≥]|$)", re.MULTILINE)
_TOO_DEEP = f"this is nested or chained more than {MAX_DEPTH} deep; give its parts names"


@lru_cache(_REMEMBERED)
def parse_formula(source: Source) -> Node:
    lines = lines_of(source, is_formula=True)
    if not lines:
        raise source.error("a formula is expected here")
    reader = _Reader(source, lines, [0])
    tree = reader.tree("eval")
    assert isinstance(tree, ast.Expression)
    return reader.expression(tree.body, 0)


@lru_cache(_REMEMBERED)
def parse_algorithm(source: Source) -> Block:
    lines = lines_of(source, is_formula=False)
    if set("".join(line.indent for line in lines)) != {" ", "\t"}:
        return _algorithm(source, lines, 4)
    readings = set()
    for tab in (2, 4, 8):
        with suppress(SpecError):
            readings.add(_algorithm(source, lines, tab))
    if len(readings) > 1:
        offset = next(line.tokens[0].offset for line in lines if "\t" in line.indent)
        raise source.error("the meaning depends on the width of a tab; indent with tabs or spaces alone", offset)
    return readings.pop() if readings else _algorithm(source, lines, 4)


def _algorithm(source: Source, lines: list[Line], tab: int) -> Block:
    widths = [len(line.indent.expandtabs(tab)) for line in lines]
    margin = min(widths, default=0)
    ranks = {width: rank for rank, width in enumerate(sorted({margin, *widths}))}
    reader = _Reader(source, lines, [ranks[width] for width in widths])
    tree = reader.tree("exec")
    assert isinstance(tree, ast.Module)
    return reader.block(tree.body, 0, may_define=True, may_return=False)


def _with_generators_bracketed(tokens: list[Token]) -> list[Token]:
    """Python reads `E[(… for i in terms)]`, but not `E[… for i in terms]`."""
    result: list[Token] = []
    opened: list[int] = []
    for token in tokens:
        sign = token.text if token.kind == "sign" else ""
        if sign == "for" and opened and result[opened[-1]].text == "[" and result[opened[-1] - 1].text in ("E", "P"):
            result.insert(opened[-1] + 1, Token("sign", "(", result[opened[-1]].offset))
            opened.append(opened[-1] + 1)
        if sign == "]" and result[opened[-1]].text == "(":
            result.append(Token("sign", ")", token.offset))
            opened.pop()
        if sign in ("(", "["):
            opened.append(len(result))
        elif sign in (")", "]"):
            opened.pop()
        result.append(token)
    return result


class _Reader:
    def __init__(self, source: Source, lines: list[Line], indents: list[int]) -> None:
        self._source = source
        self._operands: dict[str, Token] = {}
        self._columns: list[dict[int, Token]] = []
        self._loops = 0  # around the statement at hand
        self._python = "\n".join(self._spell(line, indent) for line, indent in zip(lines, indents, strict=True))

    def _spell(self, line: Line, indent: int) -> str:
        """Every name and number becomes an ASCII placeholder, so that Python has no opinion on any of them."""
        spelled, columns = " " * indent, {}
        for token in _with_generators_bracketed(line.tokens):
            word = "assert" if (token.kind, token.text) == ("sign", "invariant") else token.text
            if token.kind != "sign":
                word = f"_{len(self._operands)}"
                self._operands[word] = token
            columns[len(spelled)] = token
            spelled += word + " "
        self._columns.append(columns)
        return spelled

    def tree(self, mode: str) -> ast.AST:
        try:
            return ast.parse(self._python, mode=mode)
        except SyntaxError as error:
            raise self._explained(error) from None
        except (RecursionError, MemoryError):
            raise self._source.error(_TOO_DEEP) from None

    def _explained(self, error: SyntaxError) -> SpecError:
        columns = self._columns[min(error.lineno or 1, len(self._columns)) - 1]
        column = error.offset - 1 if error.offset else max(columns) + 1
        token = next((token for start, token in columns.items() if start >= column), None)
        cause = re.sub(r" on line \d+", "", error.msg)
        if cause == "invalid syntax":
            cause = f"`{token.text}` is not expected here" if token else "something is missing after this"
        if starred := _STARRED.search(self._source.text):
            cause += f"; write {starred[1]}* as `{starred[1]}_star`"
        return self._source.error(cause, (token or columns[max(columns)]).offset)

    def _place(self, node: ast.expr | ast.stmt | ast.keyword | ast.arg) -> Place:
        return Place(self._source, self._columns[node.lineno - 1][node.col_offset].offset)

    def _refusal(self, node: ast.expr | ast.stmt) -> SpecError:
        return self._place(node).error(_REFUSALS.get(type(node), "this is not part of the language"))

    def _name(self, placeholder: str) -> str:
        token = self._operands[placeholder]
        if token.kind != "name":
            raise self._source.error("a name is expected here; write a product with *", token.offset)
        return token.text

    def block(self, nodes: list[ast.stmt], depth: int, *, may_define: bool = False, may_return: bool) -> Block:
        statements = (node for node in nodes if not isinstance(node, ast.Pass))
        return tuple(self._statement(node, depth + 1, may_define, may_return) for node in statements)

    def _statement(self, node: ast.stmt, depth: int, may_define: bool, may_return: bool) -> Node:
        place = self._place(node)
        match node:
            case ast.Assign(targets, value):
                names = tuple(self._target(target, depth) for target in targets)
                return syntax.Assign(place, names, self.expression(value, depth))
            case ast.AugAssign(target, op, value):
                updated = self._target(target, depth)
                assert isinstance(updated, syntax.Name | syntax.Index)
                return syntax.Update(place, updated, _SIGNS[type(op)], self.expression(value, depth))
            case ast.For(target, limits, body, []):
                counter, span = self._counting(target, limits, depth)
                return syntax.For(place, counter, span, self._loop_body(body, depth, may_return))
            case ast.While(test, body, []):
                return syntax.While(place, self.expression(test, depth), self._loop_body(body, depth, may_return))
            case ast.If(test, then, otherwise):
                condition = self.expression(test, depth)
                branches = (self.block(branch, depth, may_return=may_return) for branch in (then, otherwise))
                return syntax.If(place, condition, *branches)
            case ast.Return(ast.expr() as value) if may_return:
                return syntax.Return(place, self.expression(value, depth))
            case ast.Break() if self._loops:
                return syntax.Break(place)
            case ast.Continue() if self._loops:
                return syntax.Continue(place)
            case ast.FunctionDef() if may_define:
                return self._definition(node, depth)
        if self._is_invariant(node):
            raise place.error("an invariant belongs at the top of a loop's body, before its other statements")
        raise self._refusal(node)

    def _is_invariant(self, node: ast.stmt) -> bool:
        return isinstance(node, ast.Assert) and self._columns[node.lineno - 1][node.col_offset].text == "invariant"

    def _loop_body(self, nodes: list[ast.stmt], depth: int, may_return: bool) -> Block:
        invariants = tuple(self._invariant(node, depth + 1) for node in takewhile(self._is_invariant, nodes))
        self._loops += 1
        body = self.block(nodes[len(invariants) :], depth, may_return=may_return)
        self._loops -= 1
        return invariants + body

    def _invariant(self, node: ast.stmt, depth: int) -> Node:
        assert isinstance(node, ast.Assert)
        place = self._place(node)
        match self.expression(node.test, depth):
            case syntax.Comparison(_, ("<=" | "<" | ">=" | ">",)) as inequality if node.msg is None:
                if any(isinstance(part, syntax.Mean) and part.is_probability for part in syntax.walk(inequality)):
                    raise place.error("an invariant may use E[…], but not P[…]")
                return syntax.Invariant(place, inequality, self._text_after_keyword(node))
        raise place.error("an invariant is one inequality; write several, each on a line of its own")

    def _text_after_keyword(self, node: ast.stmt) -> str:
        columns = self._columns[node.lineno - 1]
        first, *_, last = (
            token.offset for column, token in columns.items() if node.col_offset < column < (node.end_col_offset or 0)
        )
        text = self._source.text[first:last] + re.split("[#;\n]", self._source.text[last:], maxsplit=1)[0]
        return " ".join(re.sub(r"#.*|\\", "", text).split())

    def _definition(self, node: ast.FunctionDef, depth: int) -> Node:
        place, args = self._place(node), node.args
        names = tuple(self._name(arg.arg) for arg in args.args)
        is_unusual = args.posonlyargs or args.kwonlyargs or args.vararg or args.kwarg or len(set(names)) < len(names)
        if is_unusual or any(arg.annotation for arg in args.args):
            raise place.error("the parameters of a def must be different plain names, with or without defaults")
        body = self.block(node.body, depth, may_define=True, may_return=True)
        return syntax.Def(place, self._name(node.name), names, self._each(args.defaults, depth), body)

    def _target(self, node: ast.expr, depth: int) -> Node:
        if isinstance(node, ast.Tuple):
            return syntax.Tuple(self._place(node), tuple(self._target(item, depth + 1) for item in node.elts))
        match target := self.expression(node, depth):
            case syntax.Name() | syntax.Index(base=syntax.Name()):
                return target
        raise target.place.error("only a name, or an entry such as z[i], can be assigned")

    def _counting(self, target: ast.expr, limits: ast.expr, depth: int) -> tuple[str, syntax.Range]:
        match self.expression(target, depth), self.expression(limits, depth):
            case syntax.Name(name=counter), syntax.Call(place, "range", args, ()) if 1 <= len(args) <= 3:
                zero, one = (syntax.Number(place, Fraction(value), str(value)) for value in (0, 1))
                start, stop, step = (zero, args[0], one) if len(args) == 1 else (*args, one)[:3]
                return counter, syntax.Range(place, start, stop, step)
        raise self._place(target).error("a loop has the form `for t in range(…)`, with one to three limits")

    def _each(self, nodes: Sequence[ast.expr], depth: int) -> tuple[Node, ...]:
        if len(nodes) > MAX_DEPTH:
            raise self._place(nodes[0]).error(f"at most {MAX_DEPTH} values may be listed")
        return tuple(self.expression(node, depth) for node in nodes)

    def expression(self, node: ast.expr, depth: int) -> Node:
        place, depth = self._place(node), depth + 1
        if depth > MAX_DEPTH:
            raise place.error(_TOO_DEEP)
        match node:
            case ast.Name(placeholder):
                return self._operand(self._operands[placeholder], place)
            case ast.Constant(bool(truth)):
                return syntax.Number(place, Fraction(truth), str(truth))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.expression(operand, depth)
            case ast.UnaryOp(op, operand):
                return syntax.Unary(place, _SIGNS[type(op)], self.expression(operand, depth))
            case ast.BinOp(left, op, right):
                return syntax.Binary(
                    place, _SIGNS[type(op)], self.expression(left, depth), self.expression(right, depth)
                )
            case ast.BoolOp(op, values):
                joined, *rest = self._each(values, depth + len(values) - 2)
                for value in rest:
                    joined = syntax.Binary(place, _SIGNS[type(op)], joined, value)
                return joined
            case ast.Compare(left, ops, rest) if all(type(op) in _SIGNS for op in ops):
                return syntax.Comparison(place, tuple(_SIGNS[type(op)] for op in ops), self._each([left, *rest], depth))
            case ast.IfExp(test, then, otherwise):
                return syntax.Choice(place, *self._each([test, then, otherwise], depth))
            case ast.Tuple(items) if items:
                return syntax.Tuple(place, self._each(items, depth))
            case ast.Subscript(ast.Name(name), ast.GeneratorExp() as each) if self._name(name) in ("E", "P"):
                return self._mean_over_terms(self._name(name), each, place, depth)
            case ast.Subscript(base, index):
                indexed, inside = self._each([base, index], depth)
                if isinstance(indexed, syntax.Name) and indexed.name in ("E", "P"):
                    return syntax.Mean(place, inside, is_probability=indexed.name == "P")
                return syntax.Index(place, indexed, inside)
            case ast.Call():
                return self._call(node, place, depth)
        raise self._refusal(node)

    def _mean_over_terms(self, name: str, node: ast.GeneratorExp, place: Place, depth: int) -> Node:
        match node.generators:
            case [ast.comprehension(ast.Name(term), ast.Name(over), [], 0)] if self._name(over) == "terms":
                return syntax.Mean(place, self.expression(node.elt, depth), name == "P", self._name(term))
        raise place.error(f"the mean over a random term is written {name}[… for i in terms]")

    def _operand(self, token: Token, place: Place) -> Node:
        if token.kind == "name":
            return syntax.Name(place, token.text)
        try:
            return syntax.Number(place, numbers.literal(token.text), token.text)
        except numbers.TooLarge as error:
            raise place.error(str(error)) from None

    def _call(self, node: ast.Call, place: Place, depth: int) -> Node:
        if not isinstance(node.func, ast.Name):
            raise place.error("only a name can be called; write a product with *")
        name = self._name(node.func.id)
        match node.args:
            case [ast.GeneratorExp(body, [loop, *more])] if not node.keywords:
                if more or loop.ifs or loop.is_async:
                    raise place.error("write one `for` and no filter here: nest the sums, and use `a if c else 0`")
                return syntax.Fold(
                    place, name, *self._counting(loop.target, loop.iter, depth), self.expression(body, depth)
                )
        keywords = []
        for keyword in node.keywords:
            if keyword.arg is None:
                raise self._place(keyword).error("arguments cannot be unpacked")
            value = self.expression(keyword.value, depth)
            keywords.append(syntax.Keyword(self._place(keyword), self._name(keyword.arg), value))
        return syntax.Call(place, name, self._each(node.args, depth), tuple(keywords))
