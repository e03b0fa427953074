"""Domains and penalties against cvxpy, and the proofs of a minimum at their edges."""

from dataclasses import replace
from fractions import Fraction as Q

import cvxpy
import numpy as np
import pytest

from boundcheck.engines.reference import Problem
from boundcheck.errors import Unmet
from boundcheck.problems import domains
from boundcheck.problems.certificate import Case, Certificate
from boundcheck.problems.certify import Certifier, require_fit
from boundcheck.problems.instance import Ball, Box, Instance, Penalty, Piecewise, Polygon, Simplex, TurnedBox
from boundcheck.problems.needs import Needs
from boundcheck.problems.stated import stated_problem
from boundcheck.problems.validate import validate
from tests.claims import spec_of
from tests.engines.worked import at_zero, quadratic
from tests.problems.test_large_instances import problem_of


def exactly(*numbers):
    return tuple(map(Q, numbers))


TRIANGLE = Polygon((exactly(0, 0), exactly(4, -1), exactly(5, 1)))
BOX, CENTRED = Box(exactly(-1, 2, -3), exactly(1, 5, -1)), Ball(exactly(0, 0, 0), Q(2))
DOMAINS = {
    "box": BOX,
    "far ball": Ball(exactly(10, -4, 3), Q(2)),
    "turned box": TurnedBox(exactly(1, 2, 3), exactly(1, 2, "1/4"), exactly(1, "1/2", -2)),
    "simplex": Simplex(exactly(0, 1, -1, 0, 2), Q(3)),
    "triangle": TRIANGLE,
    "pentagon": Polygon((exactly(0, 0), exactly(3, -1), exactly(6, 0), exactly(6, 1), exactly(1, 4))),
}
ALL = Penalty(l1=Q(1, 2), ridge=Q(2), l2=Q(1), one_sided=Q(3), linear=Q(-3, 4))
PROXES = {
    **{name: (domain, Penalty()) for name, domain in DOMAINS.items()},
    "ridge on a simplex": (DOMAINS["simplex"], Penalty(ridge=Q(2))),
    "norm": (None, Penalty(l2=Q(3))),
    "norm on a ball": (CENTRED, Penalty(l2=Q(1), ridge=Q(1, 4))),
    "one-sided on a box": (BOX, replace(ALL, l2=0)),
    "all at once": (None, ALL),
}


def variable_in(domain):
    """A point of the domain for cvxpy, from its definition alone."""
    match domain:
        case Box(low, high):
            w = cvxpy.Variable(len(low))
            return w, [w >= np.array(low, float), w <= np.array(high, float)]
        case Ball(center, radius):
            w = cvxpy.Variable(len(center))
            return w, [cvxpy.norm(w - np.array(center, float)) <= float(radius)]
        case TurnedBox(center, halves, mirror):
            z, v = cvxpy.Variable(len(center)), np.array(mirror, float)
            turned = (np.eye(len(v)) - 2 * np.outer(v, v) / (v @ v)) @ z
            return np.array(center, float) + turned, [cvxpy.abs(z) <= np.array(halves, float)]
        case Simplex(corner, size):
            z = cvxpy.Variable(len(corner), nonneg=True)
            return np.array(corner, float) + z, [cvxpy.sum(z) == float(size)]
        case Polygon(corners):
            shares = cvxpy.Variable(len(corners), nonneg=True)
            return shares @ np.array(corners, float), [cvxpy.sum(shares) == 1]
    return cvxpy.Variable(3), []


@pytest.mark.parametrize(("domain", "penalty"), PROXES.values(), ids=PROXES)
def test_the_prox_against_cvxpy(domain, penalty):
    (w, inside), rng = variable_in(domain), np.random.default_rng(0)
    instance = Instance(quadratic(*[0] * w.size), (Q(0),) * w.size, domain, penalty=penalty)
    p, x = Problem(Case(instance, Certificate(at_zero(w.size), {}), {}), rng), cvxpy.Parameter(w.size)
    cost = float(penalty.l1) * cvxpy.norm1(w) + float(penalty.ridge) * cvxpy.sum_squares(w) / 2
    cost += float(penalty.l2) * cvxpy.norm(w) + float(penalty.one_sided) * cvxpy.sum(cvxpy.pos(w))
    cost += float(penalty.linear) * cvxpy.sum(w)
    problem = cvxpy.Problem(cvxpy.Minimize(0.7 * cost + cvxpy.sum_squares(w - x) / 2), inside)
    for size in np.geomspace(0.1, 20, 12):
        x.value = p.project(np.ones(w.size)) * bool(domain) + size * rng.standard_normal(w.size)
        problem.solve(solver=cvxpy.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
        assert p.prox(x.value, 0.7) == pytest.approx(w.value, abs=1e-4)
        assert p.gap(w.value) == pytest.approx(cost.value, abs=1e-6)


@pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)
def test_the_support_function_against_cvxpy(domain):
    (w, inside), rng = variable_in(domain), np.random.default_rng(0)
    direction, origin, ends = cvxpy.Parameter(w.size), exactly(*range(w.size)), []
    problem = cvxpy.Problem(cvxpy.Maximize(direction @ (w - np.array(origin, float))), inside)
    for _ in range(12):
        direction.value = rng.standard_normal(w.size)
        heading = exactly(*direction.value)
        assert domains.extent(domain, heading, origin)[1] == pytest.approx(problem.solve(cvxpy.CLARABEL), abs=1e-6)
        assert domains.extent(domain, tuple(-a for a in heading), origin)[0] == pytest.approx(-problem.value, abs=1e-6)
        assert not domains.contains(domain, exactly(*(w.value + 1e-3 * direction.value)))
        ends.append(w.value)
    assert max(np.linalg.norm(a - b) for a in ends for b in ends) <= domains.diameter(domain) + 1e-6
    assert max(np.linalg.norm(a - np.array(origin, float)) for a in ends) <= domains.reach(domain, origin) + 1e-6


