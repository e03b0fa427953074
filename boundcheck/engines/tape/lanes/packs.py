"""Packs of four lanes. Python's operators on them write the LLVM instructions that do the work.

No operation is contracted or reordered, and every lane rounds alike. A wide pack is two side by side, and gives what
they would give apart.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from boundcheck.engines.tape.instructions import LANES

DOUBLE, INT64, INT32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
FLOATS, WORDS, FLAGS = (ir.VectorType(element, LANES) for element in (DOUBLE, INT64, ir.IntType(1)))


def floats(lanes: int) -> ir.VectorType:
    return ir.VectorType(DOUBLE, lanes)


def words(lanes: int) -> ir.VectorType:
    return ir.VectorType(INT64, lanes)


def _operator(on_floats: str, on_words: str = "", *, is_reflected: bool = False) -> Callable[[Pack, Operand], Pack]:
    def apply(self: Pack, other: Operand) -> Pack:
        operands = self.value, self.like(other).value
        emit = getattr(self.builder, on_floats if self.value.type.element == DOUBLE else on_words)
        return Pack(self.builder, emit(*operands[:: -1 if is_reflected else 1]))

    return apply


def _comparison(sign: str) -> Callable[[Pack, Any], Any]:
    def apply(self: Pack, other: Operand) -> Pack:
        emit = self.builder.fcmp_unordered if sign == "!=" else self.builder.fcmp_ordered
        return Pack(self.builder, emit(sign, self.value, self.like(other).value))

    return apply


class Pack:
    """Of floats, of unsigned words or of flags."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, other: Operand) -> Pack:
        return other if isinstance(other, Pack) else constant(self.builder, other, self.value.type)

    @property
    def width(self) -> int:
        return self.value.type.count

    def lanes(self) -> list[Any]:
        return [self.builder.extract_element(self.value, INT32(k)) for k in range(self.width)]

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", is_reflected=True)
    __truediv__ = _operator("fdiv")
    __and__, __or__, __xor__ = _operator("", "and_"), _operator("", "or_"), _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")
    __lt__, __le__, __eq__, __ne__ = _comparison("<"), _comparison("<="), _comparison("=="), _comparison("!=")


Operand = Pack | float


def constant(builder: Any, number: float, kind: ir.VectorType) -> Pack:
    return Pack(builder, kind([float(number) if kind.element == DOUBLE else number] * kind.count))


def pack_of(builder: Any, values: Sequence[Any]) -> Pack:
    pack = ir.Constant(ir.VectorType(values[0].type, len(values)), ir.Undefined)
    for k, value in enumerate(values):
        pack = builder.insert_element(pack, value, INT32(k))
    return Pack(builder, pack)


def read(builder: Any, address: Any, kind: ir.Type) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=4)


def write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=8)


def call(builder: Any, name: str, result: ir.Type, *args: Any) -> Any:
    module, kind = builder.module, ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(module.globals.get(name) or ir.Function(module, kind, name), args)


def _on_floats(name: str) -> Callable[[Pack], Pack]:
    return lambda x: Pack(x.builder, call(x.builder, f"llvm.{name}.v{x.width}f64", x.value.type, x.value))


sqrt, floor, magnitude = _on_floats("sqrt"), _on_floats("floor"), _on_floats("fabs")


def multiply_add(a: Pack, b: Pack, c: Operand) -> Pack:
    """a·b + c, rounded once."""
    return Pack(a.builder, call(a.builder, f"llvm.fma.v{a.width}f64", a.value.type, a.value, b.value, a.like(c).value))


def bits_of(x: Pack) -> Pack:
    return Pack(x.builder, x.builder.bitcast(x.value, words(x.width)))


def from_bits(x: Pack) -> Pack:
    return Pack(x.builder, x.builder.bitcast(x.value, floats(x.width)))


def where(flags: Pack, then: Operand, otherwise: Operand) -> Pack:
    builder, kind = flags.builder, floats(flags.width)
    a, b = (each if isinstance(each, Pack) else constant(builder, each, kind) for each in (then, otherwise))
    return Pack(builder, builder.select(flags.value, a.value, b.value))


def all_of(flags: Pack) -> Any:
    mask = ir.IntType(flags.width)
    return flags.builder.icmp_unsigned("==", flags.builder.bitcast(flags.value, mask), mask(2**flags.width - 1))


def if_all(flags: Pack, then: Callable[[], Pack], otherwise: Callable[[], Pack]) -> Pack:
    """Unlike `where`, it computes one side only. The first is the usual one."""
    builder, ends = flags.builder, []
    with builder.if_else(all_of(flags), likely=True) as branches:
        for branch, compute in zip(branches, (then, otherwise), strict=True):
            with branch:
                ends.append((compute().value, builder.block))
    either = builder.phi(floats(flags.width))
    for end in ends:
        either.add_incoming(*end)
    return Pack(builder, either)


def repeat(
    builder: Any,
    count: int,
    carried: list[Pack],
    body: Callable[[Any, list[Pack]], list[Pack]],
    *,
    is_unrolled: bool = False,
) -> list[Pack]:
    """A loop. `body` gets the number of the pass and what the last pass returned."""
    if count <= 1 or is_unrolled:
        for k in range(count):
            carried = body(k, carried)
        return carried
    before, head, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(head)
    builder.position_at_end(head)
    starts = [INT64(0), *(each.value for each in carried)]
    number, *joins = phis = [builder.phi(start.type) for start in starts]
    carried = body(number, [Pack(builder, join) for join in joins])
    ends = [builder.add(number, INT64(1)), *(each.value for each in carried)]
    for phi, start, end in zip(phis, starts, ends, strict=True):
        phi.add_incoming(start, before)
        phi.add_incoming(end, builder.block)
    builder.cbranch(builder.icmp_signed("<", ends[0], INT64(count)), head, after)
    builder.position_at_end(after)
    return carried


def shuffled(a: Pack, b: Pack, *order: int) -> Pack:
    return Pack(a.builder, a.builder.shuffle_vector(a.value, b.value, ir.VectorType(INT32, len(order))(list(order))))


def joined(parts: Sequence[Pack]) -> Pack:
    """One pack, or two side by side."""
    return parts[0] if len(parts) == 1 else shuffled(parts[0], parts[1], *range(2 * LANES))


def halves(x: Pack) -> list[Pack]:
    """Undoes `joined`."""
    return [x] if x.width == LANES else [shuffled(x, x, *range(first, first + LANES)) for first in (0, LANES)]


def _in_fours(a: Pack, b: Pack, *order: int) -> Pack:
    """Shuffles each four lanes of a, numbered from 0, with the same four of b, numbered from 4."""
    places = [k % LANES + k // LANES * a.width for k in order]
    return shuffled(a, b, *(first + k for first in range(0, a.width, LANES) for k in places))


def repeated(x: Pack, lane: int) -> Pack:
    return _in_fours(x, x, *[lane] * LANES)


def interleaved(a: Pack, b: Pack) -> tuple[Pack, Pack]:
    return _in_fours(a, b, 0, 4, 2, 6), _in_fours(a, b, 1, 5, 3, 7)


def transposed(a: Pack, b: Pack, c: Pack, d: Pack) -> tuple[Pack, ...]:
    pairs = list(zip(interleaved(a, b), interleaved(c, d), strict=True))
    return tuple(_in_fours(*pair, *order) for order in ((0, 1, 4, 5), (2, 3, 6, 7)) for pair in pairs)
