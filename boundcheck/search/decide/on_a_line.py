"""Looks for a violation in one dimension, where one in several could not be confirmed.

The bounds on a long run's rounding blow up where coordinates are coupled, and stay narrow on a line.
"""

from boundcheck.problems.certificate import Case
from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Among, Context
from boundcheck.search.decide.growth import farthest, while_it_gains
from boundcheck.search.decide.parallel import search_among
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.refine import worst_at
from boundcheck.search.optimise.trials import USELESS, Prober, Trial


def leads_on_a_line(context: Context, evolution: Evolution, lead: Trial) -> list[Trial]:
    """From the best trials in one dimension, at the lead's horizon and beyond."""
    context, line = search_among(context, evolution.prober, Among(_is_on_a_line, shows_in_a_run=False))
    line.elites = {
        niche: trial
        for niche, trial in evolution.elites.items()
        if trial.case.instance.dimension == 1 and trial.is_sampled == lead.is_sampled
    }
    overrides = context.space.at_horizon(lead.horizon) if lead.horizon and context.space.horizon else {}
    if start := line.elites and worst_at(line, overrides, context.work(shares.ON_A_LINE)):
        best = while_it_gains(context, line, start, shares.GROWTH_STEP)
        if overrides:
            farthest(context, line, best, USELESS)
    evolution.prober.ledger.add(line.prober.ledger)
    evolution.prober.max_work = max(evolution.prober.max_work, line.prober.max_work)
    return line.suspects


def _is_on_a_line(context: Context, prober: Prober, case: Case) -> bool:
    return case.instance.dimension == 1
