"""The search-power specs are what they say, as far as the worst-case engine can tell."""

from collections import Counter
from fractions import Fraction

import pytest

import boundcheck
from benchmarks.power import FOLDER, NAMES, SUITES, names_in
from boundcheck.engines import worst_case
from boundcheck.program.compiler import compile_spec
from boundcheck.spec.loader import load

VALUES = {"L": 2, "mu": Fraction(1, 2), "gamma": Fraction(1, 5), "B": 3, "D": 2, "G": 3, "sigma": 1, "n": 1, "k": 2}


def program(name):
    return compile_spec(load(FOLDER / f"{name}.toml"))


def test_each_mutant_changes_its_claim_and_every_kind_recurs():
    kinds = Counter()
    for name in NAMES:
        true, mutant = load(FOLDER / f"{name}.toml"), load(FOLDER / f"{name}-mutant.toml")
        assert (true.expect, mutant.expect) == ("upheld", "refuted")
        assert true.digest != mutant.digest
        compile_spec(mutant)
        kinds[kind_of(name)] += 1
    assert len(NAMES) >= 32
    assert len(kinds) == 8
    assert min(kinds.values()) >= 3


@pytest.mark.parametrize("name", [name for name in NAMES if not worst_case.why_not(program(name))])
def test_no_true_claim_fails_at_a_short_horizon(name):
    for horizon in (1, 3):
        assert worst_case.solve(program(name), VALUES | {"T": horizon}).ratio <= 1 + 1e-4


def kind_of(name):
    return load(FOLDER / f"{name}-mutant.toml").table["note"].partition(".")[0]


@pytest.mark.parametrize("name", {kind_of(name): name for name in reversed(NAMES)}.values())
def test_the_first_mutant_of_each_kind_is_refuted_and_its_true_claim_is_not(name):
    assert boundcheck.check(FOLDER / f"{name}-mutant.toml", jobs=1).verdict == "refuted"
    assert boundcheck.check(FOLDER / f"{name}.toml", effort="quick").verdict == "upheld"


@pytest.mark.parametrize("suite", ["seen", "unseen"])
def test_each_pair_of_the_wider_suites_differs_and_compiles(suite):
    folder = SUITES[suite]
    assert len(names_in(folder)) == 20
    for name in names_in(folder):
        true, mutant = boundcheck.load(folder / f"{name}.toml"), boundcheck.load(folder / f"{name}-mutant.toml")
        assert (true.expect, mutant.expect) == ("upheld", "refuted")
        assert true.digest != mutant.digest
