"""A verified certificate, written out for a person."""

import re
from collections.abc import Iterator, Sequence

from boundcheck.evidence.proofs import Derivation, Proof, Statement, Summand
from boundcheck.program import ir
from boundcheck.proof.checker.certificate import Identity, Part, Split
from boundcheck.proof.checker.forms import Form
from boundcheck.proof.checker.formulas import ratio_of
from boundcheck.proof.checker.implications import Implication
from boundcheck.proof.checker.ratios import Ratio
from boundcheck.proof.checker.verify import Case
from boundcheck.proof.inequalities import bare, combination, fact_text, form_text

_UNBIASED = "unbiasedness along "


def written(program: ir.Program, parts: Sequence[Part], implications: Sequence[Sequence[Implication]]) -> Proof:
    """`implications` are those of each part."""
    derivations: list[Derivation] = []
    for part, own in zip(parts, implications, strict=True):
        fixed = [f"{name} == {value}" for name, value in part.fixed.items()]
        for implication in {implication.name: implication for implication in own}.values():
            writer = _Writer(program, implication)
            conditions = [*fixed, *(writer.condition(*choice) for choice in implication.choices)]
            kind = implication.problem.kind
            conditions += ["the domain is one point"] * kind.is_one_point + ["F is constant"] * kind.is_flat
            derivations += writer.cases(Case(implication.region), part.implications.get(implication.name), conditions)
    invariants = dict.fromkeys(statement for part in parts for statement in _invariants(program, part))
    is_all = any(not part.fixed for part in parts)
    return Proof(
        scope="all" if is_all else "some",
        covers="every function, dimension, horizon and value of the parameters that the spec admits"
        if is_all
        else _some(parts),
        invariants=list(invariants),
        derivations=derivations,
    )


def _some(parts: Sequence[Part]) -> str:
    settings = [" and ".join(f"{name} = {value}" for name, value in part.fixed.items()) for part in parts]
    return f"only {', or '.join(settings)}, for every function, dimension and other value that the spec admits"


def _invariants(program: ir.Program, part: Part) -> Iterator[Statement]:
    late = ", after the first pass" * any(notes.after_first_pass for notes in part.loops.values())
    for k, invariant in enumerate(program.invariants, 1):
        if k in part.stated:
            yield Statement(name=f"invariant {k}{late}", formula=invariant.text)
    for number, notes in part.loops.items():
        for k, text in enumerate(notes.invariants, 1):
            yield Statement(name=f"found invariant {number}.{k}{late}", formula=text)
        for label, weight in notes.weights.items():
            if f"{label}_mean" in part.model_dump_json():
                yield Statement(name=f"with {label}_mean in the domain", formula=f"{label} == {weight}*{label}_mean")
        for label, value in notes.values.items():
            yield Statement(name="closed form", formula=f"{label} == {bare(value)}")


class _Writer:
    def __init__(self, program: ir.Program, implication: Implication) -> None:
        self._implication = implication
        self._has_penalty = any(assumed.name in ("composite", "ridge") for assumed in program.assumptions)
        self._sources = {name: self._form(form) for name, form in implication.problem.sources.items()}

    def _number(self, ratio: Ratio) -> str:
        return ratio.text(self._implication.symbols.meanings)

    def _read(self, text: str) -> Ratio:
        return ratio_of(text, self._implication.symbols.names)

    def _form(self, form: Form) -> str:
        return form_text(form, self._number)

    def condition(self, form: Form, is_nonnegative: bool) -> str:
        return f"{bare(self._form(form))} {'>=' if is_nonnegative else '<'} 0"

    def cases(self, case: Case, proof: Identity | Split | None, conditions: list[str]) -> Iterator[Derivation]:
        implication = self._implication
        if not isinstance(proof, Split):
            summands = list(self._summands(proof or Identity()))
            yield Derivation(
                goal=implication.name.partition(", case ")[0],
                conditions=conditions,
                definitions=list(self._definitions(" ".join(summand.formula for summand in summands))),
                summands=summands,
                in_mean=implication.in_mean,
            )
            return
        slot, value, closed = (
            implication.symbols.names.index(proof.symbol),
            self._read(proof.value),
            proof.equal is None,
        )
        signs = {"below": "<=" if closed else "<", "equal": "==", "above": ">=" if closed else ">"}
        parts = case.split(slot, value, closed=closed)
        for side in filter(parts.__contains__, signs):
            condition = f"{bare(implication.symbols.meanings[slot])} {signs[side]} {bare(self._number(value))}"
            yield from self.cases(parts[side], getattr(proof, side), [*conditions, condition])

    def _summands(self, proof: Identity) -> Iterator[Summand]:
        implication = self._implication
        points = {name: self._sources.get(name, "") for name in implication.problem.points}
        best = "w_star" if "w_star" in points else "w0"
        directions: dict[tuple[str, ...], list[tuple[str, str]]] = {}
        for name, text in proof.multipliers.items():
            fact, multiplier = implication.facts[name], self._number(self._read(text))
            if fact.source.startswith(_UNBIASED):
                directions.setdefault(fact.about, []).append((multiplier, fact.source.removeprefix(_UNBIASED)))
            elif "invariant" in fact.source:
                yield Summand(multiplier=bare(multiplier), name=fact.source, formula="")
            else:
                formula = fact_text(fact, points, self._number, best=best, has_penalty=self._has_penalty)
                yield Summand(multiplier=bare(multiplier), name=fact.source, formula=formula)
        for (point, draw), terms in directions.items():
            formula = f"E[dot(noise({point}, {draw}), {combination(terms)})] == 0"
            yield Summand(multiplier="1", name="unbiasedness", formula=formula)
        for square in proof.squares:
            base = combination([(self._number(self._read(text)), name) for name, text in square.of.items()])
            is_vector = any(implication.problem.atoms[name].is_vector for name in square.of if name != "1")
            formula = f"{'norm' * is_vector}({base})^2"
            yield Summand(multiplier=bare(self._number(self._read(square.weight))), name="a square", formula=formula)
        if constant := self._read(proof.constant):
            yield Summand(multiplier=bare(self._number(constant)), name="a constant", formula="1")

    def _definitions(self, used: str) -> Iterator[str]:
        """Newest first, since a definition may use older names."""
        definitions = []
        for name, point in reversed(list(self._implication.problem.points.items())):
            if re.search(rf"\b{re.escape(name)}\b", used):
                if name in self._sources:
                    definitions.append(f"{name} == {'prox' if self._has_penalty else 'project'}({self._sources[name]})")
                elif (text := self._form(point)) != name:
                    definitions.append(f"{name} == {text if point.terms else 'zeros()'}")
                used += " ".join(["", *definitions[-1:]])
        for point, draw in dict.fromkeys(re.findall(r"\bnoise\((\w+), (\w+)\)", used)):
            yield f"noise({point}, {draw}) == grad({point}, {draw}) - grad({point})"
        yield from reversed(definitions)
