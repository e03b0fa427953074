import pytest

from boundcheck.engines.units import analyse
from boundcheck.search.lint.offset import depends_on_offset
from tests.claims import HORIZON, program_of, steps

SMOOTH = "convex(); smooth(L)"
GD = steps("w - grad(w)/L")
R2 = "norm(w0 - w_star)^2"
TOTAL = "w = w0\ntotal = 0\nfor t in range(T):\n    total += F(w)\n    w = w - grad(w)/L"


def test_symbols_and_parameters_get_their_units():
    parameters = {**HORIZON, "gamma": "real in (0, inf)", "epsilon": "real in (0, inf)"}
    claim = f"E[gap(w)] <= {R2}/(gamma*T) + gamma*G^2 + epsilon"
    report = analyse(program_of("second_moment(G^2)", claim, steps("w - gamma*oracle(w)"), parameters))
    assert report.parameter_units == {"G": (-1, 1), "T": (0, 0), "gamma": (2, -1), "epsilon": (0, 1)}
    assert (report.homogeneous, report.mismatches, report.directions) == (True, (), ())


@pytest.mark.parametrize(
    ("assume", "claim", "directions"),
    [
        (SMOOTH, "gap(w0) <= L*norm(w0 - w_star)", {(1, 0)}),
        (SMOOTH, "gap(w0) >= L*norm(w0 - w_star)", {(-1, 0)}),
        (SMOOTH, f"gap(w0) <= L^2*{R2}", {(1, 0), (0, -1)}),
        ("smooth(1)", "gap(w0) <= norm(w0 - w_star)", {(1, 2)}),
    ],
)
def test_sides_that_differ_say_how_to_rescale(assume, claim, directions):
    report = analyse(program_of(assume, claim))
    assert [mismatch.place for mismatch in report.mismatches] == ["sides"]
    assert not report.homogeneous
    assert {tuple(x / min(abs(y) for y in pair if y) for x in pair) for pair in report.directions} == directions


@pytest.mark.parametrize(
    ("claim", "algorithm", "words"),
    [
        (f"gap(w) <= L*{R2}", steps("w - grad(w)"), "in the algorithm, a difference joins length and value/length"),
        (f"gap(w) <= L*{R2} + 1", GD, "in the claim, a sum joins value and a pure number"),
        (f"gap(w) <= L*{R2}*log(L)", GD, "the argument of log is value/length²"),
        (f"gap(w) <= {R2}", GD, "the measured side is value but the bound is length²"),
        ("s <= s", "s = L\nfor t in range(T):\n    s = s*L", "a loop changes s"),
        ("P[gap(w) <= L] >= 1/2", steps("w - oracle(w)/L"), "value and value/length²"),
    ],
)
def test_a_mismatch_is_put_in_words(claim, algorithm, words):
    assert words in analyse(program_of(SMOOTH, claim, algorithm)).mismatches[0].message


@pytest.mark.parametrize(
    ("assume", "claim", "algorithm"),
    [
        (SMOOTH, "gap(w) - gap(w0) <= 0", GD),
        (SMOOTH, f"total/T - F_star <= L*{R2}", TOTAL),
        (SMOOTH, "E[gap(w)] = O(1/T)", GD),
        (SMOOTH, f"gap(w)^T <= (L*{R2})^T", GD),
        (SMOOTH, "s <= s", "s = L\nfor t in range(T):\n    s = gap(w0)\n    s = s/L"),
        ("strongly_convex(mu); smooth(L)", "gap(w) <= (1 - mu/L)^T*gap(w0)", GD),
        ("smooth(1)", f"gap(w) <= {R2}", steps("w - grad(w)")),
        ("logistic(); bounded_inputs(R)", "gap(w0) <= R*norm(w0 - w_star) + 1", ""),
    ],
)
def test_sound_claims_have_no_mismatch(assume, claim, algorithm):
    assert analyse(program_of(assume, claim, algorithm)).mismatches == ()


@pytest.mark.parametrize(
    ("claim", "algorithm", "depends"),
    [
        (f"F(w) - F_star <= L*{R2}", GD, False),
        (f"total/T - F_star <= L*{R2}", TOTAL, False),
        (f"total/(T + 1) - F_star <= L*{R2}", TOTAL, True),
        ("gap(w) <= F(w0)", GD, True),
        ("E[f(w, sample())] <= F(w0)", GD, False),
        ("P[F(w) <= 2*F(w0)] >= 1/2", steps("w - oracle(w)/L"), True),
    ],
)
def test_it_sees_whether_the_level_of_f_cancels(claim, algorithm, depends):
    assert depends_on_offset(program_of(SMOOTH, claim, algorithm)) == depends
