"""The cost of a sparse file follows its entries, and its empty columns still count."""

import tracemalloc

import numpy as np
import pytest

import boundcheck
from boundcheck.problems.empty_columns import sees_empty_columns
from tests.claims import program_of, steps, verdict_on


def wide(width):
    """The rows are e₁ + e_width and e₂, so E xxᵀ has the eigenvalues 1, 1/2 and 0."""
    return f"1 1:1 {width}:1\n-1 2:1\n"


@pytest.mark.parametrize("width", [5, 5_000, 19_000_000, 2**32])
def test_the_certificate_is_that_of_the_whole_file(write, width):
    boundcheck.certify(write("narrow", wide(3)), loss="square", ridge=1)  # for the imports
    tracemalloc.start()
    found = boundcheck.certify(write("wide", wide(width)), loss="square", ridge=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    assert (found.d, found.constants["dimension"], found.constants["strongly_convex"]) == (width, width, 1)
    assert (found.constants["smooth"], found.F_star[0]) == pytest.approx((2, 1 / 8 + 1 / 6))
    entries = dict(zip(found.w_star_columns or range(width), found.w_star, strict=True))
    assert {j: x for j, x in entries.items() if x} == pytest.approx({0: 1 / 4, 1: -1 / 3, width - 1: 1 / 4})


def test_an_empty_column_leaves_no_curvature(write):
    assert "strongly_convex" not in boundcheck.certify(write("wide", "1 900:1\n2 900:3\n"), loss="square").constants


def test_a_check_knows_the_dimension_and_its_witness_replays(write):
    options = {"data": write("wide", wide(19_000_000)), "loss": "square", "ridge": 1, "out": "out"}
    result = verdict_on("dimension(d)", "d*norm(grad(w0))^2 <= 10^7", options=options)
    assert (result.verdict, result.checks[0].measured) == ("refuted", pytest.approx(19e6 * 3 / 4))
    assert boundcheck.replay(result.witness).stands


def test_a_spec_that_reads_every_coordinate_gets_them_all(write):
    options = {"data": write("wide", wide(300)), "loss": "square", "ridge": 1}
    result = verdict_on("dimension(d)", "norm(w0 + 1)^2 >= d/2", options=options)
    assert (result.verdict, np.unique([check.measured for check in result.checks])) == ("upheld", pytest.approx([300]))
    with pytest.raises(boundcheck.DataError, match="reads every coordinate"):
        verdict_on("", "norm(w0 + 1) >= 1", options=options | {"data": write("wide", wide(2**32))})


@pytest.mark.parametrize(
    ("update", "is_seen"),
    [
        ("project(w - oracle(w)/T) + zeros()", False),
        ("w - sign(grad(w))", False),
        ("w - grad(w)/(sqrt(grad(w)^2) + 1)", False),
        ("w - normal()*ones()", True),
        ("w - unit(0)", True),
        ("w*w[0]", True),
        ("exp(w)", True),
        ("max(w, 1)", True),
        ("w/norm(w + 1)", True),
    ],
)
def test_which_programs_can_see_empty_columns(update, is_seen):
    assert sees_empty_columns(program_of("", "gap(w) <= 1", steps(update))) == is_seen
