"""Each inequality that the checker knows holds on real instances, and is written out as it is used."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from boundcheck import strategies
from boundcheck.proof.checker.certificate import Part
from boundcheck.proof.checker.verify import Theorem
from boundcheck.proof.finder.samples import value_at
from boundcheck.proof.inequalities import fact_text, form_text
from tests.claims import TWO_POINTS, spec_of

CLASSES = [
    "smooth(L)",
    "strongly_convex(mu); smooth(L); smooth_at_optimum(M); polyak_lojasiewicz(m); start_within(D)",
    "strongly_convex(mu); smooth(L); diameter(D); lipschitz(B)",
    "convex(); lipschitz(B)",
    "convex(); smooth(L); composite(); constrained()",
    "convex(); smooth(L); ridge(mu); constrained()",
    "each_convex(); each_smooth(L); each_nonnegative()",
    "each_strongly_convex(mu); each_smooth(L); bounded_oracle(G); constrained()",
]
RUN = "p = prox(x - 2*y, 1/2)\nq = project(3*x)\nz = 2*x - y\ns = gap(z) + gap(x/3 + 2*y/3)\n"


@pytest.mark.parametrize("assume", CLASSES)
def test_what_holds_on_every_run_holds_on_instances(assume):
    algorithm = RUN + "i = sample()\ng = grad(x, i) + grad(y, i) + grad(z, i)" * ("each" in assume)
    spec = spec_of(assume, "s <= 0", algorithm, TWO_POINTS)
    implication = Theorem.of(spec).implications(Part())[0][0]
    problem, symbols = implication.problem, implication.symbols
    facts = [fact for fact in implication.facts.values() if "penalty's" not in fact.source]

    def number(ratio):
        return ratio.text(symbols.names)

    sources = {name: form_text(form, number) for name, form in problem.sources.items()}
    points = {name: sources.get(name, "") for name in problem.points}
    has_penalty = problem.kind.has_penalty
    texts = [fact_text(fact, points, number, best="w_star", has_penalty=has_penalty) for fact in facts]

    @settings(max_examples=5, phases=[Phase.generate])
    @given(strategies.cases(spec))
    def holds(case):
        names = environment(case, problem, number)
        at = [names[name] for name in symbols.names]
        atoms = {name: eval(name, names) for name in problem.atoms if "slope" not in name}
        largest = 1 + max(np.sum(np.square(value) if np.ndim(value) else abs(value)) for value in atoms.values())
        for fact, text in zip(facts, texts, strict=True):
            terms = [value_at(weight, at) * product(atoms, monomial) for monomial, weight in fact.form.terms.items()]
            # Values and gradients are differences of numbers as large as the largest unknown.
            weight = max(abs(value_at(weight, at)) for weight in fact.form.terms.values())
            rounding = 1e-8 * sum(map(abs, terms)) + 1e-13 * weight * largest
            assert sum(terms) >= -rounding, fact.name
            small, large = text.split(" <= ") if " <= " in text else text.split(" >= ")[::-1]
            assert eval(f"({large}) - ({small})".replace("^", "**"), names) == pytest.approx(sum(terms), abs=rounding)

    holds()


def product(atoms, monomial):
    values = [atoms[atom.name] for atom in monomial]
    return float(np.dot(*values) if len(values) == 2 else np.prod(values))


def environment(case, problem, number):
    """What the names of the unknowns stand for, on one instance."""
    drawn = strategies.Problem(case, np.random.default_rng(0))

    def penalty(x):
        return float(case.instance.penalty.at(x))

    names = {**drawn.values, "w0": drawn.w0, "w_star": drawn.w_star, "F_star": drawn.F_star, "i": drawn.sample()}
    names |= {"F": drawn.F, "f": drawn.f, "gap": drawn.gap, "grad": drawn.grad, "penalty": penalty}
    names |= {"dot": np.dot, "norm": np.linalg.norm}
    names["noise"] = lambda x, i: drawn.grad(x, i) - drawn.grad(x)
    names["value_noise"] = lambda x, i: drawn.f(x, i) - drawn.F(x)
    names["p"], names["q"] = drawn.prox(names["x"] - 2 * names["y"], 0.5), drawn.project(3 * names["x"])
    return names | {
        name: eval(form_text(form, number).replace("^", "**"), names) for name, form in problem.points.items()
    }
