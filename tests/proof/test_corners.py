"""No false claim is proved, even with the certificate of a true claim that is one edit away."""

import pytest

from boundcheck.proof.checker.certificate import Part
from boundcheck.proof.checker.verify import Theorem
from boundcheck.proof.prove import search, verified
from tests.claims import spec_of
from tests.proof.corners import CORNERS, pair


@pytest.mark.parametrize("name", CORNERS)
def test_the_true_claim_is_proved_and_the_false_one_is_not(name):
    true, false = pair(name)
    found = search(true, "quick", {}, settles_for_some=False)
    assert found.is_complete, found.reasons
    assert verified(false, found.certificate.parts).proof is None
    refused = search(false, "quick", {}, settles_for_some=False)
    assert refused.proof is None
    assert refused.reasons


def test_an_invariant_does_not_make_a_minimiser_exist():
    def sources(claim):
        algorithm = "w = w0\nfor t in range(T):\n    invariant gap(w) >= 0\n    w -= grad(w)"
        implications, _ = Theorem.of(spec_of("smooth(L)", claim, algorithm)).implications(Part(stated=[1]))
        return {fact.source for implication in implications for fact in implication.facts.values()}

    assert sources("gap(w) <= 1") - sources("F(w) <= 1") == {"minimality", "descent"}


@pytest.mark.parametrize("fixed", [{"T": "0"}, {"T": "3/2"}, {"L": "-1"}, {"L": "0"}, {"K": "1"}])
def test_values_outside_the_ranges_prove_nothing(fixed):
    spec = spec_of("smooth(L)", "0*T <= 0*L", "w = w0")
    assert verified(spec, [Part(fixed={"T": "2", "L": "1"})]).proof.scope == "some"
    assert verified(spec, [Part(fixed=fixed)]).proof is None


def test_a_claim_about_no_values_is_not_proved():
    spec = spec_of("x > 2", "x <= 0", parameters={"x": "real in [0, 1]"})
    assert verified(spec, [Part()]).reasons == ["no values meet the ranges and the side conditions"]
