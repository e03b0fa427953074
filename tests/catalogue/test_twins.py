"""Every repair is run where its original fails: on the stored witness, and at that witness's horizon.

A repair that changes only the bound or the algorithm takes the witness as it is. One that adds an assumption must
refuse the witness, and is then run on the nearest case that it admits.
"""

from dataclasses import replace
from fractions import Fraction

import pytest

import boundcheck
from boundcheck.errors import Unmet
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.examine import examine
from boundcheck.problems.instance import Box, TwoPoint
from boundcheck.program.compiler import compile_spec
from boundcheck.search.effort import BUDGETS
from boundcheck.search.space.admission import admit
from boundcheck.search.witness.file import Witness
from boundcheck.spec.collect import collect

REFUTED = {spec.id: spec for spec in collect([]) if spec.expect == "refuted"}


def with_values(**new):
    return lambda instance, values: (instance, {**values, **{name: Fraction(x) for name, x in new.items()}})


def with_noise(**new):
    """An oracle that returns ±B."""
    noise = TwoPoint(Fraction(new["B"]))
    return lambda instance, values: with_values(**new)(replace(instance, noise=noise), values)


def with_curvatures(change):
    def adapt(instance, values):
        terms = instance.objective
        curvatures = tuple(tuple(tuple(map(change, pieces)) for pieces in term) for term in terms.curvatures)
        return replace(instance, objective=replace(terms, curvatures=curvatures)), values

    return adapt


def lifted(high=None, **new):
    """Raises each term c·w²/2 + a·w to a²/(2c) at 0, the least that makes it non-negative everywhere.

    That raises F*, and with it the bound. Where the bound then passes all that 𝒲 allows, 𝒲 grows to [0, high] and the
    run starts at its far end.
    """

    def adapt(instance, values):
        terms = instance.objective
        levels = tuple(a[0][0] ** 2 / (2 * c[0][0]) for a, c in zip(terms.slopes, terms.curvatures, strict=True))
        instance = replace(instance, objective=replace(terms, levels=levels))
        if high:
            instance = replace(instance, domain=Box((Fraction(0),), (Fraction(high),)), start=(Fraction(high),))
        return with_values(**new)(instance, values)

    return adapt


# What each added assumption refuses, and the nearest case that meets it.
ADAPTED = {
    "rakhlin-icml/theorem-5": ("second_moment", with_values(G="1/10")),
    "bach-moulines/theorem-2": ("bounded_residual", with_values(tau=2_000_000)),
    "bach-moulines/theorem-2b": ("bounded_residual", with_values(tau=2_000_000)),
    "bach-moulines/corollary-1": ("bounded_residual", with_values(tau=71_429)),
    "ltfp/proposition-5.9": ("each_convex", with_curvatures(lambda c: max(c, Fraction(0)))),
    "ltfp/exercise-5.7": ("convex", with_curvatures(abs)),
    "zhang-zhou/eq-21": ("gamma", with_values(gamma="1/2")),
    "zhang-zhou/eq-21-projected": ("gamma", with_values(gamma="1/20")),
    "zhang-zhou/eq-22": ("gamma", with_values(gamma="1/2")),
    "zhang-zhou/lemma-3": ("each_nonnegative", with_curvatures(abs)),
    "zhang-zhou/lemma-1": ("each_nonnegative", lifted(high=100)),
    "zhang-zhou/lemma-2": ("each_nonnegative", lifted()),
    "zhang-zhou/theorem-1": ("each_nonnegative", lifted(high=10, G=40)),
    "zhang-zhou/corollary-2": ("each_nonnegative", lifted(high=1, G=12)),
    "zhang-zhou/corollary-3": ("each_nonnegative", lifted(high=2, G=12)),
    "zhang-zhou/lemma-4": ("each_nonnegative", lifted()),
    "zhang-zhou/theorem-4": ("each_nonnegative", lifted()),
    "zhang-zhou/corollary-5": ("each_nonnegative", lifted(high=100, epsilon=3500)),
}
# At their witness's horizon these repairs allow all that can happen, so they also run at one where they could fail.
LATER = {
    "rakhlin-icml/lemma-1": with_values(T=11),
    "rakhlin-icml/theorem-1": with_values(T=11),
    "rakhlin-icml/theorem-2": with_values(T=5000),
    "rakhlin-icml/theorem-5": with_values(T=20, suffix=10),
    "rakhlin-icml/lemma-2": with_values(T=5000, delta="1/4"),
    "bach-moulines/corollary-1": with_values(T=1000, delta="1/2"),
    "ltfp/exercise-5.24": with_noise(T=1000, B="1/5"),
    "ltfp/exercise-5.24b": with_noise(T=1000, B=2, gamma="1/10", a="1/4"),
    "zhang-zhou/lemma-1": with_values(T=100),
}


def checked(spec, instance, values, witness):
    program, budget = compile_spec(spec), BUDGETS["quick"]
    return examine(
        Bench(spec, program),
        admit(program, instance, values),
        key=witness.seeds.key,
        alpha=1e-6,
        allowance=budget.check,
        close_call=budget.close_call,
        replicate=witness.seeds.replicate,
    ).check


def witness_of(id):
    return Witness.load(REFUTED[id].path.with_suffix(".witness.json"))


@pytest.mark.parametrize("id", REFUTED)
def test_a_repair_passes_a_real_check_where_its_original_fails(id):
    twin, witness = boundcheck.load(f"{id}-repaired"), witness_of(id)
    instance, values = witness.instance, witness.values
    if id in ADAPTED:
        assumption, adapt = ADAPTED[id]
        with pytest.raises(Unmet, match=assumption):
            admit(compile_spec(twin), instance, values)
        instance, values = adapt(instance, values)
    check = checked(twin, instance, values, witness)
    assert check.values.get("T") == witness.values.get("T")
    if id in LATER:
        assert check.status == "holds"
        check = checked(twin, *LATER[id](instance, values), witness)
    assert (check.status, check.trivial) == ("holds", False), check.note


@pytest.mark.parametrize("id", ["theorem-2", "theorem-2b", "corollary-1"])
def test_the_repairs_of_bach_and_moulines_refuse_one_rare_label(id):
    """It has 2p moments, and breaks the bound: see test_figures.py."""
    twin, witness = boundcheck.load(f"bach-moulines/{id}-repaired"), witness_of(f"bach-moulines/{id}")
    x, y, rare = Fraction(1, 2**6), Fraction(2**30), Fraction(1, 2**60)
    terms = replace(
        witness.instance.objective,
        rows=((x,),) * 3,
        labels=(y, -y, Fraction(0)),
        weights=(rare / 2, rare / 2, 1 - rare),
    )
    adapt = with_values(T=10**5, p="5/4", gamma="1/15", R=1, kappa=1, tau="101/100")
    instance, values = adapt(replace(witness.instance, objective=terms, start=(Fraction(0),)), witness.values)
    with pytest.raises(Unmet, match="bounded_residual"):
        admit(compile_spec(twin), instance, values)
    admit(compile_spec(twin), instance, {**values, "tau": Fraction(101, 100) * x * y})


def test_every_repair_has_an_original():
    twins = {spec.id.removesuffix("-repaired") for spec in collect([]) if spec.id.endswith("-repaired")}
    assert twins == set(REFUTED) >= {*ADAPTED, *LATER}
