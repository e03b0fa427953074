"""The last digits of a trial's score, from its continuous genes: in generations, or else by Nelder–Mead."""

import contextlib
from collections.abc import Callable

import numpy as np

from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.generations import POLISH
from boundcheck.search.optimise.trials import USELESS, Trial
from boundcheck.search.space import Recipe


class _OutOfWork(Exception):
    pass


def polish(evolution: Evolution, trial: Trial, work: float, merit: Callable[[Trial], float]) -> Trial:
    genes = {name: gene for name, gene in trial.asked.items() if gene.kind != "choice"}
    if not genes:
        return trial
    limit = evolution.prober.ledger.spent + work
    best = evolution.climb_in_generations(trial, work, POLISH, merit)
    if evolution.prober.traces:
        # A trace leaves some genes alone, and holds only up to the next kink.
        return evolution.climb_from(best, (limit - evolution.prober.ledger.spent) / 2, merit)
    from scipy.optimize import minimize

    def loss(positions: np.ndarray) -> float:
        nonlocal best
        if evolution.prober.ledger.spent >= limit:
            raise _OutOfWork
        moved = {name: gene.at(float(x)) for (name, gene), x in zip(genes.items(), positions, strict=True)}
        attempt = evolution.consider(
            Recipe({**trial.recipe.genes, **moved}, trial.recipe.overrides), to_beat=best.score
        )
        if attempt is None:
            return -2 * USELESS
        best = max(best, attempt, key=merit)
        return -merit(attempt)

    start = np.array([gene.position(trial.recipe.genes[name]) for name, gene in genes.items()])
    simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -0.02, 0.02))])
    with contextlib.suppress(_OutOfWork):
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "adaptive": len(start) > 2}
        minimize(loss, start, method="Nelder-Mead", options=options)
    return best
