"""The catalogue's certificates stand, and no edit of one does."""

import ast
import json
import random
from pathlib import Path

import pytest

import boundcheck
from benchmarks.proofs import edits_of_numbers, edits_of_statement, stored_certificates
from boundcheck.proof import checker, stored
from boundcheck.proof.checker.certificate import Part
from boundcheck.proof.prove import verified

STORED = stored_certificates()
DESCENT = boundcheck.load("ltfp/proposition-5.5").path.with_suffix(stored.SUFFIX)


def test_every_stored_certificate_proves_its_spec():
    outcomes = {spec.id: verified(spec, certificate.parts) for spec, certificate in STORED}
    assert {id: outcome.reasons for id, outcome in outcomes.items() if not outcome.is_complete} == {}
    assert all(certificate.spec == spec.statement for spec, certificate in STORED)
    assert outcomes["rakhlin-arxiv/theorem-2"].true_invariants == {1, 2}
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    assert f" {len(STORED)} are [proved]" in " ".join(readme.split())


def test_a_certificate_with_a_number_changed_is_rejected():
    rng = random.Random(0)
    for spec, certificate in rng.sample(STORED, 12):
        edits = list(edits_of_numbers(certificate))
        for edited in rng.sample(edits, min(2, len(edits))):
            assert verified(spec, edited.parts).proof is None


@pytest.mark.parametrize("id", ["ltfp/proposition-5.5", "ltfp/sgd-constant-step", "rakhlin-arxiv/lemma-1"])
def test_a_certificate_is_rejected_for_a_false_statement(id):
    """These three need their bound, their ranges and all assumptions but the ones named here."""
    spec, certificate = next(pair for pair in STORED if pair[0].id == id)
    edits = dict(edits_of_statement(spec))
    accepted = {name for name, edited in edits.items() if verified(edited, certificate.parts).proof}
    assert len(edits) >= 6
    assert accepted <= {"without lipschitz(B)", "with lipschitz(4*B)"}


def test_the_checker_uses_no_float():
    for path in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float | complex)), path
            assert not (isinstance(node, ast.Name) and node.id in ("float", "complex")), path
            assert not (isinstance(node, ast.Attribute) and node.attr in ("arb", "acb", "arf")), path
            if isinstance(node, ast.Import):
                assert "math" not in [alias.name for alias in node.names], path
            if isinstance(node, ast.ImportFrom) and node.module == "math":
                assert {alias.name for alias in node.names} <= {"ceil", "floor", "isqrt"}, path


def test_the_manual_gives_the_size_of_the_checker():
    lines = sum(
        len(path.read_text(encoding="utf-8").splitlines()) for path in Path(checker.__file__).parent.glob("*.py")
    )
    manual = (Path(__file__).parents[2] / "docs" / "proofs.md").read_text(encoding="utf-8")
    assert f"under {(lines // 500 + 1) * 500:,} lines" in " ".join(manual.split())


def damaged(path, value, tmp_path):
    document = node = json.loads(DESCENT.read_text(encoding="utf-8"))
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    (tmp_path / "damaged.proof.json").write_text(json.dumps(document))
    return tmp_path / "damaged.proof.json"


CLAIM = ("parts", 0, "implications", "the claim")


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("format",), 2, "format 2"),
        (("parts",), 3, "parts: Input should be a valid list"),
        ((*CLAIM, "constant"), 0.5, "parts.0.implications.the claim.constant: Input should be a valid string"),
        (("spec", "claim"), "gap(w) <=", "something is missing"),
    ],
)
def test_a_damaged_certificate_is_bad_input(path, value, cause, tmp_path):
    with pytest.raises(boundcheck.InputError, match=f"damaged.proof.json.*{cause}"):
        boundcheck.replay(damaged(path, value, tmp_path))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("parts",), [], "from 1 to"),
        (("parts", 0, "implications"), {}, "a case is missing"),
        (("parts", 0, "loops", "1", "invariants"), ["0 <= 1"], "in the proof of"),
        (("parts", 0, "loops", "1", "invariants"), ["0 <= oracle(w)"], "cannot be used"),
        (("parts", 0, "loops", "1", "weights"), {"w": "t"}, "divides by 0"),
        ((*CLAIM, "constant"), "1 +", "cannot be read"),
        ((*CLAIM, "constant"), "1/(T - T)", "divides by zero"),
        ((*CLAIM, "constant"), "(T + L + 1)^99999", "too high"),
        ((*CLAIM, "constant"), "t", "not a ratio of polynomials in L, T"),
        ((*CLAIM, "multipliers"), {"a wish": "1"}, "do not give `a wish`"),
        ((*CLAIM, "squares"), [{"weight": "1", "of": {"w": "1", "1": "1"}}], "a square is not of"),
        (CLAIM, {"symbol": "T", "value": "1/(T - 1)"}, "may be undefined"),
        (CLAIM, {"symbol": "T", "value": "1", "equal": {}}, "in the proof of the claim"),
    ],
)
def test_a_wrong_certificate_is_rejected_with_the_reason(path, value, cause, tmp_path):
    replayed = boundcheck.replay(damaged(path, value, tmp_path))
    assert not replayed.stands
    assert cause in replayed.message


@pytest.mark.parametrize(
    ("claim", "proof"),
    [
        ("norm(w0)^2 <= 0", {"squares": [{"weight": "-1", "of": {"w0": "1"}}]}),
        ("gap(w0) <= 0", {"multipliers": {"minimality at w0": "-1"}}),
        ("1 <= 0", {"constant": "-1"}),
        ("x <= 0", {"symbol": "x", "value": "0", "below": {"constant": "-x"}, "equal": {}}),
        ("1 <= x", {"symbol": "x", "value": "0", "equal": {"constant": "0"}, "above": {"constant": "x - 1"}}),
    ],
)
def test_a_true_identity_with_a_wrong_sign_or_a_missing_case_is_rejected(claim, proof):
    spec = boundcheck.loads(f'claim = "{claim}"\n[parameters]\nx = "real in [0, 1]"')
    assert verified(spec, [Part.model_validate({"implications": {"the claim": proof}})]).proof is None
