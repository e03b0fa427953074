"""The catalogue's certificates, and edits of them and of their specs."""

import re
from collections.abc import Iterator

from boundcheck.program.compiler import compile_spec
from boundcheck.proof import stored
from boundcheck.proof.checker.certificate import Certificate
from boundcheck.spec.assumptions import KINDS, Side
from boundcheck.spec.collect import collect
from boundcheck.spec.loader import from_table
from boundcheck.spec.model import Spec


def stored_certificates() -> list[tuple[Spec, Certificate]]:
    files = ((spec, spec.path.with_suffix(stored.SUFFIX)) for spec in collect([]))
    return [(spec, stored.load(path)) for spec, path in files if path.is_file()]


def edits_of_numbers(certificate: Certificate) -> Iterator[Certificate]:
    """With one multiplier, weight, coefficient or constant raised by 1e-9."""
    document = certificate.model_dump(exclude_defaults=True)

    def tables(argument: dict) -> Iterator[tuple[dict, str]]:
        for side in ("below", "equal", "above"):
            yield from tables(argument[side]) if side in argument else ()
        yield from ((argument["multipliers"], name) for name in argument.get("multipliers", ()))
        yield from [(argument, "constant")] * ("constant" in argument)
        for square in argument.get("squares", ()):
            yield from ((square, "weight"), *((square["of"], name) for name in square["of"]))

    for part in document["parts"]:
        for table, key in [pair for argument in part["implications"].values() for pair in tables(argument)]:
            old, table[key] = table[key], f"{table[key]} + 1e-9"
            yield Certificate.model_validate(document)
            table[key] = old


def edits_of_statement(spec: Spec) -> Iterator[tuple[str, Spec]]:
    """Each asks for more than the spec does: a lower bound, a wider range, or a weaker assumption."""
    table, symbols = spec.statement, compile_spec(spec).symbols

    def edited(**keys: object) -> Spec:
        return from_table(table | keys, id=spec.id, file=spec.id)

    sign = "-" if "<=" in table["claim"] else "+"
    yield "a bound that is tighter by 1e-9", edited(claim=f"{table['claim']} {sign} 1e-9")
    assumed, parameters = table.get("assume", []), table.get("parameters", {})
    for text in assumed:
        others = [other for other in assumed if other != text]
        unnamed = {name: "real in (0, inf)" for name in symbols if not re.search(rf"\({name}\b", " ".join(others))}
        yield f"without {text}", edited(assume=others, parameters=unnamed | parameters)
        side = KINDS[name].side if (name := text.partition("(")[0]) in KINDS else Side.NONE
        if side in (Side.UPPER, Side.LOWER) and not KINDS[name].orders:
            weaker = text.replace("(", "(4*" if side is Side.UPPER else "(1/4*", 1)
            yield f"with {weaker}", edited(assume=[weaker if other == text else other for other in assumed])
    for text in ("constrained()", "composite()"):
        if text not in assumed:
            yield f"with {text}", edited(assume=[*assumed, text])
    for name, text in parameters.items():
        if ends := re.fullmatch(r"(\w+) in ([\[(])(.*?), (.*)([\])])", text):
            kind, left, low, high, right = ends.groups()
            ranges = [f"{kind} in {left}{low} - 1, {high}{right}"]
            ranges += [f"{kind} in {left}{low}, 4*{high}{right}"] * (high != "inf")
            yield from ((f"{name} {wider}", edited(parameters=parameters | {name: wider})) for wider in ranges)
