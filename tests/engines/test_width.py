"""Vectors of eight floats give the results of vectors of four, and are used where the processor has them."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from boundcheck.engines.tape import Tape, native
from boundcheck.errors import InputError
from tests.engines import generated
from tests.engines.worked import loop, program_of


def results():
    """Of the kernel alone, on blocks that are wide enough for its wide loops, with a last one that is not full."""
    for seed in range(40):
        family, noise = generated.FAMILIES[seed % 7], generated.NOISES[seed % 5]
        case = generated.case_from(seed, family, d=(2, 5, 16, 17)[seed % 4], noise=noise, loss="logistic")
        program = generated.program_for(seed, case.instance.objective, 3)
        yield generated.bits(Tape(program, math.inf).sample(case, seed, 3, 150))


def test_the_kernel_gives_the_same_bits_and_counts_the_same_work_at_either_width(cache):
    script = "from tests.engines.test_width import results; print(*results(), sep='\\n')"
    environment = os.environ | {"BOUNDCHECK_LANES": "4" if native.lanes() == 8 else "8"}
    other = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=Path(__file__).parents[2])
    assert other.decode().splitlines() == list(results())
    assert len(list((cache / "kernel").glob("?" * 32 + ".bin"))) >= 2


@pytest.mark.parametrize(
    ("triple", "processor", "register"),
    [
        ("x86_64-linux-gnu", "skylake-avx512", r"vmulpd.*zmm"),
        ("x86_64-linux-gnu", "znver4", r"vmulpd.*zmm"),
        ("aarch64-linux-gnu", "neoverse-n1", r"fmul\s+v\d+\.2d"),
    ],
)
def test_a_wide_loop_compiles_to_the_vectors_of_other_processors(triple, processor, register, monkeypatch):
    sources, assembled = [], native.assembled
    monkeypatch.setattr(native, "assembled", lambda source: sources.append(source) or assembled(source))
    monkeypatch.setenv("BOUNDCHECK_LANES", "8")
    program = program_of("E[gap(w)] <= 1", loop("w -= oracle(w)/norm(w)"))
    Tape(program, 0).sample(generated.case_from(0, "dense", d=9, loss="logistic"), 0, 0, 32)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(triple).create_target_machine(processor, opt=3)
    assembly = "".join(target.emit_assembly(llvm.parse_assembly(source)) for source in sources)
    assert re.search(register, assembly)
    assert not re.search(r"vmulpd.*ymm|fn?m(add|sub|la|ls)", assembly)


@pytest.mark.parametrize(
    ("features", "lanes"),
    [("+avx2,-avx512f,-avx512dq,-avx512vl", 4), ("+avx2,+avx512f,+avx512dq,+avx512vl", 8), ("+neon", 4), ("", 4)],
)
def test_the_width_follows_the_processor(features, lanes, monkeypatch):
    monkeypatch.delenv("BOUNDCHECK_LANES", raising=False)
    monkeypatch.setattr(native, "host", lambda: ("", "", features))
    assert native.lanes() == lanes


def test_a_width_that_does_not_exist_is_refused(monkeypatch):
    monkeypatch.setenv("BOUNDCHECK_LANES", "16")
    with pytest.raises(InputError, match="BOUNDCHECK_LANES is '16', and must be 4 or 8"):
        native.lanes()
