"""Fused loops give the plain tape's results bit for bit. The plain tape is tested against the reference."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boundcheck
from boundcheck.engines.tape import Tape, native
from boundcheck.engines.tape.endpoints import Endpoints
from boundcheck.engines.tape.instructions import Op
from boundcheck.errors import RunError
from boundcheck.problems.binding import Binding
from boundcheck.problems.instance import Ball, Spread
from tests.claims import MEAN_OF_SIGNS
from tests.engines import generated
from tests.engines.worked import SIGNS, case_of, loop, program_of, quadratic

# Less than a tile of four, whole tiles, each remainder, and many tiles.
DIMENSIONS = 1, 3, 4, 6, 9, 11, 41
SGD = loop("w = project(w - oracle(w)/(t + 1))\n    mean += (w - mean)/t", "mean = w")
ON_ROWS = {
    "averaged": SGD,
    "table": loop(
        "i = sample()\n    g = grad(w, i)\n    change = g - z[i]\n    z[i] = g\n    w -= (change + mean)/9\n"
        "    mean += change/3",
        "mean = zeros()\nz = table(w0 for i in range(3))",
    ),
    "read after a store": loop(
        "old = z[sample()]\n    z[sample()] = oracle(w)\n    w -= (old + z[sample()])/9",
        "mean = w\nz = table(w0 for i in range(3))",
    ),
    "batches": loop(
        "mean = zeros()\n    for k in range(t):\n        mean += oracle(w)\n    w -= mean/(9*t)", "mean = w"
    ),
    "branch": loop("w -= (oracle(w) + w_star)/9\n    if t > 2:\n        mean += w/norm(w)", "mean = w"),
    "epochs": loop(
        "mean = grad(w)\n    start = w\n    for k in range(t - 1):\n        i = sample()\n"
        "        w -= (grad(w, i) - grad(start, i) + mean)/9",
        "mean = w",
    ),
}


@pytest.fixture
def compilations(monkeypatch):
    sources, assembled = [], native.assembled
    monkeypatch.setattr(native, "assembled", lambda source: sources.append(source) or assembled(source))
    return sources


def assert_alike(program, run):
    plain, fused = (generated.bits(run(Tape(program, fuse_after))) for fuse_after in (math.inf, 0))
    assert fused == plain


@settings(max_examples=120)
@given(
    generated.cases(dimensions=DIMENSIONS)
    | generated.cases(noises=(None, "atoms"), families=("dense", "quadratic"), dimensions=DIMENSIONS[2:]),
    st.integers(0, 10**6),
    st.sampled_from([None, 3]),
    st.sampled_from([(1, "8"), (9, "4"), (9, "8")]),
)
def test_any_program_gives_the_same_bits_and_counts_the_same_work(case, seed, passes, shape):
    program, (count, lanes) = generated.program_for(seed, case.instance.objective, passes), shape
    case = generated.with_round_numbers(case, seed) if seed % 2 else case
    with patch.dict(os.environ, BOUNDCHECK_LANES=lanes):
        assert_alike(program, lambda tape: tape.sample(case, seed, 2, count))


@pytest.mark.parametrize(
    "step", ["x*a", "x/a", "(x + u)*a", "(x*u)/a", "x*u - a", "x*u + a", "(u if a else x) + x*w0[1]", "dot(w0*a, w)"]
)
def test_code_for_round_numbers_is_exact_and_gives_way_when_they_change(step, compilations):
    """−0 and denormals are where x·1 and x + 0 are not x."""
    algorithm = loop(
        f"u = -floor(2*uniform())\n    w = w0 if u else w*u\n    x = b if u else -b\n    y = {step}", "y = 0"
    )
    program = program_of("E[y] <= 1", algorithm, a="real in (-inf, inf)", b="real in (-inf, inf)")
    plain = Tape(program, math.inf)
    for first in 0.0, -0.0, 1.0, 2.0:
        fused = Tape(program, 0)
        for a, b in product([first, -0.0, 3.0, first], [0.0, 1e-310, 0.3, 1e308]):
            case = case_of(quadratic(1, 1, 1), (1.0, 1.0, b), values={"T": 2, "a": a, "b": b})
            assert generated.bits(fused.sample(case, 0, 0, 16)) == generated.bits(plain.sample(case, 0, 0, 16))
    assert len(compilations) <= 4 * 2 * sum(each.op is Op.FUSED for each in fused.routine(Binding(case)).fused.code)


@pytest.mark.parametrize("size", [0.0, 1e-300, 1.0, 0.3])
def test_a_slope_of_zero_is_left_out_only_where_the_noise_hides_its_sign(size):
    program = program_of("E[max(-1/g)] <= 1", loop("g = oracle(-w*uniform())", "g = w"))
    case = case_of(quadratic(1, 1), (0, 0), noise=Spread((size, 1.0), "uniform"))
    assert_alike(program, lambda tape: tape.sample(replace(case, values={"T": 2}), 0, 0, 64))


def test_noise_is_scaled_in_one_instruction_only_where_that_is_exact(compilations):
    """Three times the first four sizes is a float, and three times the others is not."""
    sizes = 1.25, 2.0, 3e9, 1 + 2.0**-50, 1 + 2.0**-52, 0.1, 1 / 3
    program = program_of("E[norm(w, 1)] <= 1", loop("w = oracle(w)"))
    case = case_of(quadratic(*[0] * 7), (0,) * 7, noise=Spread(sizes, "uniform"), values={"T": 2})
    for size in sizes:
        one = case_of(quadratic(0), (0,), noise=Spread((size,), "uniform"), values={"T": 2})
        assert_alike(program, lambda tape, one=one: tape.sample(one, 0, 0, 256))
    assert sum("llvm.fma" in source for source in compilations) == 4 * native.has_multiply_add()
    assert_alike(program, lambda tape: tape.sample(case, 0, 0, 256))


@pytest.mark.parametrize(("d", "lanes"), [(4, "4"), (7, "8"), (41, "4")])
@pytest.mark.parametrize("name", ON_ROWS)
def test_a_loop_over_rows_transposes_its_vectors_and_gives_the_same_bits(name, d, lanes, monkeypatch):
    monkeypatch.setenv("BOUNDCHECK_LANES", lanes)
    program = program_of("E[gap(w) + dot(mean, w0)] <= 1", ON_ROWS[name], ["constrained()"])
    case = generated.case_from(0, "dense", d=d, loss="logistic", domain="ball", values={"T": 5})
    assert Op.TRANSPOSE in {each.op for each in Tape(program).routine(Binding(case)).fused.code}
    assert_alike(program, lambda tape: tape.sample(case, 0, 0, 300))


@pytest.mark.parametrize("query", ["gap(w)", "max(w)", "grad(w)[1]", "hsolve(w, w)[2]", "hvp(w0, w)[3]"])
def test_vectors_lie_as_the_kernel_expects_where_it_reads_them(query):
    program = program_of("E[x] <= 1", loop(f"w -= oracle(w)/9\n    x += {query}", "x = 0"))
    assert_alike(program, lambda tape: tape.sample(generated.case_from(0, "dense", d=9), 0, 0, 9))


@pytest.mark.parametrize("entry", ["w0", "oracle(w0)"], ids=["shared", "each replicate's own"])
@pytest.mark.parametrize("body", ["z[0] += w0", "z[1] = 2*z[0]\n    z[0] = z[1] + w0"])
def test_a_table_is_changed_once_a_pass(entry, body):
    """Of a table that depends on no draw, all lanes share one copy."""
    algorithm = loop(f"w -= oracle(w)/9\n    {body}", f"z = table({entry} for i in range(2))")
    program = program_of("E[dot(z[0], w)] <= 1", algorithm)
    assert_alike(program, lambda tape: tape.sample(generated.case_from(0, "dense", d=9), 0, 0, 9))


@pytest.mark.parametrize("domain", ["box", "ball"])
@pytest.mark.parametrize("noise", generated.NOISES)
def test_draws_on_either_side_of_a_branch_give_the_same_bits(noise, domain):
    """A length branches where it must rescale, and a power where its lanes differ."""
    algorithm = loop("w = project(w - oracle(w)*uniform()^t)\n    w *= (abs(oracle(w)) + 1)^(-uniform())")
    case = generated.case_from(0, "quadratic", d=9, noise=noise, domain=domain)
    assert_alike(program_of("E[gap(w)] <= 1", algorithm, ["constrained()"]), lambda tape: tape.sample(case, 0, 0, 9))


def test_all_paths_keep_their_weights():
    case = case_of(noise=SIGNS, values={"T": 6})
    assert_alike(program_of("E[gap(mean)] <= 1", SGD, ["constrained()"]), lambda tape: tape.sample_paths(case, 2**6))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_length_is_right_where_its_square_is_no_float(scale):
    """A step of any size from the centre of a ball, then, ends on its sphere."""
    case = case_of(quadratic(*[0] * 5), (0,) * 5, domain=Ball((0,) * 5, scale), values={"s": scale})
    algorithm = loop("w = project(s*(2 + uniform())*ones())")
    program = program_of("E[w[4]/s] <= 1", algorithm, ["constrained()"], s="real in (0, inf)")
    assert Tape(program, 0).sample(case, 0, 0, 9).measured == pytest.approx(5**-0.5)


@pytest.mark.parametrize(
    ("index", "message"), [("floor(4*uniform())", "index 3 is outside a table of 3"), ("uniform()", "not a whole")]
)
def test_a_bad_index_is_reported(index, message):
    program = program_of("E[x] <= 1", loop(f"x += z[{index}]", "x = 0\nz = table(k for k in range(3))"))
    with pytest.raises(RunError, match=message):
        Tape(program, 0).sample(case_of(values={"T": 99}), 0, 0, 9)


def test_an_index_that_is_whole_but_for_rounding_is_taken():
    algorithm = loop("u = 1 + uniform()\n    x += z[(u + 2) - u]", "x = 0\nz = table(k for k in range(3))")
    assert set(Tape(program_of("E[x] <= 1", algorithm), 0).sample(case_of(values={"T": 99}), 0, 0, 9).measured) == {198}


def test_only_long_work_is_compiled_and_only_once(compilations):
    program, case = program_of("norm(w)^2 <= 1", loop("w -= oracle(w)/t")), generated.case_from(0, "dense", d=8)
    tape, long = Tape(program), replace(case, values={"T": 10**5})
    tape.sample(case, 0, 0, 256)
    assert not compilations
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda first: tape.sample(long, 0, first, 256).measured, range(0, 1024, 256)))
    assert compilations
    compilations.clear()
    tape.sample(long, 1, 0, 256)
    assert not compilations
    assert list(parts[3][:4]) == list(Tape(program, math.inf).sample(long, 0, 768, 4).measured)
    assert np.square(Endpoints(program).sample(long, 0, 1024)).sum(axis=1) == pytest.approx(np.concatenate(parts))


def test_a_check_fuses_when_it_is_asked_for_many_runs(compilations):
    """The mean of T signs has a mean square of 1/T."""
    spec, settings = boundcheck.loads(MEAN_OF_SIGNS), {"effort": "quick", "values": {"T": 200}, "jobs": 1}
    (check,) = boundcheck.check(spec, replicates=10**6, **settings).checks
    assert compilations
    assert check.interval[0] < 1 / 200 < check.interval[1]
