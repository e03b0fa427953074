"""A linked program's statements as instructions."""

import math
from collections.abc import Collection
from enum import IntEnum

from boundcheck.engines.inputs import as_float
from boundcheck.engines.tape.chance import Enumerated
from boundcheck.engines.tape.code import Axis, Builder, Register, Role, Source
from boundcheck.engines.tape.control import only_assigns
from boundcheck.engines.tape.instructions import Indexed, Op
from boundcheck.engines.tape.operations import Operations
from boundcheck.program import ir

_AXES = {ir.Type.SCALAR: Axis.NONE, ir.Type.VECTOR: Axis.COORDINATES, ir.Type.COLUMN: Axis.MATRIX_ROWS}
_SNAPS = dict.fromkeys(("floor", "ceil"), Op.SNAP) | dict.fromkeys(("lt", "le", "eq", "ne"), Op.SNAP_TO)
_LABELS = 2**53  # beyond this, floats do not tell whole numbers apart


class Output(IntEnum):
    MEASURED = 0
    BOUND = 1
    MARGIN = 2
    WEIGHT = 3


def lower(program: ir.Program, *, all_paths: bool, regroups: bool, by_lane: Collection[str] = ()) -> Builder:
    code = Builder(regroups=regroups, by_lane=by_lane)
    _Lowering(program, code, Operations(code, all_paths=all_paths)).run()
    return code


