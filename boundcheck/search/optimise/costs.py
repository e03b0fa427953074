"""What the search charges to its budget. A unit of work takes a nanosecond or two, but no clock is ever read."""

TRIAL = 600_000  # building, certifying, packing and scoring one small case
FORMULA = 250_000  # estimating an assumption that is written as a formula
RANGES = 1_500_000  # finding the limits that hold on every run of a case
GENERATION = 250_000  # proposing and scoring the trials of one
FAILURE = 20_000  # of a run in a batch
BY_LANE = 1.5  # how much dearer a run is where each lane reads arrays of its own
_BATCH, _IN_A_BATCH = 50_000, 1_500


def of_runs(work: int, count: int) -> int:
    """The kernel reads an instruction once for all the runs, which costs as much as some twenty of them."""
    return work * (20 + count) // 3


def of_batch(instances: int, work: int, count: int) -> int:
    """`work` is that of one run on each of them."""
    return _BATCH + instances * (_IN_A_BATCH + 10 * count) + of_runs(work, count)


def of_trace(nodes: int) -> int:
    return TRIAL + 2_500 * nodes


def of_replay(nodes: int, lanes: int, handed_to_numpy: int) -> int:
    return 50_000 + lanes * (nodes // 2 + 400 * handed_to_numpy)
