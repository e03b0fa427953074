import math
import subprocess
import sys
import tracemalloc
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array, random_array

import boundcheck
from boundcheck.engines import reference
from boundcheck.engines.tape import Tape, cache
from boundcheck.engines.tape.batches import Batch
from boundcheck.engines.tape.endpoints import Endpoints
from boundcheck.evidence import sampling
from boundcheck.problems.certificate import Case, Certificate
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import DataModel, Instance, Spread
from tests.claims import MEAN_OF_SIGNS
from tests.engines import generated
from tests.engines.worked import SIGNS, at_zero, case_of, loop, program_of, quadratic

RIDGE_SGD = loop("w -= oracle(w)/(t + 1)\n    mean += (w - mean)/t", "mean = w")


@settings(max_examples=300)
@given(generated.cases(), st.integers(0, 10**6))
def test_the_tape_agrees_with_the_reference_run_by_run(case, seed):
    program = generated.program_for(seed, case.instance.objective)
    samples = Tape(program).sample(case, seed, 2, 9)
    for k in (0, 8):
        found = samples.measured[k], samples.bound[k], samples.margin[k]
        assert found == pytest.approx(reference.run(program, case, seed, 2 + k), rel=1e-6, abs=1e-8, nan_ok=True)


@pytest.mark.parametrize(
    ("noise", "variance"), [(SIGNS, 1), (Spread((3,), "uniform"), 3), (Spread((2,), "gaussian"), 4)]
)
def test_sgd_on_a_parabola_has_its_closed_form(noise, variance):
    mu, horizon = 4, 25
    program = program_of("E[norm(w)^2] <= 1", loop(f"w -= oracle(w)/({mu}*t)"))
    squares = Tape(program).sample(case_of(quadratic(mu), noise=noise, values={"T": horizon}), 0, 0, 10**5).measured
    assert squares.mean() == pytest.approx(variance / (mu**2 * horizon), abs=4 * stats.sem(squares))


@pytest.mark.parametrize(("draw", "law"), [("uniform()", stats.uniform), ("normal()", stats.norm)])
def test_draws_follow_their_law_and_replicates_are_independent(draw, law):
    values = Tape(program_of(f"E[{draw}] <= 1")).sample(case_of(), 0, 0, 2 * 10**5).measured
    assert stats.kstest(values, law.cdf).pvalue > 1e-3
    assert stats.pearsonr(values[1:], values[:-1]).pvalue > 1e-3


def test_a_replicate_is_the_same_in_any_batch():
    tape, case = Tape(program_of("E[gap(mean)] <= 1", RIDGE_SGD)), generated.case_from(0, "dense", loss="logistic")
    whole = tape.sample(case, 7, 0, 700).measured
    assert list(whole[301:304]) == list(tape.sample(case, 7, 301, 3).measured)
    assert len({*whole, *tape.sample(case, 8, 0, 700).measured}) > 1


def test_the_endpoints_are_those_of_the_samples():
    program, case = program_of("norm(w)^2 <= 1", RIDGE_SGD), generated.case_from(0, "gaussian")
    squares = np.square(Endpoints(program).sample(case, 7, 601)).sum(axis=1)
    assert squares == pytest.approx(Tape(program).sample(case, 7, 0, 601).measured)


def test_overflow_and_undefined_runs_are_kept():
    program = program_of("E[x] <= 1", "u = uniform()\nx = exp(9999) if u < 1/3 else log(u - 2/3)")
    values = Tape(program).sample(case_of(), 0, 0, 3000).measured
    assert [np.isposinf(values).mean(), np.isnan(values).mean()] == pytest.approx([1 / 3, 1 / 3], abs=0.04)


def sparse_case(d, horizon, rows=None):
    rng = np.random.default_rng(0)
    rows = csr_array(random_array((20, d), density=10 / d, rng=rng)) if rows is None else rows
    instance = Instance(DataModel(Dataset("rows", rows, rng.choice([-1.0, 1.0], 20)), "logistic", 0.5), (0.5,) * d)
    return Case(instance, Certificate(at_zero(d), {}), {"T": horizon})


