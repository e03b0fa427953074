"""The search builds instances that meet an assumption written as a formula, and that strain it."""

import random
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from boundcheck.engines.reference import Problem
from boundcheck.errors import Unmet
from boundcheck.problems.certificate import Case, Question
from boundcheck.problems.certify import Certifier
from boundcheck.problems.families import FAMILIES, families_for
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Box, Growing, Instance, Powers
from boundcheck.problems.needs import Needs
from boundcheck.problems.scaling import rescaled
from boundcheck.problems.validate import validate
from boundcheck.search.space.proving import unproved
from tests.claims import program_of, verdict_on

ONE, ZERO, HALF = Fraction(1), Fraction(0), Fraction(1, 2)


def power(p, **parts):
    return Instance(Powers((ZERO,), (Fraction(p),), ONE, (((ONE,),),), ((ZERO,),), (ONE,)), (ONE,), **parts)


def case_of(instance):
    validate(instance)
    return Case(instance, Certifier(instance).certificate(), {})


def doubt(assume, instance):
    return unproved(program_of(assume, "gap(w0) <= 1"), case_of(instance))


def test_the_simplest_kind_of_dip_is_star_convex_and_not_convex_whatever_its_sizes():
    needs, rng = Needs.of(program_of("smooth(L); star_convex()", "gap(w0) <= 1")), random.Random(0)
    for _ in range(6):
        genes = Genes(draw=lambda gene: gene.at(rng.random()) if gene.kind == "log" else gene.simplest, exact=True)
        instance = FAMILIES["dip"](genes, needs)
        assert not doubt("star_convex()", instance)
        assert "fails" in doubt("dot(grad(x), x - w_star) >= 1.001*gap(x) for all x", instance)
        with pytest.raises(Unmet, match="not convex"):
            Certifier(instance).answer(Question("convex"))


@pytest.mark.parametrize(
    ("p", "holds", "fails"),
    [
        # The tightest constant for |u|^(1 + ν) is (1 + ν)·2^(1 − ν), at y = −x.
        ("3/2", "holder_smooth(2.13, 1/2)", "holder_smooth(2.12, 1/2)"),
        (4, "l0_l1_smooth(100, 1)", "l0_l1_smooth(1, 1)"),
    ],
)
def test_the_class_of_a_power_is_proved(p, holds, fails):
    assert not doubt(holds, power(p))
    assert "fails" in doubt(fails, power(p))


def test_an_irrational_slope_is_bounded_from_above():
    slope = Certifier(power("4/3", domain=Box((-ONE,), (2 * ONE,)))).answer(Question("lipschitz"))
    assert 2 <= (slope * 3 / 4) ** 3 < 2 + 1e-12


def test_growing_noise_spends_a_bound_of_three_parts_in_any_units():
    instance = power(4, noise=Growing(((ONE,), (-ONE,)), (HALF, HALF), 2 * ONE, 3 * ONE, 5 * ONE))
    spent = "E[norm(oracle(x) - grad(x))^2] == {}*gap(x) + 3*norm(grad(x))^2 + {} for all x"
    assert not doubt(spent.format(2, 5), instance)
    assert not doubt(spent.format(4, 80), rescaled(instance, 2 * ONE, 8 * ONE))
    p = Problem(case_of(instance), np.random.default_rng(0))
    assert abs(p.oracle([1]) - 4) == pytest.approx(55**0.5)
    with pytest.raises(Unmet):
        Certifier(instance).answer(Question("variance"))


def test_the_bounds_of_growing_noise_are_their_closed_forms():
    noise = Growing(((ONE,), (-ONE,)), (HALF, HALF), ZERO, 2 * ONE, ONE)
    certifier = Certifier(power(2, noise=noise, domain=Box((-ONE,), (ONE,))))
    names = "variance", "second_moment", "bounded_oracle", "variance_at_optimum"
    assert [certifier.answer(Question(name)) for name in names] == [9, 13, 5, 1]


@pytest.mark.parametrize("assume", ["smooth(L)", "convex(); lipschitz(G)", "constrained(); second_moment(G)"])
def test_named_assumptions_alone_leave_the_search_undiluted(assume):
    needs, rng = Needs.of(program_of(assume, "E[gap(w0 - oracle(w0))] <= 1")), random.Random(0)
    for name, family in families_for(needs):
        assert name not in ("dip", "powers")
        with suppress(Unmet):
            assert not isinstance(family(Genes(draw=lambda gene: gene.at(rng.random())), needs).noise, Growing)


@pytest.mark.parametrize(
    ("assume", "claim"),
    [
        ("l0_l1_smooth(L0, L1)", "gap(w0 - grad(w0)/L0) <= gap(w0)"),
        ("convex(); quadratic_growth(mu)", "norm(grad(w0))^2 >= 2*mu*gap(w0)"),
    ],
)
def test_what_holds_only_in_a_smaller_class_is_refuted(assume, claim):
    assert verdict_on(assume, claim, options={"effort": "standard"}).verdict == "refuted"
