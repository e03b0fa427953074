"""Lists of claims, claims about each step, and formulas of means. Expected values are closed forms."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import boundcheck
from boundcheck.errors import SpecError
from boundcheck.evidence.examine import Allowance, examine
from boundcheck.evidence.means.bounding import Bounding
from boundcheck.problems.genes import Genes
from boundcheck.program import ir
from boundcheck.program.compiler import compile_parts, compile_scan, compile_spec
from boundcheck.program.horizon import horizon_name
from boundcheck.program.last_step import at_last_step
from boundcheck.proof.prove import search, verified
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.investigate import investigate
from boundcheck.search.options import ALONE, Options
from boundcheck.search.space import Recipe
from boundcheck.search.witness.replay import replay
from boundcheck.spec.theorem import parse_spec
from tests.claims import spec_of, verdict_on

QUICK = Options(effort="quick")
HALVING = "a[0] = 1\nfor t in range(T):\n    a[t + 1] = a[t]/2"
DESCENT = "x[0] = w0\nfor t in range(T):\n    x[t + 1] = x[t] - grad(x[t])/L"
# s[t] has the mean 0 and the variance t. u[t] is uniform on [0, 1].
SIGNS = "s[0] = 0\nfor t in range(T):\n    s[t + 1] = s[t] + (1 if uniform() < 1/2 else -1)"
UNIFORMS = "for t in range(T):\n    u[t] = uniform()\nz = normal()"


def found(claim, algorithm=HALVING, last=40):
    return investigate(spec_of("", claim, algorithm, {"T": f"integer in [1, {last}]"}), QUICK)


def at(claim, algorithm, horizon, assume=""):
    context = Context.of(spec_of(assume, claim, algorithm), QUICK, ALONE)
    return context, context.space.build(Genes(exact=True), {"T": horizon})


def examined(claim, algorithm, horizon, key=1):
    context, case = at(claim, algorithm, horizon)
    budget = {"allowance": Allowance(10**6, 10**4), "close_call": Allowance(10**8, 10**6)}
    return examine(context.bench, case, key=key, alpha=1e-6, **budget)


def test_a_list_falls_with_one_part_and_the_gate_holds_its_witness_to_that_part_and_step(tmp_path):
    finding = found(["a[T] <= 1", "a[t] <= (0.9 if t == 23 else 1)*2^-t for t in range(T + 1)"])
    witness = finding.witness
    assert (finding.result.verdict, witness.part, witness.values["t"]) == ("refuted", 2, 23)
    assert finding.result.message.startswith("Part 2 of 2")
    path = tmp_path / "list.witness.json"
    path.write_text(witness.of(replace(witness.spec, part=None)).to_json())
    assert boundcheck.replay(path).stands
    edits = [{"part": 1}, {"part": 3}, {"values": {"T": Fraction(22), "t": Fraction(23)}}]
    edits += [{"values": {**witness.values, "t": t}} for t in (Fraction(22), Fraction(45, 2))]
    assert not any(replay(witness.model_copy(update=edit)).stands for edit in edits)


def test_a_list_has_the_largest_tightness_and_points_out_a_trivial_part():
    result = found(["a[T] <= 2", "a[T] <= 1", "a[t] <= 0 for t in range(T, T)"]).result
    assert (result.verdict, result.trivial, result.tightness) == ("upheld", False, 0.5)
    assert any(remark.startswith("Part 3") and "trivially" in remark for remark in result.remarks)


def test_a_list_of_one_is_its_string():
    one, plain = (found(claim).result for claim in (["a[T] <= 1"], "a[T] <= 1"))
    assert (one.checks, one.message) == (plain.checks, plain.message)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("abs((T - t) % 3) <= 0 for t in range(T, 0, -3)", "upheld"),
        ("a[t] <= a[k]/2 for t in range(T + 1) for k in range(t + 1)", "refuted"),
        ("t <= T - 1 for t in range(T + 1)", "refuted"),
    ],
)
def test_the_steps_are_those_of_the_range(claim, verdict):
    assert found(claim, last=12).result.verdict == verdict


def test_a_counter_is_no_horizon_and_keeps_no_sequence():
    spec = spec_of(
        "smooth(L)", "gap(x[T]) <= 1 for T in range(K + 1)", DESCENT.replace("T", "K"), {"K": "integer in [1, inf)"}
    )
    assert horizon_name(compile_spec(spec)) == "K"
    programs = compile_spec(spec), compile_scan(spec)
    loops = [node for program in programs for node in program.nodes() if isinstance(node, ir.For)]
    assert not any(isinstance(node, ir.Store) for node in ir.walk(*loops))


@pytest.mark.parametrize(
    ("side", "value"),
    [
        ("min(E[s[t]^2] for t in range(1, T + 1))", 1),
        ("max(E[s[t]^2] for t in range(T))", 3),
        ("sum(sqrt(E[s[t]^2]) for t in range(T))", 1 + math.sqrt(2) + math.sqrt(3)),
        ("E[s[T]^4]/E[s[T]^2]", 10),
        ("E[(s[T] - E[s[T]])^2]", 4),
        ("P[s[T] == 0]^2", 9 / 64),
        ("norm(E[(s[T]^2 + 1)*ones()])", 5),
    ],
)
def test_a_formula_of_means_has_its_closed_form(side, value):
    broken, kept = (examined(f"{side} <= {value * factor!r}", SIGNS, 4).check for factor in (0.999, 1.001))
    assert (broken.status, broken.evidence, kept.status) == ("violated", "exact", "holds")
    assert (broken.measured, kept.measured) == pytest.approx((value, value))


@pytest.mark.parametrize(
    "claim",
    [
        "max(E[u[t]] for t in range(T)) <= 1/2",
        "min(E[u[t]] for t in range(T)) >= 1/2",
        "E[u[0]*u[1]] <= E[u[0]]*E[u[1]]",
        "E[u[0] - u[0]]/E[u[1] - u[1]] <= -1",
        "sqrt(E[u[0]] - 1) <= -1",
        "E[exp(z)]^2 >= 100",  # false, but exp(z) has no ceiling
    ],
)
def test_equalities_and_undefined_or_unbounded_sides_are_not_refuted(claim):
    assert all(examined(claim, UNIFORMS, 20, key).check.status != "violated" for key in range(2))


def test_bets_refute_a_formula_and_its_witness_replays():
    finding = found("min(E[sqrt(u[t])] for t in range(T)) <= 1/4", UNIFORMS, last=3)
    assert (finding.result.verdict, finding.result.evidence) == ("refuted", "statistical")
    assert replay(finding.witness).stands


def test_the_limits_of_bets_hold_every_mean_at_once():
    context, case = at("max(E[u[t]^2] for t in range(T))/min(E[u[t]] for t in range(T)) <= 1", UNIFORMS, 5)
    for key in range(3):
        limits = list(Bounding(context.bench, case, [5, 5]).by_betting(key, 0.05, 100, 10**8, 10**4))
        assert all(each.measured[0] <= 2 / 3 <= each.measured[1] for each in limits)
        assert np.ptp(limits[-1].measured) < 0.5


@pytest.mark.parametrize("ends", ["3, 1", "3, T", "T, T"])
def test_the_least_of_no_means_is_not_proved(ends):
    spec = spec_of("", f"min(E[1] for t in range({ends})) <= 0", "", {"T": "integer in [1, 2]"})
    assert boundcheck.prove(spec, effort="quick").proof is None


def test_a_range_that_ends_between_two_steps_claims_nothing_of_the_doubtful_one():
    short = {"T": "integer in [1, 5]"}
    assert verdict_on("", "t <= T/2 for t in range(T/2 + 1)", "", short).verdict == "upheld"
    assert verdict_on("", "t < T/2 - 1/4 for t in range(T/2 + 1)", "", short).verdict == "refuted"


def test_lists_and_steps_are_proved_only_whole():
    claims = ["gap(x[t + 1]) <= gap(x[t]) for t in range(T)", "norm(x[T] - w_star)^2 <= norm(w0 - w_star)^2"]
    spec = spec_of("convex(); smooth(L)", claims, DESCENT)
    parts = search(spec, "quick", {}, settles_for_some=True).certificate.parts
    assert verified(spec, parts).is_complete
    assert not verified(spec, parts[:1]).proof
    assert not verified(spec, [parts[0], parts[0].model_copy(update={"claim": 2})]).proof


@pytest.mark.parametrize(
    ("claim", "algorithm"),
    [
        ("a[t] <= 1/T", HALVING),
        ("a[t] <= 1", HALVING.replace("/2", "/T")),
        ("a[t] <= 1", HALVING + "\n    a[t] = 5"),
        ("a[t] <= 1", HALVING + "\na[0] = 5"),
        ("a[t] <= 1", "a[1] = 0\n" + HALVING),
        ("a[t] <= b", "b = 1\n" + HALVING + "\n    b /= 3"),
    ],
)
def test_a_step_is_not_the_end_of_a_shorter_run_if_later_passes_matter(claim, algorithm):
    theorem = parse_spec(spec_of("", f"{claim} for t in range(T + 1)", algorithm))
    assert at_last_step(theorem) is theorem


def test_generated_claims_compile_or_give_a_clear_error():
    rng, outcomes = random.Random(0), set()
    atoms = ["s[t]", "s[T]", "t", "T", "2", "w0", "uniform()", "any_number(0, 1)", "F(w0)"]
    forms = [
        "E[{}]",
        "E[{}]",
        "P[{} < {}]",
        "sqrt({})",
        "{}/({})",
        "{} - {}",
        "norm({})^2",
        "s[{}]",
        "({} if {} else 1)",
    ]
    forms += ["min({} for t in range(T))", "sum({} for k in range({}))", "E[{} for i in terms]", "({}, {})"]
    ends = [
        "",
        "",
        " for t in range(T)",
        " for t in range({}, T)",
        " for T in range(3)",
        " for t in",
        " for",
        ", ∀ t in T",
    ]

    def formula(depth):
        return rng.choice(forms).format(formula(depth - 1), formula(depth - 1)) if depth else rng.choice(atoms)

    for _ in range(120):
        claim = (
            f"sqrt(E[{formula(rng.randrange(3))}]) <= {formula(rng.randrange(2))}{rng.choice(ends).format(formula(1))}"
        )
        try:
            outcomes |= {program.claim.nonlinear for program in compile_parts(spec_of("", ["T >= 1", claim], SIGNS))}
        except SpecError:
            outcomes.add("error")
    assert outcomes == {True, False, "error"}


@pytest.mark.parametrize("claim", ["F_star/2 <= {}", "{} >= F_star/2", "F_star <= 2*{}", "n*F_star <= 2*n*{}"])
def test_a_multiple_of_the_minimum_on_one_side_has_a_ratio(claim):
    """The two terms are (w ∓ 1)²/2, so each is F* = 1/2 at w* = 0."""
    spec = spec_of("least_squares(); finite_sum(n)", claim.format("f(w0, 0)"))
    evolution = Context.of(spec, Options(), ALONE).new_evolution()
    trial = evolution.consider(Recipe({"labels": 1, "start.where": 5}, {"n": 4}))
    assert trial.score == pytest.approx(math.log(1 / 2))