def plane(slope, anchor, domain, **setting):
    flat, slopes = ((Q(0),),) * len(slope), tuple((Q(a),) for a in slope)
    objective = Piecewise(exactly(*anchor), ((),) * len(slope), (flat,), (slopes,), (Q(0),), (Q(1),))
    return Instance(objective, exactly(*anchor), domain, **setting)


@pytest.mark.parametrize(
    ("instance", "is_minimum"),
    [
        (plane((3, 4), (0, 0), Ball(exactly(3, 4), Q(5))), True),
        (plane((3, "4.000000001"), (0, 0), Ball(exactly(3, 4), Q(5))), False),
        (plane((1, 4), (2, "-1/2"), TRIANGLE), True),
        (plane((1, 5), (2, "-1/2"), TRIANGLE), False),
        (plane((-1, -1, 0), ("1/2", "1/2", 0), Simplex(exactly(0, 0, 0), Q(1))), True),
        (plane((-1, -1, -2), ("1/2", "1/2", 0), Simplex(exactly(0, 0, 0), Q(1))), False),
        (plane((3, 4), (0, 0), None, penalty=Penalty(l2=Q(5))), True),
        (plane((4, 4), (0, 0), None, penalty=Penalty(l2=Q(5))), False),
        (plane((-3, -4), (6, 8), None, penalty=Penalty(l2=Q(5))), True),
        (plane((0, 0), (6, 8), None, penalty=Penalty(l2=Q(5))), False),
        (plane((-1,), (0,), None, penalty=Penalty(one_sided=Q(2))), True),
        (plane((1,), (0,), None, penalty=Penalty(one_sided=Q(2))), False),
    ],
)
def test_a_minimum_is_proved_only_where_it_is_one(instance, is_minimum):
    validate(instance)
    assert Certifier(instance, minimiser=False).optimum.is_minimum == is_minimum
    for normal in (0, 0, 0), (3, 4, 0), (1, 4, 0), (-1, -1, 0):
        forged = replace(instance, objective=replace(instance.objective, normal=normal[: instance.dimension]))
        assert is_minimum or not Certifier(forged, minimiser=False).optimum.is_minimum


@pytest.mark.parametrize(
    ("domain", "penalty", "fault"),
    [
        (Polygon(TRIANGLE.corners[::-1]), Penalty(), "anticlockwise"),
        (Polygon(TRIANGLE.corners * 2), Penalty(), "anticlockwise"),
        (Polygon((exactly(0, 0), exactly(4, 0), exactly(1, 1), exactly(0, 4))), Penalty(), "convex"),
        (TurnedBox(exactly(0, 0), exactly(1, 1), exactly(0, 0)), Penalty(), "mirror"),
        (Simplex(exactly(0, 0), Q(0)), Penalty(), "two points"),
        (Simplex(exactly(0, 0), Q(1)), Penalty(), "outside"),
        (TRIANGLE, Penalty(l1=Q(1)), "cannot go with a polygon"),
        (Ball(exactly(0, 0), Q(1)), Penalty(one_sided=Q(1)), "cannot go with a ball"),
        (Ball(exactly(1, 0), Q(1)), Penalty(l2=Q(1)), "ball around 0"),
        (Box(exactly(0, 0), exactly(1, 1)), Penalty(l2=Q(1)), "ball around 0"),
        (None, Penalty(l2=Q(-1)), "negative"),
    ],
)
def test_what_has_no_exact_prox_is_refused(domain, penalty, fault):
    with pytest.raises(Unmet, match=fault):
        validate(plane((0, 0), (0, 0), domain, penalty=penalty))


def test_code_that_may_write_its_own_prox_gets_only_the_penalties_that_it_can_read():
    needs = Needs(frozenset({"composite"}), frozenset(), own_code=True)
    with pytest.raises(Unmet, match="implementation"):
        require_fit(plane((0,), (0,), None, penalty=Penalty(l2=Q(1))), needs)


@pytest.mark.parametrize(
    ("domain", "nearest"),
    [
        ({"simplex": 1, "w_star": [1, 0]}, (0.5, 0.5)),
        ({"polygon": [[3, 4], [5, 4], [3, 6]], "w_star": [3, 4]}, (3, 4)),
        ({"ball": 1, "center": [3, 4], "w_star": [3, 4]}, (2.4, 3.2)),
    ],
)
def test_a_problem_can_state_its_domain(domain, nearest):
    problem = {"family": "quadratic", "spectrum": [1, 1], **domain}
    spec = spec_of("constrained()", "gap(w0) >= 0", problem=problem)
    p = problem_of(stated_problem(spec, Needs(frozenset({"constrained"}), frozenset())).instance)
    assert p.project([0, 0]) == pytest.approx(nearest)
