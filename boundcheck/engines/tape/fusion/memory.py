"""The addresses of registers and rows, in fused code."""

from collections.abc import Mapping, Sequence
from typing import Any

from boundcheck.engines.tape.code import Axis, Register
from boundcheck.engines.tape.instructions import LANES, WORD, Array
from boundcheck.engines.tape.lanes import packs
from boundcheck.engines.tape.lanes.functions import WHOLE
from boundcheck.engines.tape.lanes.packs import DOUBLE, FLOATS, INT64, Pack, read, write

Place = tuple[int, int, int]  # the offset of a register, and the strides of its rows and groups


class Memory:
    """As one pack of replicates sees it. A row is given as a tile and a place in it, which becomes a constant."""

    def __init__(self, builder: Any, base: Any, places: Mapping[Register, Place], lanes: int, number: Any) -> None:
        self.builder, self.base, self._places, self.lanes, self._number = builder, base, places, lanes, number

    def moved(self, address: Any, count: Any, stride: int, offset: int = 0) -> Any:
        if isinstance(count, int):
            offset += count * stride
        elif stride:
            address = self.builder.add(address, self.builder.mul(count, INT64(stride)))
        return self.builder.add(address, INT64(offset)) if offset else address

    def cell(self, register: Register, tile: Any = 0, k: int = 0) -> Any:
        offset, down, across = self._places[register]
        column = self.moved(self.base, self._number, across * self.lanes // LANES)
        return self.moved(column, tile, LANES * down, offset + k * down)

    def load(self, register: Register, tile: Any = 0, k: int = 0) -> Pack:
        builder, cell = self.builder, self.cell(register, tile, k)
        if not register.is_random:
            return packs.joined([Pack(builder, read(builder, cell, FLOATS))] * (self.lanes // LANES))
        kind = packs.words if register.axis is Axis.GENERATOR else packs.floats
        return Pack(builder, read(builder, cell, kind(self.lanes)))

    def store(self, pack: Pack, register: Register, tile: Any = 0, k: int = 0) -> None:
        write(self.builder, self.cell(register, tile, k), pack.value)

    def rows(self, array: Register, index: Pack, width: int) -> Pack:
        """The address of each replicate's row. The index and the size of a row are below 2^32."""
        rows = (packs.bits_of(packs.floor(index) + WHOLE) & (2**32 - 1)) * (WORD * width)
        rows += self._word(array, Array.ADDRESS)
        if not array.is_random:
            return rows
        first = self._splat(self.moved(INT64(0), self._number, self.lanes))
        replicates = first + Pack(self.builder, packs.words(self.lanes)(list(range(self.lanes))))
        return rows + (replicates & (2**32 - 1)) * (self._word(array, Array.LANE_STRIDE) & (2**32 - 1))

    def _word(self, array: Register, word: Array) -> Pack:
        return self._splat(read(self.builder, self.moved(self.cell(array), int(word), WORD), INT64))

    def _splat(self, word: Any) -> Pack:
        return packs.pack_of(self.builder, [word] * self.lanes)

    def addresses(self, register: Register) -> list[Any]:
        """That it holds."""
        cell = self.cell(register)
        return [read(self.builder, self.moved(cell, k, WORD), INT64) for k in range(self.lanes)]

    def gather(self, addresses: Sequence[Any]) -> Pack:
        return packs.pack_of(self.builder, [read(self.builder, address, DOUBLE) for address in addresses])

    def scatter(self, addresses: Sequence[Any], pack: Pack) -> None:
        for address, value in zip(addresses, pack.lanes(), strict=True):
            write(self.builder, address, value)

    def read_fours(self, addresses: Sequence[Any]) -> Pack:
        return packs.joined([Pack(self.builder, read(self.builder, address, FLOATS)) for address in addresses])

    def write_fours(self, addresses: Sequence[Any], pack: Pack) -> None:
        for address, half in zip(addresses, packs.halves(pack), strict=True):
            write(self.builder, address, half.value)
