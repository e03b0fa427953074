"""A theorem as it was understood, in words and symbols, for every format to lay out."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from string import Formatter
from typing import NamedTuple

from boundcheck.errors import SpecError
from boundcheck.evidence.results import Result
from boundcheck.memo import by_identity
from boundcheck.program import ir
from boundcheck.program.compiler import compile_spec
from boundcheck.program.horizon import horizon_name
from boundcheck.program.library import sources_used
from boundcheck.program.names import assigned, free_values
from boundcheck.report import reading, spelling, typeset, words
from boundcheck.spec import syntax
from boundcheck.spec.assumptions import KINDS
from boundcheck.spec.loader import from_table
from boundcheck.spec.model import Spec
from boundcheck.spec.theorem import Assumption, Inequality, Interval, Theorem, parse_spec
from boundcheck.spec.universal import Universal

MOST_PREPARED = 1024  # results whose parts of a report are kept


class Math(NamedTuple):
    latex: str  # it holds nothing of the spec but names and numbers
    text: str


class Code(NamedTuple):
    text: str


Piece = str | Math | Code


class Line(NamedTuple):
    pieces: tuple[Piece, ...]
    depth: int = 0
    keyword: str = ""

    @property
    def text(self) -> str:
        pieces = "".join(piece if isinstance(piece, str) else piece.text for piece in self.pieces)
        return "    " * self.depth + f"{self.keyword} {pieces}".strip()


class Row(NamedTuple):
    label: str
    lines: list[Line]
    runs_on: bool = False  # its lines are short, and may share one


class Claim(NamedTuple):
    inequality: Inequality
    over: tuple[tuple[str, syntax.Range], ...] = ()  # it is claimed for each value of these counters


@dataclass(frozen=True)
class Statement:
    rows: list[Row]
    library: dict[str, str]  # the source of each def that it calls

    def labelled(self) -> list[tuple[str, str]]:
        return [(row.label, "\n".join(line.text for line in row.lines)) for row in self.rows]


def claims_of(theorem: Theorem) -> list[Claim]:
    """All of them must hold. Nothing else in the reports reads a theorem's claim."""
    return [Claim(claim, tuple((each.name, each.range) for each in claim.counters)) for claim in theorem.claims]


def statement_of(result: Result, width: int = typeset.PAPER) -> Statement | None:
    """None if the result carries no spec that can be read."""
    try:
        return _Writer(*_read(result), width).statement(in_detail=False)
    except (SpecError, RecursionError):
        return None


@partial(by_identity, remembered=MOST_PREPARED)
def _read(result: Result) -> tuple[Spec, ir.Program | None]:
    """Once for all formats."""
    spec = from_table(result.spec, id=result.id, file=result.id)
    with suppress(SpecError):
        return spec, compile_spec(spec)
    return spec, None


def understood(spec: Spec, width: int = typeset.PAPER) -> Statement:
    """It also spells out what the spec leaves to convention. Raises SpecError if the spec does not compile."""
    return _Writer(spec, compile_spec(spec), width).statement(in_detail=True)


