"""The generator of `streams`, four replicates at a time. A draw returns the next state, and then its number."""

from boundcheck.engines import streams
from boundcheck.engines.tape.lanes.functions import log_of_normal, sine_of_pi
from boundcheck.engines.tape.lanes.packs import Pack, floor, from_bits, sqrt

State = tuple[Pack, ...]
STATE_ROWS = 4
COUNTER = 3  # the row that counts draws. All replicates draw equally often, so only the first group keeps it.
CENTRE = 3.0

_FROM_ONE, _FROM_TWO = 0x3FF << 52, 0x400 << 52


def _mix(z: Pack) -> Pack:
    z = (z ^ z >> 30) * streams.MIXERS[0]
    z = (z ^ z >> 27) * streams.MIXERS[1]
    return z ^ z >> 31


def seeded(key: Pack, replicate: Pack) -> State:
    a = _mix(key + streams.GOLDEN)
    b = _mix(a + (replicate + 1) * streams.GOLDEN)
    state: State = a, b, _mix(b + streams.GOLDEN), a.like(1)
    for _ in range(streams.WARM_UP):
        state = _bits(state)[0]
    return state


def _bits(state: State) -> tuple[State, Pack]:
    """52 of them."""
    a, b, c, counter = state
    output = a + b + counter
    return (b ^ b >> 11, c + (c << 3), (c << 24 | c >> 40) + output, counter + 1), output >> 12


def uniform(state: State) -> tuple[State, Pack]:
    state, bits = _bits(state)
    return state, from_bits(bits | _FROM_ONE) - 1.0


def off_centre(state: State) -> tuple[State, Pack]:
    """Uniform on [2, 4), whose middle is `CENTRE`."""
    state, bits = _bits(state)
    return state, from_bits(bits | _FROM_TWO)


def centred(state: State) -> tuple[State, Pack]:
    """Uniform on [−1, 1)."""
    state, v = off_centre(state)
    return state, v - CENTRE


def index(state: State, count: Pack) -> tuple[State, Pack]:
    state, u = uniform(state)
    return state, floor(u * count)


def normal(state: State) -> tuple[State, Pack]:
    state, u = uniform(state)
    state, v = uniform(state)
    return state, sqrt(-2.0 * log_of_normal(1.0 - u)) * sine_of_pi(v - 0.5)
