"""Instances that are given by a rule, against the same ones written out."""

from dataclasses import replace
from fractions import Fraction as Q

import numpy as np
import pytest

from boundcheck.engines.reference import Problem
from boundcheck.errors import Unmet
from boundcheck.problems import describe
from boundcheck.problems.certificate import Case, Question
from boundcheck.problems.certify import Certifier
from boundcheck.problems.coupled.eigenvalues import least_eigenvalue
from boundcheck.problems.families import FAMILIES, families_for, weight_of
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Atoms, Banded, Runs, Scaled, Switched
from boundcheck.problems.needs import Needs
from boundcheck.problems.validate import validate
from tests.claims import program_of


def built(family, *assumed, genes=None, **sizes):
    return FAMILIES[family](Genes(genes, exact=True), Needs(frozenset(assumed), frozenset(), **sizes))


def problem_of(instance):
    return Problem(Case(instance, Certifier(instance).certificate(), {}), np.random.default_rng(0))


@pytest.mark.parametrize("d", [2, 3, 17, 64])
def test_a_staircase_is_the_maximum_of_its_pieces(d):
    instance, rng = built("staircase", dimension=d), np.random.default_rng(0)
    stairs, p = instance.objective, problem_of(instance)
    slopes = np.tril(np.tile(np.array([*stairs.rises, 0], float), (d, 1)), -1) - np.diag(
        np.array([0, *stairs.drops], float)
    )
    for x in rng.standard_normal((20, d)):
        values = slopes @ x - float(stairs.margin) * np.arange(d)
        assert p.gap(x) == pytest.approx(values.max())
        assert p.grad(x) == pytest.approx(slopes[values.argmax()])
    assert Certifier(instance).answer(Question("lipschitz")) == pytest.approx(np.linalg.norm(slopes, axis=1).max())


def test_the_last_iterate_on_a_staircase_grows_as_the_logarithm():
    def error(T):
        p = problem_of(built("staircase", horizon=T))
        w = p.w0
        for _ in range(T):
            w = w - p.grad(w) / T**0.5
        return p.gap(w) * T**0.5

    assert error(300) - error(30) == pytest.approx(np.log(10) / 4, rel=0.1)


@pytest.mark.parametrize("d", [2, 3, 40])
@pytest.mark.parametrize("rule", [(1, 1, 1, 2), (0, 0, 1, 1), (1, 5, 2, 0), (1, 5, -2, 0)])
def test_the_constants_of_a_chain_or_a_spectrum_enclose_its_eigenvalues(d, rule):
    low, high, power, link = rule
    instance = replace(built("chain", dimension=d), objective=Banded((Q(0),) * d, Q(low), Q(high), power, Q(link)))
    validate(instance)
    shares = np.linspace(0, 1, d) ** power if power > 0 else np.arange(1.0, d + 1) ** power
    hessian = np.diag(low + (high - low) * shares) + link * (2 * np.eye(d) - np.eye(d, k=1) - np.eye(d, k=-1))
    p, x, (least, *_, largest) = problem_of(instance), np.cos(np.arange(d)), np.linalg.eigvalsh(hessian)
    assert p.grad(x) == pytest.approx(hessian @ x)
    assert p.hsolve(x, x) == pytest.approx(np.linalg.solve(hessian, x))
    mu, L = (Certifier(instance).answer(Question(name)) for name in ("strongly_convex", "smooth"))
    assert 0.9 * least <= mu <= least + 1e-12
    assert largest - 1e-12 <= L <= 1.01 * largest


def test_a_least_eigenvalue_is_exact_or_on_the_safe_side():
    axes, diagonal = [(Q(1), Q(0)), (Q(0), Q(1))], (Q(1), Q(1))
    assert least_eigenvalue([Q(1, 3), Q(1, 3), Q(5)], [*axes, diagonal]) == Q(1, 3)
    assert least_eigenvalue([Q(1)], [diagonal]) == 0
    # Floats take this matrix to be singular.
    assert least_eigenvalue([Q(1), -Q(1, 10**30)], [diagonal, axes[0]]) < 0
    # [[2, 1], [1, 1]] has the polynomial x² − 3x + 1.
    least = least_eigenvalue([Q(1), Q(1)], [diagonal, axes[0]])
    assert 0 < least**2 - 3 * least + 1 < 1e-9
    assert least_eigenvalue([Q(10**400), Q(-1)], axes) <= -1


def test_terms_come_in_their_runs():
    genes = {"terms.order": 6, "terms.period": 0.005, "terms.first": 0.4}
    instance = built("quadratic", "finite_sum", genes=genes, terms=1003, reads_order=True)
    validate(instance)
    assert instance.runs == Runs((2, 3), 1003)
    p = problem_of(instance)
    slopes = np.array([p.grad(p.w_star, i)[0] for i in range(1003)])
    assert ((slopes > 0) == (np.arange(1003) % 5 < 2)).all()
    assert slopes.mean() == pytest.approx(0, abs=1e-12)
    assert Certifier(instance).answer(Question("variance_at_optimum")) == pytest.approx(np.square(slopes).mean())
    assert Certifier(instance).answer(Question("finite_sum")) == len(p.weights) == 1003
    assert max(p.sample() for _ in range(50)) > 900


def edited(instance, **fields):
    return replace(instance, objective=replace(instance.objective, **fields))


SUM, HALVES = built("quadratic", "finite_sum", terms=8), (Q(1, 2), Q(1, 2))
SIGNS = ((Q(1),), (Q(-1),))


@pytest.mark.parametrize(
    ("instance", "fault"),
    [
        (replace(SUM, runs=Runs((1, 1), 9)), "shares"),
        (replace(SUM, runs=Runs((4, 0, 4), 8)), "not positive"),
        (replace(SUM, runs=Runs((1, 1), 10**12)), "up to"),
        (replace(SUM, noise=Atoms(SIGNS, HALVES)), "no added noise"),
        (replace(built("quadratic"), noise=Scaled((Q(1), Q(0)), HALVES)), "biased"),
        (replace(built("quadratic"), noise=Switched(SIGNS, ((Q(1),), (Q(0),)), HALVES)), "biased"),
        (edited(built("staircase"), margin=Q(-1)), "negative"),
        (edited(built("staircase"), drops=(Q(1),)), "entries"),
        (edited(built("spectrum"), low=Q(2)), "out of order"),
        (edited(built("spectrum"), power=10**9), "power"),
        (edited(built("spectrum"), link=Q(1)), "same curvature"),
        (edited(built("rotated"), tilts=()), "tilts"),
    ],
)
def test_an_edited_instance_is_refused(instance, fault):
    with pytest.raises(Unmet, match=fault):
        validate(instance)


@pytest.mark.parametrize("family", ["huber", "spectrum", "chain", "staircase", "rotated"])
def test_a_large_instance_has_a_short_description(family):
    instance = built(family, "diameter", dimension=32 if family == "rotated" else 300)
    assert len(describe.function(instance) + describe.domain(instance)) < 700


def test_the_search_is_aimed_by_what_the_program_reads():
    def needs(claim, assume="smooth(L)"):
        return Needs.of(program_of(assume, claim))

    plain, by_entry = needs("norm(grad(w0)) <= 1"), needs("max(abs(grad(w0))) <= 1")
    assert weight_of("rotated", by_entry) > 1 > weight_of("rotated", plain)
    assert not {"staircase", "skewed-slope", "state-noise"} & dict(families_for(plain)).keys()
    assert needs("f(w0, 0) <= 1", "finite_sum(n)").reads_order
    assert not needs("E[f(w0, sample())] <= 1", "finite_sum(n)").reads_order
