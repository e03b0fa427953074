"""The figures of docs/findings.md that no stored witness gives, computed without boundcheck's engines."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

FINDINGS = " ".join((Path(__file__).parents[2] / "docs" / "findings.md").read_text(encoding="utf-8").split())


def assert_printed(text):
    assert text in FINDINGS


def test_saga_s_mean_on_terms_that_are_not_convex():
    """The state (w, stored gradients, 1) moves by one of n matrices, so its second moments move linearly."""
    n, R2, T = 32, 3.32**2, 500
    curvatures, slopes, step = np.tile([11.0, -9.0], n // 2), np.tile([1.0, -1.0], n // 2), 1 / (4 * R2)
    moves = np.tile(np.eye(n + 2), (n, 1, 1))
    for i, move in enumerate(moves):
        gradient = np.zeros(n + 2)
        gradient[[0, -1]] = curvatures[i], slopes[i]
        move[0] -= step * (gradient - move[1 + i] + move[1:-1].mean(axis=0))
        move[1 + i] = gradient
    state = np.array([1, *(curvatures + slopes), 1])
    moments = np.outer(state, state)
    for _ in range(T):
        moments = (moves @ moments @ moves.transpose(0, 2, 1)).mean(axis=0)
    bound = (1 - min(1 / (3 * n), 3 / (16 * R2))) ** T * (1 + n / 4)
    assert_printed(f"{moments[0, 0]:.3f} > {bound:.3f}")


def test_the_chance_that_icml_lemma_2_fails():
    """In units of G/λ, w_2 = 0 and w_t moves by ±1/t. Its law is followed on a fine grid."""
    G, modulus, delta, T = 1e-3, 1e-6, 1e-4, 100
    cells = 50_000
    w = np.arange(-cells, cells + 1) / cells
    alive = (w == 0).astype(float)
    for t in range(2, T + 1):
        limit = 12 * G**2 / (modulus**2 * t) + 8 * (121 * G + 1) * G * math.log(math.log(t) / delta) / (modulus * t)
        if t >= 8:
            alive[(w * G / modulus) ** 2 > limit] = 0
        places, shift = np.arange(len(w)), round(cells / t)
        alive = sum(
            np.bincount(np.clip(places - g * shift, 0, 2 * cells), alive * (1 + g * w) / 2, len(w)) for g in (-1, 1)
        )
    assert_printed(f"probability {1 - alive.sum():.4f}")


def test_icml_theorem_2_stays_false_in_the_right_units():
    c, T = 10**5, 9000
    w = total = Fraction(1)
    for t in range(1, T):
        w = min(max(w - Fraction(c, t) * w, Fraction(-1, 10)), 1)
        total += w
    gap, bound = (total / T) ** 2 / 2, 2 * max(1, 4, math.sqrt(4 * c / (2 - 1 / c))) / T
    assert gap > bound
    assert_printed(f"{gap} > {bound:.4f}")


def test_c_plus_one_carries_the_induction_of_icml_lemma_1():
    """In units of G²/λ², a_t ≤ 1 and a_(t+1) ≤ (1 − 2c/t)·a_t + c²/t²."""
    for c in (Fraction(k, 8) for k in (*range(5, 80), 400, 801)):
        most, factor = Fraction(1), max(4, c / (2 - 1 / c), c + 1)
        for t in range(1, 250):
            most = min(1, max(1 - 2 * c / t, 0) * most + (c / t) ** 2)
            assert most * (t + 1) <= factor


def test_one_rare_label_breaks_the_bound_that_assumes_2p_moments():
    """Only the runs with exactly one large label are counted, so the left side is larger still."""
    x, y, rare, p, gamma, T = 2.0**-6, 2.0**30, 2.0**-60, 5 / 4, 1 / 15, 10**5
    assert math.isclose(rare * y**2, 1)
    assert math.isclose(rare * (x * y) ** (2 * p), 1)
    means = y / x * (1 - (1 - gamma * x**2) ** np.arange(1, T)) / T
    moment = rare * math.exp(T * math.log1p(-rare)) * ((x * means) ** 2 / 2) ** p
    assert_printed(f"{moment.sum():.2e} > {(p / (2 * T) * 49) ** p:.2e}".replace("e-0", "e-"))


def test_early_stopping_fails_with_d_equal_to_one():
    def risk(w):
        return math.log1p(math.exp(-w))

    L, eta, n = 1 / 4, 4, 62_500
    first = 1 / (2 * L)
    bound = risk(eta) + 4 / math.sqrt(n) * (eta + math.sqrt(2 * math.log(2) / L))
    assert bound < risk(first) <= bound + L * eta**2 / 2
    assert_printed(f"{risk(first):.3f} > {bound:.3f}")


def test_a_short_step_alone_does_not_repair_projected_sgd():
    gamma, T, runs = 1e-3, 1000, 4000
    random, w = np.random.default_rng(0), np.zeros(runs)
    for _ in range(T):
        w = np.clip(w - gamma * (w + random.choice([-100, 100], runs)), 0, 1)
    bound = 4 * gamma * (99.5 / 2) / (1 - gamma)
    assert np.mean(w**2) - 10 * np.std(w**2) / math.sqrt(runs) > bound
    assert_printed(f"≈ {np.mean(w**2):.1f} > {bound:.2f}")
