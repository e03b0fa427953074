"""What the variables of a loop are: points, sums of points, or numbers with a closed form."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, pairwise

from boundcheck.errors import OutOfReach
from boundcheck.program import algebra, ir
from boundcheck.proof.checker.certificate import Annotations, Part
from boundcheck.proof.checker.forms import Atom, Form
from boundcheck.proof.checker.implications import Implication, Loop
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.verify import Theorem

_MAX_SHAPES = 6  # every subset of them may be tried
_MAX_DEGREE = 3


def shapes_of(theorem: Theorem, fixed: dict[str, str], *, after_first_pass: bool) -> dict[str, Annotations]:
    """For each loop, the most weights and closed forms that the checker accepts."""
    # Without them the claim may be undefined, as where it divides by a sum of weights.
    body = theorem.program.body
    last = max(
        (k for k, part in enumerate(body) if any(isinstance(node, ir.For) for node in ir.walk(part))), default=-1
    )
    program = replace(
        theorem.program, body=body[: last + 1], claim=ir.Claim("expectation", (), algebra.ZERO, algebra.ZERO)
    )
    loops_only = Theorem(theorem.spec, program, strict=False)
    numbers = [str(k + 1) for k in range(sum(isinstance(node, ir.For) for node in program.nodes()))]

    def annotated(tables: Mapping[str, dict]) -> dict[str, Annotations]:
        return {k: Annotations(after_first_pass=after_first_pass, **tables.get(k, {})) for k in numbers}

    probe = Part(fixed=fixed, loops=annotated({k: {"invariants": ["0 <= 0"]} for k in numbers}))
    implications, loops = loops_only.implications(probe)
    guesses: list[tuple[str, str, str, str]] = []
    for loop in {loop.number: loop for loop in reversed(loops)}.values():
        step = next((i for i in implications if i.name.startswith(f"found invariant {loop.number}.1 after")), None)
        for label, text in _guesses(loop, step).items() if step and loop.step else ():
            guesses.append(
                (loop.number, "weights" if loop.carried[label].type is ir.Type.VECTOR else "values", label, text)
            )
    guesses = guesses[:_MAX_SHAPES]
    for count in range(len(guesses), 0, -1):
        for chosen in combinations(guesses, count):
            tables: dict[str, dict] = {}
            for number, kind, label, text in chosen:
                tables.setdefault(number, {}).setdefault(kind, {})[label] = text
            with suppress(OutOfReach):
                loops_only.implications(Part(fixed=fixed, loops=annotated(tables)))
                return annotated(tables)
    return annotated({})


def _guesses(loop: Loop, step: Implication) -> dict[str, str]:
    queried = set(step.problem.points.values())
    points = {atom for point in queried for atom in point.atoms if point == Form.of(atom)}
    vectors = [label for label, variable in loop.carried.items() if variable.type is ir.Type.VECTOR]
    for label in vectors:
        if _weight(loop.entry[label], points) == ONE:
            points |= loop.head[label].atoms
    guesses: dict[str, Ratio | None] = {}
    for label, head in loop.head.items():
        entry, change = loop.entry[label], loop.step[label] - head
        if label not in vectors:
            if entry.static is not None and change.static is not None:
                guesses[label] = _summed(entry.static, change.static, loop)
        elif not change.atoms & head.atoms and _weight(change, points):
            guesses[label] = _summed(_weight(entry, points), _weight(change, points), loop)
        elif head.atoms <= points:
            guesses[label] = ONE
    return {label: guess.text(step.symbols.meanings) for label, guess in guesses.items() if guess is not None}


def _weight(vector: Form, points: set[Atom]) -> Ratio:
    return sum((weight for (atom,), weight in vector.terms.items() if atom in points), ZERO)


def _summed(first: Ratio, change: Ratio, loop: Loop) -> Ratio | None:
    """The running total, by Newton's forward differences, of a change that is a polynomial in the counter."""
    slot, start = loop.symbols, loop.limits[0]
    if max(change.slots, default=0) > slot or slot in Ratio(change.bottom).slots:
        return None
    differences = [change.at(slot, start + k) for k in range(_MAX_DEGREE + 1)]
    total, choose = first, ONE
    for k in range(_MAX_DEGREE + 1):
        choose *= (Ratio.symbol(slot) - start - k) / (k + 1)
        total += differences[0] * choose
        differences = [b - a for a, b in pairwise(differences)]
    return total
