"""Packs as a numba type, and memory by address.

With explicit packs no loop has a scalar remainder. With addresses in place of arrays nothing counts references.
"""

import operator
import platform
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from boundcheck.engines.tape.instructions import LANES
from boundcheck.engines.tape.lanes import packs
from boundcheck.engines.tape.lanes.packs import DOUBLE, INT32, INT64, Pack, call, pack_of, read, shuffled, write

_compiled: Any = numba.njit(  # type: ignore[call-overload]
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, no_rewrites=True
)


def inlined(function: Callable[..., Any]) -> Any:
    """It is compiled once, and not again for each constant that it is given. LLVM folds those where it is called."""
    compiled = _compiled(function)
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, named: template(tuple(map(types.unliteral, args)), named)
    return compiled


class PackType(types.Type):
    def __init__(self, element: types.Type, vector: ir.VectorType) -> None:
        self.element, self.vector = element, vector
        super().__init__(f"Pack({vector.count} {element})")


@register_model(PackType)
class PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, pack.vector)


FLOATS, WORDS = PackType(types.float64, packs.FLOATS), PackType(types.uint64, packs.WORDS)
FLAGS = PackType(types.boolean, packs.FLAGS)
_TUPLES = types.Tuple, types.UniTuple


def primitive(result: types.Type, *parameters: types.Type) -> Callable[[Callable[..., Any]], Any]:
    """Makes `emit(builder, *values)` callable from numba. A number is repeated where a pack is expected."""

    def declare(emit: Callable[..., Any]) -> Any:
        def name(*_: Any) -> None: ...

        def typer(_: Any) -> Any:
            return lambda a=None, b=None, c=None, d=None: result

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            given = zip(args, signature.args, parameters, strict=True)
            value = emit(builder, *(_received(context, builder, *argument) for argument in given))
            return _returned(context, builder, value, result)

        name.__name__ = emit.__name__
        type_callable(name)(typer)
        lower_builtin(name, types.VarArg(types.Any))(lower)
        return name

    return declare


def traced(function: Callable[..., Any], result: types.Type, *parameters: types.Type) -> Any:
    """Makes a function of `lanes` callable from numba."""
    return primitive(result, *parameters)(lambda _, *values: function(*values))


def _received(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if isinstance(wanted, _TUPLES):
        parts = zip(cgutils.unpack_tuple(builder, value), given, wanted.types, strict=True)
        return tuple(_received(context, builder, *part) for part in parts)
    if not isinstance(wanted, PackType):
        return context.cast(builder, value, given, wanted)
    if isinstance(given, PackType):
        return Pack(builder, value)
    return pack_of(builder, [context.cast(builder, value, given, wanted.element)] * wanted.vector.count)


def _returned(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _TUPLES):
        parts = [_returned(context, builder, *part) for part in zip(value, kind.types, strict=True)]
        return context.make_tuple(builder, kind, parts)
    if kind is types.none:
        return context.get_dummy_value()
    return value.value if isinstance(value, Pack) else value


def _define(function: Any, result: PackType | None = None) -> None:
    def pack_among(*kinds: types.Type) -> Any:
        return next((kind for kind in kinds if isinstance(kind, PackType)), None)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pack, operands = pack_among(*signature.args), zip(args, signature.args, strict=True)
        return function(*(_received(context, builder, *given, pack) for given in operands)).value

    type_callable(function)(lambda _: lambda a, b: (result or pack) if (pack := pack_among(a, b)) else None)
    for kinds in (PackType, PackType), (PackType, types.Number), (types.Number, PackType):
        lower_builtin(function, *kinds)(lower)


for _function in operator.add, operator.iadd, operator.sub, operator.mul, operator.truediv, operator.xor:
    _define(_function)
for _function in operator.lt, operator.le, operator.eq, operator.ne:
    _define(_function, FLAGS)


def reader(kind: PackType) -> Any:
    return primitive(kind, types.int64)(lambda builder, address: read(builder, address, kind.vector))


def writer(kind: PackType) -> Any:
    return primitive(types.none, types.int64, kind)(lambda builder, address, x: write(builder, address, x.value))


load, load_words, store, store_words = reader(FLOATS), reader(WORDS), writer(FLOATS), writer(WORDS)
splat, splat_word = traced(lambda x: x, FLOATS, FLOATS), traced(lambda x: x, WORDS, WORDS)
pack = primitive(FLOATS, *[types.float64] * LANES)(lambda builder, *values: pack_of(builder, values))
lane = primitive(types.float64, FLOATS, types.int32)(lambda builder, x, k: builder.extract_element(x.value, k))
sqrt, bits_of = traced(packs.sqrt, FLOATS, FLOATS), traced(packs.bits_of, WORDS, FLOATS)
where, all_of = traced(packs.where, FLOATS, FLAGS, FLOATS, FLOATS), traced(packs.all_of, types.boolean, FLAGS)
transposed = traced(packs.transposed, types.UniTuple(FLOATS, LANES), *[FLOATS] * LANES)


@primitive(FLOATS, types.int64, FLOATS)
def gather(builder: Any, address: Any, index: Pack) -> Pack:
    array = builder.inttoptr(address, DOUBLE.as_pointer())
    whole = Pack(builder, builder.fptosi(index.value, ir.VectorType(INT32, LANES)))
    return pack_of(builder, [builder.load(builder.gep(array, [k])) for k in whole.lanes()])


_ADDRESSES = types.UniTuple(types.int64, LANES)


@primitive(types.UniTuple(FLOATS, 2), _ADDRESSES, types.int64)
def load_across(builder: Any, rows: Any, offset: Any) -> Any:
    """Two consecutive entries of four rows, as two packs."""
    a, b, c, d = (Pack(builder, read(builder, builder.add(row, offset), ir.VectorType(DOUBLE, 2))) for row in rows)
    return packs.interleaved(shuffled(a, c, 0, 1, 2, 3), shuffled(b, d, 0, 1, 2, 3))


@primitive(types.none, _ADDRESSES, types.int64, FLOATS, FLOATS)
def store_across(builder: Any, rows: Any, offset: Any, first: Pack, second: Pack) -> None:
    pairs = packs.interleaved(first, second)
    for k, row in enumerate(rows):
        pair, half = pairs[k % 2], k // 2 * 2
        write(builder, builder.add(row, offset), shuffled(pair, pair, half, half + 1).value)


@primitive(types.int64, types.int64, types.int64)
def invoke(builder: Any, function: Any, argument: Any) -> Any:
    return builder.call(builder.inttoptr(function, ir.FunctionType(INT64, [INT64]).as_pointer()), [argument])


FLUSH_DENORMALS = 0x9FC0  # the default mode of x86, with flush-to-zero and denormals-are-zero


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Returns the mode that it replaced. Only x86 needs this: other processors take denormals at full speed."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return args[0]
        slot = cgutils.alloca_once(builder, INT32)
        pointer = builder.bitcast(slot, cgutils.voidptr_t)
        call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), pointer)
        before = builder.load(slot)
        builder.store(builder.trunc(args[0], INT32), slot)
        call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), pointer)
        return builder.zext(before, INT64)

    return types.int64(types.int64), emit


def call_compiled(context: Any, builder: Any, function: Any, kinds: Sequence[types.Type], args: Sequence[Any]) -> Any:
    callee = types.Dispatcher(function)
    return context.get_function(callee, callee.get_call_type(context.typing_context, tuple(kinds), {}))(builder, args)