class _Lowering:
    def __init__(self, program: ir.Program, code: Builder, operations: Operations) -> None:
        self._program, self._code, self._operations = program, code, operations
        self._registers: dict[str, Register] = {}
        self._lengths: dict[str, Register] = {}
        self._sequences = ir.sequences_in(*(each for each in program.statements if isinstance(each, ir.NewTable)))
        self._labels: dict[str, Register] = {}
        # 0, or NaN once a condition that depends on the run has been undefined. It is added to the results.
        self._lost: Register | None = None
        stores = (node for node in program.statements if isinstance(node, ir.Store))
        self._stored_at_random = {store.table for store in stores if program.level(store.index) is ir.Level.RANDOM}

    def run(self) -> None:
        code, claim, chance = self._code, self._program.claim, self._operations.chance
        conditions = (node.condition for node in self._program.statements if isinstance(node, ir.If | ir.While))
        if level := max(map(self._program.level, conditions), default=None):
            self._lost = code.variable(is_random=level is ir.Level.RANDOM)
            code.assign(self._lost, 0)
        self._block(self._program.body + claim.steps)
        for output, expr in (
            (Output.MEASURED, claim.measured),
            (Output.BOUND, claim.bound),
            (Output.MARGIN, claim.margin),
        ):
            if expr is not None:
                value = self._value(expr)
                code.emit(Op.OUTPUT, None, value + code.read(self._lost) if self._lost else value, detail=output)
        if isinstance(chance, Enumerated):
            code.emit(Op.OUTPUT, None, code.read(chance.weight), detail=Output.WEIGHT)
        code.emit(Op.FINISH, None, detail=isinstance(chance, Enumerated))

    def _block(self, block: ir.Block) -> None:
        for statement in block:
            self._statement(statement)

    def _statement(self, statement: ir.Statement) -> None:
        code = self._code
        match statement:
            case ir.Assign(name, value):
                code.assign(self._register(name), self._value(value))
            case ir.NewTable(table, ir.INFINITY):
                code.emit(Op.ROOM, rows := Register(code, Axis.NONE, is_random=False), self._labels_of(table))
                code.assign(self._length(table), rows)
                code.emit(Op.NEW_TABLE, self._labels_of(table), rows + 1)
                code.emit(Op.NEW_TABLE, self._register(table), rows)
            case ir.NewTable(table, length):
                entries = self._operations.position(self._value(length), math.inf, Indexed.TABLE, low=-math.inf)
                entries = code.apply(Op.MAXIMUM, entries, 0)
                code.assign(self._length(table), entries)
                code.tables[table] = self._register(table)
                code.emit(Op.NEW_TABLE, self._register(table), entries)
            case ir.Store(table, index, value):
                code.emit(
                    Op.STORE_ROW,
                    self._register(table),
                    self._position(table, index, is_stored=True),
                    self._value(value),
                )
            case ir.For():
                self._for(statement)
            case ir.While(condition, body):
                head = code.emit(Op.JUMP, None)
                with code.nested():
                    test = code.emit(Op.UNLESS, None, self._condition(condition))
                    self._block(body)
                    tail = code.emit(Op.REPEAT, None)
                head.target, test.target, tail.target = head, tail, head
            case ir.If() if self._program.is_steered_at_random(statement) and only_assigns(statement):
                self._where(code.register(1), (statement,))
            case ir.If(condition, then, otherwise):
                with code.only_if(self._condition(condition)) as skip:
                    self._block(then)
                if otherwise:
                    with code.nested():
                        self._block(otherwise)
                        end = code.emit(Op.JUMP, None)
                    skip.target = end.target = end

    def _condition(self, condition: ir.Expr, among: Register | None = None) -> Register:
        """One that is undefined because a run has overflowed is false, and leaves that run undefined."""
        code, value = self._code, self._value(condition)
        if not (self._lost and self._program.level(condition)) and among is None:
            return value
        assert self._lost
        value = code.select(value, 1, 0)
        value = code.select(among, value, 0) if among else value
        code.assign(self._lost, code.read(self._lost) + value * 0)
        return code.apply(Op.OR_ELSE, value, 0)

    def _where(self, among: Register, block: ir.Block) -> None:
        """Runs assignments and branches for those replicates in which `among` is 1."""
        code = self._code
        for statement in block:
            if isinstance(statement, ir.If):
                taken = self._condition(statement.condition, among)
                self._where(taken, statement.then)
                self._where(among - taken, statement.otherwise)
            else:
                assert isinstance(statement, ir.Assign)
                variable = self._register(statement.name)
                code.assign(variable, code.select(among, self._value(statement.value), code.read(variable)))

    def _for(self, loop: ir.For) -> None:
        code = self._code
        limits = [self._value(limit) for limit in (loop.start, loop.stop, loop.step)]
        # The counter changes only after a block's copies, so it can be read like a temporary.
        counter, state = Register(code, Axis.NONE, is_random=False), code.variable()
        head = code.emit(Op.ENTER, counter, state, *limits)
        with code.nested():
            code.assign(self._register(loop.counter), counter)
            self._block(loop.body)
            tail = code.emit(Op.NEXT_PASS, counter, state, counter)
        head.target, tail.target = tail, head

    def _value(self, expr: ir.Expr) -> Register:
        code = self._code
        match expr:
            case ir.Op():
                return self._operation(expr)
            case ir.Var():
                return code.read(self._register(expr.name))
            case ir.Input() if expr.type is ir.Type.ARRAY:
                return code.array(Source(expr.name))
            case ir.Input():
                return code.fetch(Source(expr.name), _AXES[expr.type])
            case ir.Const(value):
                return code.register(as_float(value))
            case ir.Load(table, index):
                return code.apply(Op.ROW, self._register(table), self._position(table, index))

    def _operation(self, op: ir.Op) -> Register:
        code = self._code
        match op.name, op.args:
            case "min", (ir.Op("max", (x, ir.Input() as low)), ir.Input() as high):
                return code.apply(Op.CLIP, *map(self._value, (x, low, high)))
            case "div", (y, ir.Op("sub", (ir.Const(-1), ir.Op("exp", (ir.Op("mul", (z, x)),))))) if (
                y == z and not ir.draws(y)
            ):
                return code.apply(Op.LOGISTIC_SLOPE, self._value(x), self._value(y))
        values = [*map(self._value, op.args)]
        return getattr(self._operations, "op_" + op.name)(*(self._snapped(op, values) if op.name in _SNAPS else values))

    def _snapped(self, op: ir.Op, values: list[Register]) -> list[Register]:
        if op.type is ir.Type.SCALAR and self._program.level(op) < ir.Level.RANDOM:
            return [self._code.apply(_SNAPS[op.name], *values), *values[1:]]
        return values

    def _labels_of(self, table: str) -> Register:
        if table not in self._labels:
            self._labels[table] = Register(self._code, Axis.NONE, table in self._stored_at_random, Role.ARRAY)
            self._code.sequences[self._labels[table]] = table
        return self._labels[table]

    def _position(self, table: str, index: ir.Expr, *, is_stored: bool = False) -> Register:
        if table in self._sequences:
            label = self._operations.position(self._value(index), _LABELS, Indexed.LABEL, low=1 - _LABELS)
            rows = self._code.read(self._length(table))
            return self._code.fresh(Op.LABEL, self._labels_of(table), label, rows, detail=is_stored)
        return self._operations.position(self._value(index), self._code.read(self._length(table)), Indexed.TABLE)

    def _length(self, table: str) -> Register:
        return self._lengths.setdefault(table, self._code.variable())

    def _register(self, name: str) -> Register:
        if name not in self._registers:
            variable = self._program.variables[name]
            is_random = variable.level is ir.Level.RANDOM or name in self._stored_at_random
            role = Role.ARRAY if variable.is_table else Role.VARIABLE
            self._registers[name] = Register(self._code, _AXES[variable.type], is_random, role)
        return self._registers[name]
