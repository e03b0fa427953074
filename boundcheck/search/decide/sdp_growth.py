"""Where a ratio that rises with the horizon would pass the bound."""

import math
from collections.abc import Sequence
from itertools import pairwise

_PAST_THE_BOUND = 1.01  # far enough for a solution to survive rounding


def crossing(ratios: Sequence[tuple[int, float]], longest: int) -> int | None:
    """The first horizon up to `longest` at which it would, judged by the last three pairs of a horizon and a ratio.

    The gain for each doubling is taken to go on shrinking as it has, so a ratio that levels off is not followed.
    """
    points = [(math.log(horizon), ratio) for horizon, ratio in ratios if horizon > 0][-3:]
    if len(points) < 3:
        return None
    earlier, latest = ((after - before) / (end - start) for (start, before), (end, after) in pairwise(points))
    if latest <= 0:
        return None
    (first, _), (middle, _), (last, ratio) = points
    decay = 2 * math.log(max(earlier / latest, 1)) / (last - first)
    for horizon in range(ratios[-1][0] + 1, longest + 1):
        ratio += latest * math.exp(-decay * (math.log(horizon) - (middle + last) / 2)) / (horizon - 0.5)
        if ratio > _PAST_THE_BOUND:
            return horizon
    return None
