"""The adversary's choices are allowed, see no later draw, and are strong enough for the known counterexamples."""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product
from random import Random

import numpy as np
import pytest

import boundcheck
from boundcheck.engines import exact, reference, worst_case
from boundcheck.engines.tape import Tape
from boundcheck.errors import OutOfReach, RunError, Skip, SpecError, Unmet
from boundcheck.problems.adversary.arrays import AdversaryPart
from boundcheck.problems.adversary.describe import describe
from boundcheck.problems.adversary.genes import Choices, pick_adversary
from boundcheck.problems.adversary.strategy import Adversary, Move, Strategy
from boundcheck.problems.binding import Shape
from boundcheck.problems.certificate import Case
from boundcheck.problems.certify import Certifier
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Atoms, Instance, Piecewise
from boundcheck.problems.parts.part import Part
from boundcheck.problems.validate import validate
from tests.claims import HORIZON, program_of, verdict_on


def case_with(adversary, dimension=1, noise=None, **values):
    zeros, ones = (0,) * dimension, ((1,),) * dimension
    square = Piecewise(zeros, ((),) * dimension, (ones,), (((0,),) * dimension,), (0,), (1,))
    instance = Instance(square, tuple(range(1, dimension + 1)), noise=noise, adversary=adversary)
    return Case(instance, Certifier(instance).certificate(), values)


def random_adversaries(program, dimension, count):
    random = Random(0)
    for _ in range(count):
        genes = Genes(draw=lambda gene: gene.at(random.random()), exact=True)
        yield pick_adversary(genes, Choices.of(program), dimension, 7)


def worst(update, excess):
    return f"x, worst = w0, -inf\nfor t in range(T):\n    v = {update}\n    worst = max(worst, {excess})\n    x = "


@pytest.mark.parametrize(
    "algorithm",
    [
        worst("any_number(-t, 2)", "-t - v, v - 2") + "x/2 - v*ones()",
        worst("any_number(t, inf)", "t - v") + "x/2",
        worst("any_integer(1/2, t + 3/2)", "1 - v, v - t - 1, abs(v - floor(v + 1/2))") + "v*ones() - x",
        *(worst(f"any_vector(x, 2, {p})", f"norm(v - x, {p}) - 2") + "-v/2" for p in (1, 2, "inf")),
    ],
)
@pytest.mark.parametrize("dimension", [1, 4])
def test_every_choice_lies_in_its_set_and_the_engines_agree(algorithm, dimension):
    program = program_of("", "worst <= norm(x)", algorithm)
    tape = Tape(program)
    for adversary in random_adversaries(program, dimension, 12):
        case = case_with(adversary, dimension, T=7)
        validate(case.instance)
        assert describe(adversary)
        fast = tape.sample(case, 0, 0, 1)
        assert fast.measured[0] <= 1e-12
        assert reference.run(program, case, 0, 0)[1] == pytest.approx(fast.bound[0])
        low, high = exact.evaluate_run(program, case, 0, 0, max_work=10**6).bound
        assert low - 1e-9 <= fast.bound[0] <= high + 1e-9 or math.isinf(high)


def test_an_unbiased_choice_has_its_mean_and_no_more_variance():
    algorithm = "x = w0 + any_unbiased(w0, 9)\nv = any_unbiased(x, norm(x)^2) - x"
    mean, spread = (
        program_of("", claim, algorithm, {}) for claim in ("E[dot(v, x)] <= 0", "E[norm(v)^2] <= E[norm(x)^2]")
    )
    for adversary in random_adversaries(mean, 2, 15):
        paths = Tape(mean).sample_paths(case_with(adversary, 2), 4)
        assert paths.weights @ paths.measured == pytest.approx(0, abs=1e-6)
        paths = Tape(spread).sample_paths(case_with(adversary, 2), 4)
        assert paths.weights @ paths.measured <= paths.weights @ paths.bound * (1 + 1e-9)


def test_a_choice_sees_earlier_noise_and_not_later_noise():
    signs = Atoms(((1,), (-1,)), (Fraction(1, 2),) * 2)
    follower = Adversary((Strategy("any_number", (Move(1, (0,), along=1),), signal=(1,)),), watched=("g",))
    means = []
    for lines in (("s = any_number(-1, 1)", "g = oracle(w_star)"), ("g = oracle(w_star)", "s = any_number(-1, 1)")):
        algorithm = "total = 0\nfor t in range(T):\n    {}\n    {}\n    total += s*g[0]".format(*lines)
        program = program_of("", "E[total] <= 1", algorithm)
        means.append(exact.evaluate(program, case_with(follower, noise=signs, T=3), max_work=10**6).measured)
    assert means == [(0, 0), (3, 3)]


def test_choices_that_a_bound_reads_are_fixed_before_the_run():
    algorithm = "g = oracle(w0)\ns = any_number(1, 2)"
    assert Choices.of(program_of("", "E[s*g[0]] <= E[s]", algorithm, {})).watchable
    assert not Choices.of(program_of("", "E[s*g[0]] <= s", algorithm, {})).watchable
    with pytest.raises(SpecError, match="this is random"):
        program_of("", "E[g[0]] <= s", "g = oracle(w0)\ns = any_number(1, norm(g))", {})


def test_moves_follow_their_schedule():
    moves = Move(2, (1,)), Move(1, (-1,)), Move(3, (Fraction(1, 2),), flips=True)
    adversary = Adversary((Strategy("any_number", moves, opening=1),))
    program = program_of("", "s <= 0", "for t in range(T):\n    s = any_number(-2, 2)")
    chosen = [Tape(program).sample(case_with(adversary, T=T), 0, 0, 1).measured[0] for T in range(1, 10)]
    assert chosen == [2, 2, -2, -1, 1, -1, -2, -1, 1]


