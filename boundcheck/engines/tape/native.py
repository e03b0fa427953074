"""Machine code for this processor, through LLVM."""

import os
from functools import cache
from typing import NamedTuple

import llvmlite.binding as llvm

from boundcheck.engines.tape.instructions import LANES, WIDE
from boundcheck.errors import InputError

_AVX_512 = {"+avx512f", "+avx512dq", "+avx512vl"}


class Loaded(NamedTuple):
    address: int
    engine: llvm.ExecutionEngine  # the code lives as long as this does


@cache
def host() -> tuple[str, str, str]:
    """The platform, the processor and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def lanes() -> int:
    """Of the widest vectors to use. No result depends on it, and LLVM splits those that the processor lacks."""
    if not (chosen := os.environ.get("BOUNDCHECK_LANES")):
        return WIDE if _AVX_512.issubset(host()[2].split(",")) else LANES
    if chosen not in (str(LANES), str(WIDE)):
        raise InputError(f"BOUNDCHECK_LANES is {chosen!r}, and must be {LANES} or {WIDE}")
    return int(chosen)


def has_multiply_add() -> bool:
    """Whether it is one instruction, as it is on any processor but an old x86."""
    return "-fma" not in host()[2].split(",")


def target() -> llvm.TargetMachine:
    """A new one each time, since an engine takes ownership of its own."""
    triple, cpu, features = host()
    return llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=3, jit=True)


def assembled(source: str) -> bytes:
    """An object file, from LLVM's text form. A context of its own frees its constants afterwards."""
    with llvm.create_context() as context, llvm.parse_assembly(source, context) as module:
        module.triple = host()[0]
        module.verify()
        return target().emit_object(module)


def without_dead_code(module: llvm.ModuleRef, target: llvm.TargetMachine) -> bytes:
    """An object file with only what the module's external functions reach."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return target.emit_object(module)


def engine_for(code: bytes) -> llvm.ExecutionEngine:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def load(code: bytes, name: str) -> Loaded:
    engine = engine_for(code)
    return Loaded(engine.get_function_address(name), engine)
