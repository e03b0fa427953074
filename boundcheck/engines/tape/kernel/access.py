"""Reading an instruction and the state of the machine.

A handler takes the addresses of its instruction (`at`) and of memory (`base`). It returns the distance to the next
instruction, or 0 to stop the kernel.
"""

from typing import Any

from numba import types

from boundcheck.engines.tape.instructions import PACK, WORD, Array, Field, State
from boundcheck.engines.tape.kernel.simd import inlined, load, primitive, splat
from boundcheck.engines.tape.lanes.packs import DOUBLE, INT64, Pack, read, write

Layout = tuple[int, int, int]  # an array: its address, the bytes from lane to lane, the words from entry to entry

_INT = types.int64


def word_at(builder: Any, address: Any, number: Any) -> Any:
    # Every handler passes here. Its loops are short, and unrolled they take longer to set up than to run.
    builder.function.attributes.add("optsize")
    return builder.add(address, builder.mul(number, INT64(WORD)))


def read_word(builder: Any, address: Any, number: Any) -> Any:
    return read(builder, word_at(builder, address, number), INT64)


def write_word(builder: Any, address: Any, number: Any, value: Any) -> None:
    write(builder, word_at(builder, address, number), value)


def read_operand(builder: Any, at: Any, base: Any, number: Any) -> list[Any]:
    """The address, the stride of rows and the stride of groups. Operand 0 is the result."""
    fields = word_at(builder, at, builder.mul(number, INT64(3)))
    offset, *strides = (read_word(builder, fields, INT64(Field.OPERANDS + k)) for k in range(3))
    return [builder.add(base, offset), *strides]


get = primitive(_INT, _INT, _INT)(read_word)
put = primitive(types.none, _INT, _INT, _INT)(write_word)
get_float = primitive(types.float64, _INT, _INT)(lambda b, address, k: read(b, word_at(b, address, k), DOUBLE))
put_float = primitive(types.none, _INT, _INT, types.float64)(write_word)
operand = primitive(types.UniTuple(_INT, 3), _INT, _INT, _INT)(read_operand)
address_of = primitive(_INT, _INT, _INT, _INT)(lambda *given: read_operand(*given)[0])


@primitive(_INT, types.UniTuple(_INT, 3), _INT, _INT)
def cell(builder: Any, register: Any, row: Any, group: Any) -> Any:
    address, row_stride, group_stride = register
    return builder.add(builder.add(address, builder.mul(group, group_stride)), builder.mul(row, row_stride))


@inlined
def number(at: int, base: int, k: int) -> float:
    """An operand that depends on no draw."""
    return get_float(address_of(at, base, k), 0)


@inlined
def array_at(at: int, base: int, k: int) -> Layout:
    descriptor = address_of(at, base, k)
    return get(descriptor, Array.ADDRESS), get(descriptor, Array.LANE_STRIDE), get(descriptor, Array.GAP) + 1


@inlined
def entry_of(array: Layout, k: int, group: int) -> Pack:
    """Entry k of an input, for each lane of a group."""
    address, by_lane, step = array
    return load(address + WORD * k * step + PACK * group) if by_lane else splat(get_float(address, k))


@inlined
def stop(at: int, base: int, status: int, culprit: float) -> int:
    put(base, State.RESUME, at)
    put(base, State.STATUS, status)
    put_float(base, State.CULPRIT, culprit)
    return 0
