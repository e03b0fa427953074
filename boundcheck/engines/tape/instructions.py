"""What the compiler and the kernel agree on: the instruction set, and the layout of an instruction and of memory.

A *pack* is four floats, one for each of four replicates. A register is a grid of packs: a row for each coordinate, and
a column for each *group* of four replicates in the block. A register that depends on no draw has a single column.
"""

from enum import Enum, IntEnum, auto

WORD, LANES, PACK = 8, 4, 32
WIDE = 2 * LANES  # neighbouring packs go together where the processor has vectors of eight floats
CACHE_LINE = 64
TICKS = 16  # to a unit of work. A tick is about a cycle spent on one pack.


class Form(Enum):
    ELEMENTWISE = auto()  # the result may share a register with an operand
    PURE = auto()
    EFFECT = auto()  # draws, writes in place or can fail, so it is never moved, shared or dropped
    CONTROL = auto()  # ends a basic block; every jump lands just after one


class Op(Enum):
    """The kernel's function of the same name, in lower case, says what each does."""

    form: Form
    ticks: int  # for each row, or for each entry of a matrix

    __hash__ = object.__hash__  # much quicker than Enum's own

    def __new__(cls, form: Form, ticks: int) -> "Op":
        op = object.__new__(cls)
        op._value_, op.form, op.ticks = len(cls.__members__), form, ticks
        return op

    COPY = Form.ELEMENTWISE, 1
    ADD = Form.ELEMENTWISE, 2
    SUB = Form.ELEMENTWISE, 2
    MUL = Form.ELEMENTWISE, 2
    DIV = Form.ELEMENTWISE, 6
    POW = Form.ELEMENTWISE, 100
    MINIMUM = Form.ELEMENTWISE, 2
    MAXIMUM = Form.ELEMENTWISE, 2
    ABS = Form.ELEMENTWISE, 2
    SQRT = Form.ELEMENTWISE, 10
    LOG = Form.ELEMENTWISE, 32
    LOG1P = Form.ELEMENTWISE, 40
    EXP = Form.ELEMENTWISE, 28
    EXPM1 = Form.ELEMENTWISE, 28
    FLOOR = Form.ELEMENTWISE, 2
    LT = Form.ELEMENTWISE, 2
    LE = Form.ELEMENTWISE, 2
    EQ = Form.ELEMENTWISE, 2
    SELECT = Form.ELEMENTWISE, 3
    OR_ELSE = Form.ELEMENTWISE, 2
    CLIP = Form.ELEMENTWISE, 2
    LOGISTIC_SLOPE = Form.ELEMENTWISE, 36
    MUL_ADD = Form.ELEMENTWISE, 2
    SUB_MUL = Form.ELEMENTWISE, 2
    SUB_SUM = Form.ELEMENTWISE, 3
    AFFINE = Form.ELEMENTWISE, 2
    COMBINE = Form.ELEMENTWISE, 3
    COMBINE_SUB = Form.ELEMENTWISE, 3
    SUB_MUL_CLIP = Form.ELEMENTWISE, 3

    CONSTANT = Form.PURE, 0
    FETCH = Form.PURE, 1
    SNAP = Form.PURE, 2
    SNAP_TO = Form.PURE, 2
    DOT = Form.PURE, 2
    LARGEST = Form.PURE, 3
    LENGTH = Form.PURE, 5
    PIECE = Form.PURE, 7
    WINNERS = Form.PURE, 6
    PEAKS = Form.PURE, 4
    RANK = Form.PURE, 6
    ROW = Form.PURE, 3
    SPARSE_ROW = Form.PURE, 4
    SPARSE_DOT = Form.PURE, 10
    MULTIPLY = Form.PURE, 2
    MULTIPLY_BACK = Form.PURE, 2
    SOLVE = Form.PURE, 1
    REPLICATE = Form.PURE, 2
    NORMALS = Form.PURE, 90

    SEED = Form.EFFECT, 12
    UNIFORM = Form.EFFECT, 7
    INDEX = Form.EFFECT, 7
    ADD_UNIFORM = Form.EFFECT, 7
    ADD_NORMAL = Form.EFFECT, 70
    POSITION = Form.EFFECT, 3
    ROOM = Form.EFFECT, 1
    LABEL = Form.EFFECT, 40
    NEW_TABLE = Form.EFFECT, 0
    STORE_ROW = Form.EFFECT, 4
    SPARSE_ADD = Form.EFFECT, 10
    OUTPUT = Form.EFFECT, 2
    TRANSPOSE = Form.EFFECT, 0
    FUSED = Form.EFFECT, 0

    ENTER = Form.CONTROL, 4
    NEXT_PASS = Form.CONTROL, 0
    JUMP = Form.CONTROL, 0
    UNLESS = Form.CONTROL, 0
    REPEAT = Form.CONTROL, 0
    FINISH = Form.CONTROL, 0


class Field(IntEnum):
    """The words of an instruction. Its result and then its operands follow, each as an offset and two strides."""

    OP = 0
    ROWS = 1
    GROUPS = 2
    DETAIL = 3  # a number whose meaning depends on the operation
    WORK = 4  # of the basic block that a control instruction ends
    DISTANCE = 5  # of its jump
    OPERANDS = 6


MAX_OPERANDS = 6
INSTRUCTION_WORDS = Field.OPERANDS + 3 * MAX_OPERANDS
INSTRUCTION = INSTRUCTION_WORDS * WORD


class State(IntEnum):
    """The first words of memory. A descriptor for each array follows, and then the registers."""

    CODE = 0  # the address of the first instruction
    RESUME = 1  # and of the next to run
    OUTPUT = 2
    OUTPUT_STRIDE = 3
    KEY = 4
    FIRST = 5  # the number of the block's first replicate
    END = 6  # and of the one after the last that is wanted
    BLOCK = 7
    DIMENSION = 8
    MATRIX_ROWS = 9
    LIMIT = 10  # on the work of one run
    FUEL = 11  # work until the kernel pauses
    WORK = 12
    STEPS = 13
    PATHS = 14  # a float
    CULPRIT = 15  # a float: the value that stopped the kernel
    RANGE = 16  # a float: the length that an index was outside
    STATUS = 17
    ADVANCE = 18  # how many replicates a block runs: all its lanes repeat one if this is 1
    MOST_WORK = 19  # of the earlier blocks
    MOST_STEPS = 20


class Array(IntEnum):
    """The words of the descriptor of a table, or of an array of the instance."""

    ADDRESS = 0
    LANE_STRIDE = 1  # 0 if all replicates share it
    CAPACITY = 2
    COLUMNS = 3  # with STARTS, the indices of a CSR matrix; 0 if it is dense
    STARTS = 4
    GAP = 5  # words between entries. An input that differs by lane has all the lanes of an entry side by side.


class Status(IntEnum):
    DONE = 0
    PAUSED = 1
    NEEDS_TABLE = 2
    TOO_MUCH_WORK = 3
    NOT_WHOLE = 4
    OUT_OF_RANGE = 5
    ZERO_STEP = 6
    UNDEFINED_CONDITION = 7
    NEEDS_CODE = 8
    DOUBTFUL_INDEX = 9  # fused code leaves it to the plain tape to round it or refuse it
    NEEDS_ROOM = 10
    NEVER_ASSIGNED = 11
    NEEDS_GENERAL_CODE = 12  # fused code was written for the numbers of another instance


class Indexed(IntEnum):
    """What a POSITION is of."""

    TABLE = 0
    TERM = 1
    COORDINATE = 2
    LABEL = 3
    COUNT = 4  # the n of randint(n)
