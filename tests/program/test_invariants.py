"""`invariant` in the language."""

import pytest

from boundcheck.errors import SpecError
from boundcheck.program.compiler import compile_both
from boundcheck.report import typeset
from boundcheck.spec.theorem import parse_spec
from tests.claims import program_of, spec_of

LOOP = "w, total = w0, 0\nfor t in range(T):\n{}    total += w\n    w = w - oracle(w)"


def test_the_checked_program_is_the_same_without_invariants():
    stated = "    invariant E[‖total - t*w_star‖²] <= t  # why\n    invariant (norm(oracle(w)) +\n 1) >= 0\n"
    program, annotated = compile_both(spec_of("", "norm(w) <= 1", LOOP.format(stated)))
    bare = program_of("", "norm(w) <= 1", LOOP.format(""))
    assert vars(program) == vars(bare)
    assert not program.needs_minimiser
    assert [(invariant.text, invariant.claim.kind, invariant.claim.lower) for invariant in annotated.invariants] == [
        ("E[‖total - t*w_star‖²] <= t", "expectation", False),
        ("(norm(oracle(w)) + 1) >= 0", "sure", True),
    ]


@pytest.mark.parametrize(
    "statement",
    [
        "invariant = invariant + 1",
        "invariant += 1",
        "invariant **= 2",
        "invariant, x = 1, 2",
        "x = 1; invariant \\\n= x",
    ],
)
def test_invariant_is_still_a_name(statement):
    algorithm = f"invariant = 1\nfor t in range(T):\n    {statement}"
    program, annotated = compile_both(spec_of("", "invariant <= 1", algorithm))
    assert annotated is program


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("x = 1\n    invariant t <= 1", "at the top of a loop's body"),
        ("invariant t == 1", "one inequality"),
        ("invariant 0 <= t <= 1", "one inequality"),
        ("invariant P[t <= 1] <= 1", "not P"),
        ("invariant nothing <= 1", "`nothing` is not defined"),
        ("invariant E[t] <= norm(w)", "this is random"),
        ("assert t <= 1", "not part of the language"),
    ],
)
def test_a_bad_invariant_is_refused(line, cause):
    with pytest.raises(SpecError, match=cause):
        program_of("", "norm(w) <= 1", LOOP.format(f"    {line}\n"))


def test_an_invariant_is_typeset():
    theorem = parse_spec(spec_of("", "norm(w) <= 1", LOOP.format("    invariant t <= T\n")))
    assert (1, "invariant", r"t \le T") in typeset.algorithm(theorem.algorithm)
