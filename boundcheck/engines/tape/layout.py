"""Where each register lies in memory, and the words that say so. A search needs them for each size that it meets."""

from enum import IntEnum

from boundcheck.engines.tape.code import Axis
from boundcheck.engines.tape.compiled import WordRows, Words, compiled
from boundcheck.engines.tape.instructions import CACHE_LINE, LANES, MAX_OPERANDS, PACK, WIDE, WORD, Field

_STAGGERED_BLOCK = 32  # from here on, rows that lay a power of two apart would meet in a few sets of the cache
_OFFSET, _DOWN, _ACROSS = range(3)  # a place: its offset, and the strides of rows and of groups


class Home(IntEnum):
    """The columns of a table of registers."""

    AXIS = 0
    IS_RANDOM = 1
    DESCRIPTOR = 2  # its offset, or 0 unless the register is an array


class Outline(IntEnum):
    """The columns of a table of instructions."""

    OP = 0
    AXIS = 1
    IS_RANDOM = 2
    IS_ELEMENTWISE = 3
    DETAIL = 4
    DISTANCE = 5
    HOMES = 6  # from here on, the row of each operand in the table of registers, or −1


@compiled
def place(homes: WordRows, rows: Words, block: int, is_fused: bool, size: int, places: WordRows) -> int:
    """From `size` on. Returns the size of memory then. A stride of 0 repeats a row or a group."""
    for k in range(len(homes)):
        axis, is_random = homes[k, Home.AXIS.value], homes[k, Home.IS_RANDOM.value]
        if homes[k, Home.DESCRIPTOR.value]:
            places[k, _OFFSET], places[k, _DOWN], places[k, _ACROSS] = homes[k, Home.DESCRIPTOR.value], 0, 0
            continue
        width = WORD * block if is_random else PACK
        if is_random and block >= WIDE:
            size += -size % CACHE_LINE
            width += CACHE_LINE if is_fused and block >= _STAGGERED_BLOCK else 0
        places[k, _OFFSET], places[k, _ACROSS] = size, PACK if is_random else 0
        places[k, _DOWN] = 0 if axis == Axis.NONE.value else width
        size += width * rows[axis]
    return size


@compiled
def write(outlines: WordRows, places: WordRows, rows: Words, block: int, words: WordRows) -> None:
    """All but the work, into words that are 0."""
    for k in range(len(outlines)):
        outline, own = outlines[k], words[k]
        own[Field.OP.value], own[Field.ROWS.value] = outline[Outline.OP.value], rows[outline[Outline.AXIS.value]]
        own[Field.GROUPS.value] = block // LANES if outline[Outline.IS_RANDOM.value] else 1
        own[Field.DETAIL.value], own[Field.DISTANCE.value] = (
            outline[Outline.DETAIL.value],
            outline[Outline.DISTANCE.value],
        )
        is_flat = True
        for j in range(MAX_OPERANDS):
            home = outline[Outline.HOMES.value + j]
            if home >= 0:
                for part in range(3):
                    own[Field.OPERANDS.value + 3 * j + part] = places[home, part]
                is_flat &= places[home, _DOWN] == own[Field.GROUPS.value] * places[home, _ACROSS]
        if outline[Outline.IS_ELEMENTWISE.value]:
            _arrange(own, is_flat)


def _arrange(words: Words, is_flat: bool) -> None:
    """The outer and inner loop of an elementwise instruction: one flat loop if possible, and none for a single pack."""
    rows, groups = words[Field.ROWS.value], words[Field.GROUPS.value]
    if rows * groups == 1:
        rows, groups = 0, 0
    elif groups > 1 and (rows == 1 or is_flat):
        rows, groups = 1, rows * groups
    elif rows > 2 * groups or groups == 1:
        rows, groups = groups, rows
        for at in range(Field.OPERANDS.value, len(words), 3):
            words[at + _DOWN], words[at + _ACROSS] = words[at + _ACROSS], words[at + _DOWN]
    words[Field.ROWS.value], words[Field.GROUPS.value] = rows, groups
