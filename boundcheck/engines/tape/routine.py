"""The optimised code of a linked program."""

from collections.abc import Collection
from functools import cached_property

from boundcheck.engines.tape import passes
from boundcheck.engines.tape.code import Axis, Register, Role
from boundcheck.engines.tape.control import Control
from boundcheck.engines.tape.fusion import planning
from boundcheck.engines.tape.instructions import Op
from boundcheck.engines.tape.lazy import make_lazy
from boundcheck.engines.tape.linking import Linker
from boundcheck.engines.tape.lowering import lower
from boundcheck.program import ir


class Routine:
    """`plain` and `fused` give the same results, and count the same work."""

    def __init__(self, program: ir.Program, *, all_paths: bool, regroups: bool, by_lane: Collection[str] = ()) -> None:
        """With `regroups`, arithmetic may be rearranged in ways that change its rounding."""
        builder = lower(program, all_paths=all_paths, regroups=regroups, by_lane=by_lane)
        self.control, self.sequences, self.tables = Control.of(program), builder.sequences, builder.tables
        if regroups:
            builder.instructions = passes.hoisted(passes.without_dead_code(builder.instructions))
            make_lazy(builder)
        code = passes.hoisted(passes.without_dead_code(builder.prologue + builder.instructions))
        code = passes.coalesced(passes.paired(code))
        registers = dict.fromkeys([register for each in code for register in each.registers])
        arrays = [register for register in registers if register.role is Role.ARRAY]
        vectors = {each.args[0] for each in code if each.op is Op.FETCH and each.axis is Axis.COORDINATES}
        used = {source: register for source, register in builder.sources.items() if register in arrays}
        self.sources = {source: register in vectors for source, register in used.items()}  # whether each is a vector
        self.by_lane = [register.is_random for register in used.values()]  # for each of the sources
        self._arrays: list[Register] = [*dict.fromkeys([*used.values(), *arrays])]
        self.plain = Linker(code, self._arrays)

    @cached_property
    def fused(self) -> Linker:
        """The plain code itself, if it has nothing to fuse."""
        code = planning.fused(self.plain.code)
        return self.plain if code == self.plain.code else Linker(code, self._arrays)
