"""A false claim for each kind of instance that only one family, domain or penalty can break."""

import pytest

from tests.claims import verdict_on

PASS = "s = zeros()\nfor i in range(n//2):\n    s += grad(w_star, i)"
FALSE = {
    "rotated": ("convex(); smooth(L)", "max(abs(w0 - grad(w0)/L - w_star)) <= max(abs(w0 - w_star))", "", {}),
    # Half of the terms pull one way, so the sum is n·sigma/2.
    "sorted terms": ("finite_sum(n); variance_at_optimum(sigma^2)", "norm(s)^2 <= 20*n*sigma^2", PASS, {}),
    "far domain": ("diameter(D)", "norm(w0) <= 3*D", "", {}),
    "slanted edge": (
        "convex(); smooth(L); constrained()",
        "min(grad(w_star)*(w0 - w_star)) >= -norm(grad(w_star))*norm(w0 - w_star)/10",
        "",
        {},
    ),
    "uneven penalty": ("composite()", "norm(prox(w0, 1) + prox(-w0, 1)) <= norm(w0)/10", "", {}),
}


@pytest.mark.parametrize("spec", FALSE.values(), ids=FALSE)
def test_it_is_refuted(spec):
    assert verdict_on(*spec).verdict == "refuted"


def test_a_side_condition_keeps_the_origin_in_the_domain():
    assert verdict_on("diameter(D); norm(project(zeros())) == 0", "norm(w0) <= D").verdict == "upheld"
