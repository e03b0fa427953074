"""Many paths of one program, walked in step. That is possible because control flow never depends on a draw."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.chance import Branching
from boundcheck.engines.exact.liveness import live_after_passes
from boundcheck.engines.exact.machine import Machine
from boundcheck.engines.exact.meter import Meter
from boundcheck.engines.exact.scalars import ONE, ZERO, Scalar
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.program import ir

_MEASURED, _BOUND = "the measured side", "the bound"


@dataclass
class World:
    """The random variables on one path, or on several that have met."""

    weight: Scalar
    state: dict[str, Any]
    paths: int = 1

    @property
    def sides(self) -> tuple[Scalar, Scalar]:
        return self.state[_MEASURED], self.state[_BOUND]

    def entries(self) -> Iterator[Scalar]:
        """Every number of the state, in an order that all worlds share."""
        return _flattened(self.state.values())


class Ensemble(Machine):
    """Variables that are not random are computed once, and live in `env` alone."""

    chance: Branching

    def __init__(self, program: ir.Program, case: Case, chance: Branching, meter: Meter, **instead: str) -> None:
        binding = Binding(case, exact=True)
        super().__init__(binding, chance, meter)
        program = binding.shape.link(program, **instead)
        self.program, self.worlds = program, [World(ONE, {})]
        self._random = {name for name, variable in program.variables.items() if variable.level is ir.Level.RANDOM}
        self._random |= {_MEASURED, _BOUND}
        self._live = live_after_passes(program)
        self._drawing: dict[int, bool] = {}

    def after_draw(self) -> None:
        """Called when a statement may have multiplied the worlds."""

    @abstractmethod
    def regroup(self) -> None:
        """Called after each pass through a loop that draws, once the dead variables are gone."""

    def finish(self) -> list[World]:
        claim = self.program.claim
        ending = ir.Assign(_MEASURED, claim.measured), ir.Assign(_BOUND, claim.bound)
        self.run(self.program.body + claim.steps + ending)
        return self.worlds

    def execute(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign(name) | ir.Store(name) | ir.NewTable(name) if name in self._random:
                if self._draws(statement):
                    self._fork(statement, name)
                else:
                    for world in self.worlds:
                        world.state[name] = self._result(statement, name, world)
            case _:
                super().execute(statement)

    def iterate(self, body: ir.Block) -> None:
        super().iterate(body)
        if self._draws(body):
            live = self._live[id(body)]
            for world in self.worlds:
                world.state = {name: value for name, value in world.state.items() if name in live}
            self.regroup()

    def _fork(self, statement: ir.Statement, name: str) -> None:
        self.worlds = [
            World(scalars.mul(world.weight, probability), {**world.state, name: value}, world.paths)
            for world in self.worlds
            for probability, value in self.chance.outcomes(partial(self._result, statement, name, world))
        ]
        self.meter.spend(len(self.worlds), overhead=4 * len(self.worlds))
        self.after_draw()

    def _result(self, statement: ir.Statement, name: str, world: World) -> Any:
        self.env.update(world.state)
        if isinstance(statement, ir.Store) and (len(self.worlds) > 1 or self._draws(statement)):
            self.meter.spend(0, len(self.env[name]) / 100)
            self.env[name] = list(self.env[name])
        super().execute(statement)
        if isinstance(statement, ir.NewTable):
            is_scalar = self.program.variables[name].type is ir.Type.SCALAR
            return [ZERO if is_scalar else self.op_fill(ZERO)] * len(self.env[name])
        return self.env[name]

    def _draws(self, part: ir.Statement | ir.Block) -> bool:
        if id(part) not in self._drawing:
            nodes = ir.walk(*part) if isinstance(part, tuple) else ir.walk(part)
            self._drawing[id(part)] = any(isinstance(node, ir.Op) and node.name in ir.DRAWS for node in nodes)
        return self._drawing[id(part)]


def _flattened(values: Any) -> Iterator[Scalar]:
    for value in values:
        if isinstance(value, tuple | list):
            yield from _flattened(value)
        else:
            yield value
