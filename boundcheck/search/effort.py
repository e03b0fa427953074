"""What each effort may spend. Budgets count the tape's elementary operations, so no verdict depends on a clock."""

from dataclasses import dataclass, replace

from boundcheck.evidence.examine import Allowance
from boundcheck.search.options import Effort


@dataclass(frozen=True)
class Budget:
    search: int  # the measure of the stages that run only where there is something to follow
    usual: int  # shared by the stages that always run
    with_draws: float  # times as much, since draws bring noise and terms into the space
    examples: int  # drawn by Hypothesis
    ladder: tuple[int, ...]  # the horizons that get a check of their own; the search draws horizons up to the last
    farthest: int  # the horizon to which a ratio that still grows is followed
    check: Allowance
    close_call: Allowance
    sdp_horizons: tuple[int, ...]
    sdp_draws: int  # further settings of the parameters to try at short horizons
    sdp_work: int  # for noise, for further settings and for horizons off the ladder
    sdp_reserve: int  # for the SDP's own ladder without noise, and for a ratio that is heading for 1
    rate_instances: int

    def times(self, factor: float) -> "Budget":
        """With that much more work for the search."""
        return replace(self, search=int(self.search * factor), usual=int(self.usual * factor))


_LADDER = (1, 10, 100, 1_000, 10_000)
BUDGETS: dict[Effort, Budget] = {
    "quick": Budget(
        search=8 * 10**8,
        usual=25 * 10**7,
        with_draws=1.85,
        examples=10,
        ladder=_LADDER[:-1],
        farthest=1_000,
        check=Allowance(sampling=3 * 10**7, exact=3 * 10**4),
        close_call=Allowance(sampling=3 * 10**9, exact=3 * 10**6),
        sdp_horizons=(1,),
        sdp_draws=2,
        sdp_work=5 * 10**8,
        sdp_reserve=5 * 10**9,
        rate_instances=4,
    ),
    "standard": Budget(
        search=6 * 10**9,
        usual=11 * 10**8,
        with_draws=1.85,
        examples=24,
        ladder=_LADDER,
        farthest=10**6,
        check=Allowance(sampling=2 * 10**8, exact=2 * 10**5),
        close_call=Allowance(sampling=10**10, exact=10**7),
        sdp_horizons=(1, 2, 3, 5, 10),
        sdp_draws=6,
        sdp_work=4 * 10**9,
        sdp_reserve=6 * 10**10,
        rate_instances=10,
    ),
    "thorough": Budget(
        search=6 * 10**10,
        usual=2 * 10**10,
        with_draws=2.2,
        examples=500,
        ladder=(*_LADDER, 100_000),
        farthest=10**7,
        check=Allowance(sampling=2 * 10**9, exact=2 * 10**6),
        close_call=Allowance(sampling=10**11, exact=10**8),
        sdp_horizons=(1, 2, 3, 4, 5, 7, 10, 15, 20),
        sdp_draws=40,
        sdp_work=10**11,
        sdp_reserve=3 * 10**11,
        rate_instances=40,
    ),
}
