"""The loop that the elementwise instructions share."""

import inspect
from collections.abc import Collection
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, PACK, Field, Op
from boundcheck.engines.tape.kernel.access import read_operand, read_word
from boundcheck.engines.tape.lanes.formulas import ELEMENTWISE
from boundcheck.engines.tape.lanes.packs import FLOATS, INT64, Pack, floats, halves, joined, read, write

_CHEAP = 3  # ticks, beyond which a second loop gains nothing
_LONG = 16  # packs. In a shorter loop, wide loads would wait for the narrow stores just before them.
_BIT = ir.IntType(1)


def emit_sweep(op: Op, lanes: int, builder: Any, at: Any, base: Any) -> Any:
    """The linker has arranged the two loops, so here "rows" means only the outer and "groups" the inner."""
    formula, names = ELEMENTWISE[op], inspect.signature(ELEMENTWISE[op]).parameters
    outer, inner = (read_word(builder, at, INT64(field)) for field in (Field.ROWS, Field.GROUPS))
    operands = [read_operand(builder, at, base, INT64(k)) for k in range(len(names) + 1)]

    def apply(places: list[Any], held: dict[int, Pack], lanes: int = LANES) -> None:
        kind = floats(lanes)
        values = [held.get(k) or Pack(builder, read(builder, places[k], kind)) for k in range(1, len(places))]
        write(builder, places[0], formula(*values).value)

    def apply_to_two(places: list[Any], strides: list[Any]) -> None:
        pairs = [(place, builder.add(place, stride)) for place, stride in zip(places, strides, strict=True)]
        values = [joined([Pack(builder, read(builder, place, FLOATS)) for place in pair]) for pair in pairs[1:]]
        for place, half in zip(pairs[0], halves(formula(*values)), strict=True):
            write(builder, place, half.value)

    def loops(strides: list[Any], steady: Collection[int], lanes: int = LANES) -> None:
        packs = lanes // LANES
        with cgutils.for_range(builder, outer) as row:
            starts = [builder.add(address, builder.mul(row.index, stride)) for address, stride, _ in operands]
            held = {k: joined([Pack(builder, read(builder, starts[k], FLOATS))] * packs) for k in steady}
            with cgutils.for_range(builder, builder.udiv(inner, INT64(packs))) as turn:
                group = builder.mul(turn.index, INT64(packs))
                places = [builder.add(a, builder.mul(group, s)) for a, s in zip(starts, strides, strict=True)]
                if packs > 1 and op.ticks > _CHEAP:
                    apply_to_two(places, strides)
                else:
                    apply(places, held, lanes)

    def widest_loops(strides: list[Any], steady: Collection[int]) -> None:
        if lanes == LANES or op is Op.POW:
            return loops(strides, steady)
        is_wide = builder.and_(builder.icmp_signed(">=", inner, INT64(_LONG)), builder.not_(builder.trunc(inner, _BIT)))
        if op.ticks <= _CHEAP:
            is_wide = builder.and_(is_wide, builder.icmp_signed("==", strides[0], INT64(PACK)))
        with builder.if_else(is_wide) as branches:
            for branch, width in zip(branches, (lanes, LANES), strict=True):
                with branch:
                    loops(strides, steady, width)

    steady = [k for k, name in enumerate(names, 1) if name.isupper()]
    strides = [stride for *_, stride in operands]
    expected = [INT64(0) if k in steady else strides[0] for k in range(len(operands))]
    with builder.if_else(builder.icmp_signed("==", inner, INT64(0))) as (one_pack, many):
        with one_pack:
            apply([address for address, *_ in operands], {})
        with many:
            if op.ticks > _CHEAP:
                widest_loops(strides, ())
            else:
                is_usual = cgutils.true_bit
                for stride, usual in zip(strides, expected, strict=True):
                    is_usual = builder.and_(is_usual, builder.icmp_signed("==", stride, usual))
                with builder.if_else(is_usual) as (usual, other):
                    with usual:
                        widest_loops(expected, steady)
                    with other:
                        loops(strides, ())
    return INT64(INSTRUCTION)
