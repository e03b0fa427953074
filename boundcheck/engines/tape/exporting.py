"""A module's `compiled` functions as an object file that needs nothing of numba to run.

Each takes NumPy's arrays as they are, and reads the fields that NumPy's C interface lays down.
"""

import inspect
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock

from boundcheck.engines.tape import native
from boundcheck.engines.tape.cache import Kernel
from boundcheck.engines.tape.compiled import REFUSED, Layout, parameters_of
from boundcheck.engines.tape.instructions import WORD
from boundcheck.engines.tape.lanes.packs import INT32, INT64, read

_BYTE = ir.IntType(8)
# Offsets from the end of an object's header: of its type, of an array's fields, and of a dtype's character.
_TYPE, _DATA, _AXES, _SHAPE, _STRIDES, _DTYPE, _CHARACTER = -WORD, 0, WORD, 2 * WORD, 3 * WORD, 5 * WORD, WORD + 1
_SCALARS: dict[Any, Any] = {int: types.int64, bool: types.boolean, float: types.float64}
_SCALARS[Kernel] = types.ExternalFunctionPointer(types.int64(types.int64), get_pointer=None)  # type: ignore[arg-type]
_jit: Any = numba.njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]


def machine_code(module: ModuleType) -> bytes:
    names, exported = dict(vars(module)), []
    for name, value in vars(module).items():
        if inspect.isfunction(value) and value.__module__ == module.__name__:
            names[name] = _jit(FunctionType(inspect.unwrap(value).__code__, names, name))
            exported += [name] * hasattr(value, "is_compiled")
    linked = llvm.parse_assembly("")
    linked.triple = native.host()[0]
    for name in exported:
        own = llvm.parse_assembly(_with_entry(name, names[name], parameters_of(vars(module)[name])))
        for part in (*own.functions, *own.global_variables):
            if part.name != name and not part.is_declaration:
                part.linkage = "internal"
        linked.link_in(own)
    return native.without_dead_code(linked, native.target())


@global_compiler_lock
def _with_entry(name: str, function: Any, parameters: list[Any]) -> str:
    """The function in LLVM's text form, behind an entry of this name whose first argument is the type `ndarray`."""
    kinds = [_numba_type(parameter) for parameter in parameters]
    function.compile(tuple(kinds))
    result = function.overloads[tuple(kinds)]
    context, returns = result.target_context, result.signature.return_type
    library = context.codegen().create_library(name)
    library.add_linking_library(result.library)
    module = library.create_ir_module(name)
    given = [INT64 if isinstance(kind, types.Array) else context.get_argument_type(kind) for kind in kinds]
    entry = ir.Function(module, ir.FunctionType(INT64, [INT64, *given]), name)
    builder, (ndarray, *received) = ir.IRBuilder(entry.append_basic_block()), entry.args
    args = [
        _array(context, builder, value, ndarray, parameter)
        if isinstance(parameter, Layout)
        else context.get_argument_value(builder, kind, value)
        for parameter, kind, value in zip(parameters, kinds, received, strict=True)
    ]
    callee = context.declare_function(module, result.fndesc)
    _, answer = context.call_conv.call_function(builder, callee, returns, kinds, args)
    builder.ret(INT64(0) if returns == types.none else context.cast(builder, answer, returns, types.int64))
    library.add_ir_module(module)
    library.finalize()
    return str(library.get_llvm_str())


def _numba_type(parameter: Any) -> Any:
    if isinstance(parameter, Layout):
        return types.Array(numba.from_dtype(np.dtype(parameter.dtype)), parameter.axes, "A")
    return _SCALARS[parameter]


def _array(context: Any, builder: Any, address: Any, ndarray: Any, layout: Layout) -> Any:
    def field(of: Any, offset: int, kind: Any = INT64) -> Any:
        return read(builder, builder.add(of, INT64(object.__basicsize__ + offset)), kind)

    def require(value: Any, expected: Any) -> None:
        with builder.if_then(builder.icmp_signed("!=", value, expected), likely=False):
            builder.ret(INT64(REFUSED))

    def for_each_axis(offset: int) -> list[Any]:
        return [read(builder, builder.add(field(address, offset), INT64(WORD * k)), INT64) for k in range(layout.axes)]

    dtype = np.dtype(layout.dtype)
    require(field(address, _TYPE), ndarray)
    require(field(address, _AXES, INT32), INT32(layout.axes))
    require(field(field(address, _DTYPE), _CHARACTER, _BYTE), _BYTE(ord(dtype.char)))
    array = context.make_array(_numba_type(layout))(context, builder)
    data = builder.inttoptr(field(address, _DATA), array.data.type)
    shape, strides = for_each_axis(_SHAPE), for_each_axis(_STRIDES)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=dtype.itemsize, meminfo=None)
    return array._getvalue()
