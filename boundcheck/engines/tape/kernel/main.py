"""The loop that dispatches instructions, and its translation to machine code."""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic

from boundcheck.engines.tape import native
from boundcheck.engines.tape.instructions import Field, Form, Op, State
from boundcheck.engines.tape.kernel import control, draws, labels, matrices, rows, vectors
from boundcheck.engines.tape.kernel.access import get, read_word
from boundcheck.engines.tape.kernel.elementwise import emit_sweep
from boundcheck.engines.tape.kernel.simd import FLUSH_DENORMALS, call_compiled, inlined, swap_float_mode
from boundcheck.engines.tape.lanes.packs import INT64


def _handler(op: Op) -> Any:
    name = op.name.lower()
    (module,) = (module for module in (control, draws, labels, matrices, rows, vectors) if hasattr(module, name))
    return inlined(getattr(module, name))


@intrinsic
def _execute(_: Any, at: Any, base: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        unknown, end = builder.append_basic_block("unknown"), builder.append_basic_block("end")
        switch = builder.switch(read_word(builder, args[0], INT64(int(Field.OP))), unknown)
        with builder.goto_block(unknown):
            builder.unreachable()
        builder.position_at_end(end)
        distance = builder.phi(INT64)
        for op in Op:
            case = builder.append_basic_block(op.name)
            switch.add_case(op.value, case)
            builder.position_at_end(case)
            if op.form is Form.ELEMENTWISE:
                result = emit_sweep(op, native.lanes(), builder, *args)
            else:
                result = call_compiled(context, builder, _handler(op), signature.args, args)
            distance.add_incoming(result, builder.block)
            builder.branch(end)
        builder.position_at_end(end)
        return distance

    return types.int64(types.int64, types.int64), emit


def _run(base: int) -> int:
    mode: int = swap_float_mode(FLUSH_DENORMALS)  # type: ignore[call-arg]
    at = get(base, State.RESUME)
    while True:
        distance = _execute(at, base)
        if distance == 0:
            break
        at += distance
    swap_float_mode(mode)
    return get(base, State.STATUS)


def machine_code(target: llvm.TargetMachine, name: str) -> bytes:
    """An object file with one function, `int64 name(int64 base)`, which needs nothing of numba or of Python to run."""
    compiled = numba.cfunc(types.int64(types.int64), error_model="numpy")(_run)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = name
        elif not function.is_declaration:
            function.linkage = "internal"
    return native.without_dead_code(module, target)