def test_every_order_can_be_chosen():
    program, found = program_of("", "100*p[0] + 10*p[1] + p[2] <= 0", "p = any_order(3)", {}), set()
    forward = Strategy("any_integer", (Move(1, (-1,)),))
    for first, second in product((-1, 0, 1), repeat=2):
        swaps = Strategy("any_integer", (Move(1, (first,)), Move(1, (second,))))
        found.add(Tape(program).sample(case_with(Adversary((forward, swaps))), 0, 0, 1).measured[0])
    assert found == {100 * a + 10 * b + c for a, b, c in permutations(range(3))}


@pytest.mark.parametrize(
    "change",
    [{"moves": ()}, {"opening": 1}, {"moves": (Move(0, (1,)),)}, {"moves": (Move(1, (1, 1)),)}, {"signal": (1,)}],
)
def test_a_malformed_strategy_is_refused(change):
    strategy = replace(Strategy("any_vector", (Move(1, (1,)),)), **change)
    with pytest.raises(Unmet, match="the adversary"):
        validate(case_with(Adversary((strategy,))).instance)


def test_following_the_leader_falls_and_an_edited_witness_gains_nothing(tmp_path):
    algorithm = """x, total, regret = w0, zeros(), 0
for t in range(T):
    g = any_vector(0, 1)
    regret += dot(g, x - u)
    total += g
    x = lmo(total)"""
    result = verdict_on(
        "diameter(D)", "regret <= 2*D*sqrt(T)", algorithm, {**HORIZON, "u": "point"}, options={"out": tmp_path}
    )
    assert result.verdict == "refuted"
    assert "any_vector for g" in result.counterexample.instance.adversary
    assert boundcheck.replay(result.witness).stands
    with open(result.witness) as file:
        witness = json.load(file)
    witness["spec"]["claim"] = "regret <= D*T"
    for move in witness["instance"]["adversary"]["strategies"][0]["moves"]:
        move["along"], move["aim"] = str(1000 * Fraction(move["along"])), [str(1000 * Fraction(x)) for x in move["aim"]]
    (edited := tmp_path / "edited.json").write_text(json.dumps(witness))
    assert not boundcheck.replay(edited).stands


def test_own_code_gets_allowed_choices_that_follow_its_queries():
    choices = Choices.in_code("problem.any_vector(); problem.any_integer()")
    follow = Strategy("any_vector", (Move(1, (0, 0), along=5),), signal=(1, 0, 0, 0, 0), name="your code")
    count = Strategy("any_integer", (Move(1, (-1,), stride=1),), name="your code")
    problem = reference.Problem(case_with(Adversary((count, follow), choices.watchable), 2), np.random.default_rng(0))
    assert choices.kinds == ("any_integer", "any_vector")
    assert [problem.any_integer(3, 5) for _ in range(4)] == [3, 4, 5, 3]
    problem.grad([3, 4])
    assert problem.any_vector([1, 1], 10) == pytest.approx([7, 9])


@pytest.mark.parametrize(
    "choice", ["any_vector(zeros(), 2)", "any_number(-2, 2)*grad(w0)", "any_integer(-2, 2)*grad(w0)"]
)
def test_the_sdp_lets_no_choice_that_is_fixed_before_the_run_follow_a_draw(choice):
    assume, algorithm = "convex(); lipschitz(1); variance(1)", f"z = oracle(w0)\nv = {choice}"
    with pytest.raises(OutOfReach, match="fixed before the run"):
        worst_case.solve(program_of(assume, "E[dot(v, z)] <= dot(v, grad(w0)) + 1", algorithm, {}), {}, "written out")


@pytest.mark.parametrize("count", ["3*2^50", "10^9 + 1"])
def test_randint_refuses_more_outcomes_than_it_can_make_equally_likely(count):
    program, case = program_of("", "P[k % 3 == 0] <= 0.35", f"k = randint({count})", {}), case_with(None)
    for run in (lambda: Tape(program).sample(case, 0, 0, 1), lambda: reference.run(program, case, 0, 0)):
        with pytest.raises(RunError, match="randint"):
            run()


@pytest.mark.parametrize("draw", ["2*randint(2) - 1", "sign(normal())"])
def test_a_choice_follows_a_drawn_number(draw):
    result = verdict_on("", "E[s*z] <= 1/2", f"z = {draw}\ns = any_number(-1, 1)", {})
    assert result.verdict == "refuted"


def test_own_code_is_not_blamed_for_a_query_without_an_answer():
    with pytest.raises(Skip, match="no answer"):
        reference.Problem(case_with(None), np.random.default_rng(0)).prox_objective([1], -1)


def test_the_adversary_hides_no_array_or_def_of_another_part():
    def names_of(part):
        file = getattr(part, "file", "")  # the text itself, for a function that an earlier test has written
        text = file if isinstance(file, str) else file.read_text(encoding="utf-8")
        return {*part.types, *re.findall(r"^def (\w+)", text, re.MULTILINE)}

    def kinds_of(part):
        return {kind for child in part.__subclasses__() for kind in (child, *kinds_of(child))}

    others = {name for part in kinds_of(Part) - {AdversaryPart} for name in names_of(part)}
    for file in set(AdversaryPart.file.parents[1].rglob("*.alg")) - {AdversaryPart.file}:
        others |= set(re.findall(r"^def (\w+)", file.read_text(encoding="utf-8"), re.MULTILINE))
    assert {"reach", "project"} <= others
    assert names_of(AdversaryPart) & others == set()


def test_two_parts_with_an_array_of_one_name_are_refused():
    with pytest.raises(ValueError, match="two parts of one instance have an array called"):
        Shape(((AdversaryPart, ()), (AdversaryPart, ())), False, None)