class _Writer:
    def __init__(self, spec: Spec, program: ir.Program | None, width: int) -> None:
        self.spec, self.program, self.theorem = spec, program, parse_spec(spec)
        theorem = self.theorem
        self.nodes = list(syntax.walk(*theorem.algorithm, *theorem.formulas()))
        plain = {*assigned(*theorem.algorithm)}
        sequences = {*assigned(*theorem.algorithm, entries=True)} - plain
        local = {name for node in self.nodes if isinstance(node, syntax.Def) for name in (node.name, *node.parameters)}
        self.own = frozenset({*theorem.parameters, *theorem.constants, *plain, *sequences, *local})
        # A number that is called f or norm leaves the function of that name as it is.
        hiding = self.own - ({node.name for node in self.nodes if isinstance(node, syntax.Call)} - local)
        self.setter = typeset.Typesetter(width, hiding, frozenset(sequences))
        self.used = {node.name for node in self.nodes if isinstance(node, syntax.Name | syntax.Call)} - hiding

    def statement(self, *, in_detail: bool) -> Statement:
        theorem, library = self.theorem, sources_used(self.spec)
        assumed = [*map(self._assumption, theorem.assumptions), *map(self._universal, theorem.universals)]
        assumed += [_line(self._math(condition.node)) for condition in theorem.conditions]
        constants = [self._definition(name, node) for name, node in theorem.constants.items()]
        setting = reading.setting(self.spec, theorem, self.program, self.used, in_detail=in_detail)
        notation = reading.notation(self.used | {assumption.name for assumption in theorem.assumptions})
        rows = [
            Row("assume", assumed, runs_on=not in_detail and not theorem.universals),
            Row("setting", list(map(_line, setting)) if in_detail else [_line(" ".join(setting))] * bool(setting)),
            Row("for all", [*self._parameters(), *(self._symbols() if in_detail else ())], runs_on=not in_detail),
            Row("where", constants, runs_on=True),
            Row("run", list(self._algorithm())),
            Row("then", list(map(self._claim, claims_of(theorem)))),
            Row("notation", list(map(_line, notation)) if in_detail else []),
        ]
        return Statement([row for row in rows if row.lines], library)

    def _math(self, node: syntax.Node, above: int = spelling.OR) -> Math:
        return Math(self.setter.formula(node, above), spelling.formula(node, above))

    def _definition(self, name: str, node: syntax.Node) -> Line:
        value = self._math(node)
        return _line(Math(f"{typeset.name(name)} = {typeset.BREAK}{value.latex}", f"{name} = {value.text}"))

    def _assumption(self, assumption: Assumption) -> Line:
        meaning, pieces = KINDS[assumption.name].meaning, list[Piece]()
        for text, position, _, _ in Formatter().parse(meaning):
            pieces.append(text)
            if position:
                is_alone = text.endswith(" ") and not re.search(rf"\{{{position}\}}[·-]", meaning)
                above = spelling.ATOM if text.endswith(("^", "/")) else spelling.SUM if is_alone else spelling.PRODUCT
                pieces.append(self._math(assumption.args[int(position)].node, above))
        return _line(*pieces, ", on the whole space" * assumption.everywhere)

    def _universal(self, universal: Universal) -> Line:
        named = reading.class_name(universal)
        pieces: list[Piece] = [Code(named), ": "] if named else []
        pieces.append(self._math(universal.inequality))
        for k, name in enumerate(universal.names):
            pieces += [", " if k else " for all ", self._math(name)]
        if universal.condition:
            pieces += [" with ", self._math(universal.condition)]
        return _line(*pieces)

    def _parameters(self) -> Iterator[Line]:
        horizon = horizon_name(self.program) if self.program else None
        for name, interval in self.theorem.parameters.items():
            yield _line(*self._range(name, interval), " (the horizon)" * (name == horizon))

    def _range(self, name: str, interval: Interval) -> list[Piece]:
        if interval.kind == "point":
            return ["points ", Math(typeset.name(name), name), " of the domain"]
        within = Math(self.setter.parameter(name, interval), spelling.parameter(name, interval))
        return [f"{interval.kind}s ", within]

    def _symbols(self) -> Iterator[Line]:
        """The constants that the assumptions name, which are quantified too."""
        theorem = self.theorem
        for name in self.program.symbols if self.program else ():
            naming = [
                assumption
                for assumption in theorem.assumptions
                if name in free_values((argument.node for argument in assumption.args), theorem.constants)
            ]
            yield _line(Math(f"{typeset.name(name)} > 0", f"{name} > 0"), reading.constant(naming))

    def _algorithm(self) -> Iterator[Line]:
        if self.spec.implementation:
            yield _line("the Python function ", Code(self.spec.implementation))
        block = self.theorem.algorithm
        for line, (*_, node) in zip(self.setter.algorithm(block), spelling.statements(block), strict=True):
            yield Line((Math(line.latex, spelling.statement(node)),) if node else (), line.depth, line.keyword)

    def _claim(self, claim: Claim) -> Line:
        left, right = claim.inequality.left, claim.inequality.right
        sign = ">=" if claim.inequality.is_lower else "<="
        if claim.inequality.is_rate:
            sign, right = "==", syntax.Call(right.place, "O", (right,))
        pieces: list[Piece] = [self._math(syntax.Comparison(left.place, (sign,), (left, right)))]
        for over in claim.over:
            pieces += [" for each ", Math(self.setter.counting(*over), spelling.counting(*over))]
        return _line(*pieces, words.in_brackets(reading.sense(claim.inequality, self.theorem, self.program)))


def _line(*pieces: Piece) -> Line:
    return Line(tuple(filter(None, pieces)))
