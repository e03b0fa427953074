"""The checker's signs, against the values at exact points."""

import random
from fractions import Fraction
from itertools import product

import pytest

from boundcheck.proof.checker.formulas import ratio_of
from boundcheck.proof.checker.ratios import Ratio
from boundcheck.proof.checker.region import NONNEGATIVE, POSITIVE, Region

NAMES = ["x", "n", "y"]
STEPS = [Fraction(k, 2) for k in range(-2, 5)]
POINTS = list(product(STEPS, range(-1, 4), STEPS))
CONDITIONS = "x; 1 - x; n; n - 1; 2*n - 1; 2 - n; y; x - y; n - y; 1 - x*y; y^2 - 1; x*y; (x - 1)^2*y; y - x^2; -y; x*n"
FACTORS = "x; y; n; 1 - x; n - 1; x - y; 2 - x*y; x^2 - x + y; y^2 - y + 1/4; n^2 - n; n + y - x; 1 - y^3; 2*n - 1"


def value(ratio, point):
    terms = (
        number * point[0] ** p.get(0, 0) * point[1] ** p.get(1, 0) * point[2] ** p.get(2, 0) for p, number in ratio
    )
    return sum(terms)


def region_of(*conditions):
    region = Region(integers=frozenset({1}))
    for text in conditions:
        region = region.where(ratio_of(text.removesuffix("> 0"), NAMES), strict=text.endswith("> 0"))
    return region


def test_no_sign_that_occurs_is_ruled_out():
    rng, decided = random.Random(0), 0
    for _ in range(40):
        conditions = [(text, rng.random() < 0.4) for text in rng.sample(CONDITIONS.split("; "), rng.randint(2, 5))]
        region, points = region_of(*(text + " > 0" * strict for text, strict in conditions)), POINTS
        for text, strict in conditions:
            terms = ratio_of(text, NAMES).monomials()
            points = [point for point in points if (v := value(terms, point)) > 0 or (v == 0 and not strict)]
        assert not (points and region.is_empty)
        for _ in range(8):
            a, b, c = (ratio_of(text, NAMES) for text in rng.choices(FACTORS.split("; "), k=3))
            polynomial = rng.choice([a, a * b, a + b, a * b + c, a * a - c])
            terms, signs = polynomial.monomials(), region.signs(polynomial)
            seen = {(v > 0) - (v < 0) for v in (value(terms, point) for point in points)}
            assert seen <= signs, (conditions, polynomial.text(NAMES))
            decided += bool(points) and len(signs) < 3
    assert decided > 40


@pytest.mark.parametrize(
    ("conditions", "formula", "signs", "is_shown"),
    [
        (["x > 0", "1 - x*y", "y > 0"], "2 - x*y", POSITIVE, True),
        (["x", "1 - x"], "2*x^2 - 2*x + 1", POSITIVE, True),
        (["n > 0"], "n - 1", NONNEGATIVE, True),
        (["x > 0"], "x - 1", NONNEGATIVE, False),
        (["x"], "1/x", NONNEGATIVE, False),
        (["x", "1 - x"], "1 - x", POSITIVE, False),
    ],
)
def test_signs_at_the_ends_of_a_range(conditions, formula, signs, is_shown):
    assert region_of(*conditions).shows(ratio_of(formula, NAMES), signs) == is_shown


def test_a_ratio_is_written_as_it_is_read():
    rng = random.Random(0)
    for _ in range(100):
        a, b, c = (ratio_of(text, NAMES) for text in rng.choices(FACTORS.split("; "), k=3))
        ratio = a ** rng.randint(0, 3) * b / c ** rng.randint(0, 2) * Ratio.of(Fraction(rng.randint(-4, 4), 3))
        assert ratio_of(ratio.text(NAMES), NAMES) == ratio
