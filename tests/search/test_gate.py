"""No true claim is refuted, and a witness counts only inside what its spec speaks of."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import boundcheck
from benchmarks import soundness
from boundcheck.program.compiler import compile_spec
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import through_gate
from tests.claims import FALSE_DESCENT, verdict_on
from tests.search.test_witnesses import BY_HAND

ON_DATA = """
assume = ["smooth(L)"]
algorithm = "w = gradient_descent(w0, 1/L, 1)"
claim = "gap(w) <= gap(w0)/10^6"
problem = { data = "rows.csv", loss = "square" }
"""
FALSE_MEAN = """
algorithm = "w = normal()"
claim = "E[abs(w)] <= 1/2"
problem = { family = "quadratic", spectrum = [1], w0 = [0] }
"""


@pytest.mark.parametrize("number", range(12))
def test_a_claim_that_is_true_by_construction_is_not_refuted(number):
    spec = boundcheck.loads(soundness.claim(number).text)
    assert boundcheck.check(spec, effort="quick", jobs=1).verdict in ("upheld", "inconclusive")


@pytest.mark.parametrize("value", ["-1", "0"])
def test_a_constant_that_is_set_must_be_positive(cli, write, value):
    ran = cli(f"check {write('descent.toml', FALSE_DESCENT)} --set L={value}")
    assert ran.status == 2
    assert "descent.toml: --set L=" in ran.err
    assert "must be positive" in ran.err


def test_a_witness_with_a_negative_constant_does_not_stand(write):
    """G is read as G², so only its sign is wrong."""
    document = json.loads(BY_HAND.read_text(encoding="utf-8"))
    document["values"]["G"] = f"-{document['values']['G']}"
    replayed = boundcheck.replay(write("negative.json", json.dumps(document)))
    assert not replayed.stands
    assert "must be positive" in replayed.message


@pytest.fixture
def on_data(write):
    write("rows.csv", "x,z,y\n1,0,1\n0,3,2\n1,1,0\n")
    return boundcheck.check(write("spec.toml", ON_DATA), effort="quick", jobs=1, out="out").witness


@pytest.mark.parametrize("has_file", [True, False])
def test_a_function_cannot_take_the_place_of_a_data_set(on_data, write, tmp_path, has_file):
    document = json.loads((tmp_path / on_data).read_text(encoding="utf-8"))
    if not has_file:
        (tmp_path / "rows.csv").unlink()
    replayed = boundcheck.replay(on_data)
    assert replayed.stands
    assert ("own copy" in replayed.message) != has_file
    document["instance"] = json.loads(BY_HAND.read_text(encoding="utf-8"))["instance"] | {"domain": None}
    replayed = boundcheck.replay(write("swapped.json", json.dumps(document)))
    assert not replayed.stands
    assert "not the problem that the spec fixes" in replayed.message


def test_a_witness_does_not_stand_for_other_rows(on_data, write):
    write("rows.csv", "x,z,y\n1,0,1\n0,3,2\n1,1,5\n")
    assert not boundcheck.replay(on_data).stands


@pytest.mark.parametrize("fault", [None, "below the floor", "not won", "no bet"])
def test_the_gate_reads_the_bet_and_not_the_status(write, fault):
    path = boundcheck.check(write("mean.toml", FALSE_MEAN), effort="quick", jobs=1, out="out").witness
    witness, examined = Witness.load(Path(path)), boundcheck.replay(path).examined
    bet = {
        None: examined.bet,
        "below the floor": replace(examined.bet, lowest=2 * examined.bet.floor),
        "not won": replace(examined.bet, wealth=0 * examined.bet.wealth),
        "no bet": None,
    }[fault]
    replayed = through_gate(witness, compile_spec(witness.spec), None, lambda _: replace(examined, bet=bet))
    assert replayed.stands == (fault is None)


RISING = {
    "family": "piecewise",
    "knots": [[50]],
    "curvatures": [[0, 1]],
    "slopes": [[1, -49]],
    "box": [0, 1],
    "w0": [0],
}


@pytest.mark.parametrize(
    ("point", "verdict"),
    [
        ("project(normal()*ones())", "refuted"),  # the mean gap is about 0.32
        ("(project(normal()*ones()) + 2*project(normal()*ones()))/3", "refuted"),
        ("normal()*ones()", "upheld"),  # the mean gap is 0
        ("2*project(normal()*ones()) - 2*project(normal()*ones())", "upheld"),
    ],
)
def test_gap_has_the_floor_0_only_at_points_of_the_domain(point, verdict):
    assert verdict_on("constrained()", "E[gap(w)] <= 1/10", f"w = {point}", {}, problem=RISING).verdict == verdict


@pytest.mark.parametrize(("bound", "verdict"), [("1/2", "refuted"), ("2", "upheld")])
def test_a_mean_that_rests_on_a_rare_draw_is_weighed(bound, verdict):
    """Each of 50 draws is 10⁶ with probability 10⁻¹², so the mean of their squares is 1."""
    noise = {"kind": "atoms", "vectors": [[10**6], [-(10**6)], [0]], "weights": ["5e-13", "5e-13", "0.999999999999"]}
    problem = {"family": "quadratic", "spectrum": [1], "w0": [0], "noise": noise}
    algorithm = "s = sum(abs(oracle(w0)[0]*(1 + uniform()/100))^2 for t in range(50))/50"
    result = verdict_on("", f"E[s] <= {bound}", algorithm, {}, problem=problem)
    assert result.verdict == verdict
    assert result.checks[0].measured == pytest.approx(1, rel=0.35)


def test_a_decimal_in_a_fixed_problem_keeps_the_digits_that_a_float_would_lose():
    number = "1.00000000000000000001"
    text = f'claim = "norm(w0) >= {number}"\nproblem = {{ family = "quadratic", spectrum = [1], w0 = [{number}] }}'
    assert boundcheck.check(boundcheck.loads(text), effort="quick", jobs=1).verdict == "upheld"


def test_a_refutation_shows_enough_digits_to_tell_its_sides_apart():
    example = verdict_on("", "sqrt(2) + 1e-8 <= sqrt(2)").counterexample
    assert float(example.measured) > float(example.bound)


def test_a_model_with_no_end_of_terms_is_sampled():
    problem = {"family": "gaussian", "deviations": [1], "w_star": [0], "label_noise": 1, "w0": [1]}
    assert verdict_on("", "E[abs(oracle(w0)[0])] <= 2", problem=problem).verdict == "upheld"