def test_a_step_on_sparse_rows_costs_the_same_in_any_dimension():
    tape = Tape(program_of("E[norm(mean)] <= 1", loop("w -= oracle(w)/10^4\n    mean += (w - mean)/t", "mean = w")))

    def work_of_a_step(d):
        return (tape.sample(sparse_case(d, 2000), 0, 0, 1).work - tape.sample(sparse_case(d, 1000), 0, 0, 1).work) / 1e3

    assert work_of_a_step(20_000) < 2 * work_of_a_step(100)


def test_sparse_rows_give_what_dense_ones_do_on_a_long_run():
    tape, sparse = Tape(program_of("E[norm(mean)] <= norm(w0)", RIDGE_SGD)), sparse_case(50, 5000)
    data = sparse.instance.objective.data
    objective = replace(sparse.instance.objective, data=replace(data, rows=data.rows.toarray()))
    dense = replace(sparse, instance=replace(sparse.instance, objective=objective))
    assert tape.sample(sparse, 0, 0, 5).measured == pytest.approx(tape.sample(dense, 0, 0, 5).measured, rel=1e-8)


def test_memory_does_not_grow_with_the_horizon():
    tape, peaks = Tape(program_of("E[gap(mean)] <= 1", RIDGE_SGD)), []
    for horizon in (10, 10, 10**5):
        tracemalloc.start()
        assert math.isfinite(tape.sample(case_of(noise=SIGNS, values={"T": horizon}), 0, 0, 64).measured.sum())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


def test_a_second_process_checks_a_new_spec_without_compiling(write):
    cache.warm_up()
    compilers = "numba", "boundcheck.engines.tape.fusion.writing"
    script = (
        f"import sys, boundcheck as b; print(b.check('new.toml', jobs=1).verdict, *sys.modules.keys() & {compilers})"
    )
    write("new.toml", MEAN_OF_SIGNS)
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("upheld\n", "")


def test_a_damaged_kernel_is_built_again_with_a_message(tmp_path):
    path, said = tmp_path / "kernel.bin", []
    assert cache.stored(path, lambda: b"first", said.append) == cache.stored(path, lambda: b"unused", said.append)
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.stored(path, lambda: b"second", said.append) == b"second"
    assert ["Compiling" in message for message in said] == [True, True]


def test_chunks_that_share_a_call_are_tallied_as_they_are_apart(monkeypatch):
    def checked():
        settings = {"effort": "quick", "values": {"T": 9}, "jobs": 1, "fresh": True}
        calls.clear()
        return boundcheck.check(boundcheck.loads(MEAN_OF_SIGNS), replicates=20_001, **settings).checks, len(calls)

    calls, tally_chunks = [], sampling.tally_chunks
    monkeypatch.setattr(sampling, "tally_chunks", lambda chunks: calls.append(chunks) or tally_chunks(chunks))
    monkeypatch.setattr(sampling, "_CHUNK_WORK", 1)
    together, few = checked()
    monkeypatch.setattr(sampling, "_TASK_WORK", 1)
    apart, many = checked()
    assert together == apart
    assert few < many / 4


def scaled(part, factor):
    """Fractions stay as they are, and so all lanes share them."""
    if isinstance(part, tuple):
        return tuple(scaled(each, factor) for each in part)
    if is_dataclass(part):
        return replace(part, **{field.name: scaled(getattr(part, field.name), factor) for field in fields(part)})
    return part * factor if isinstance(part, float) else part


@pytest.mark.parametrize("count", [1, 4, 7])
@pytest.mark.parametrize("family", ["piecewise", "max_affine", "gaussian", "linear"])
def test_instances_side_by_side_give_the_bits_that_they_give_alone(family, count):
    tape = Tape(program_of("E[gap(w) + dot(w, grad(w))] <= 1", loop("w -= oracle(w)/9")))
    case = generated.case_from(1, family, noise="atoms" if family == "piecewise" else None)
    cases = [replace(case, instance=scaled(case.instance, 1 + k / 99)) for k in range(40)]
    batches = [Batch(tape, each, {}, all_paths=False, shared=()) for each in cases]
    assert batches[0].is_by_lane
    together = batches[0].run(np.array([batch.usual for batch in batches]), 5, 2, count, 10**6).outputs
    assert together[:, 0].tolist() == [tape.sample(each, 5, 2, count).measured.tolist() for each in cases]
