"""How tight a bound is, where, at what rate, and which assumptions it needs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from boundcheck.errors import InputError, RunError, SpecError, Unmet
from boundcheck.evidence.checks import stored as stored_number
from boundcheck.evidence.results import Ablation, Check, Exploration, Horizon, Result, Sweep
from boundcheck.problems.genes import Genes
from boundcheck.program import ir
from boundcheck.search.decide import stages
from boundcheck.search.decide.conclusion import Finding, conclude, untested
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context, merit
from boundcheck.search.decide.investigate import conclude_rate, failed, investigate, try_stored
from boundcheck.search.decide.rates import rate_of_worst
from boundcheck.search.decide.sdp_check import check_class
from boundcheck.search.optimise.trials import USELESS, Trial
from boundcheck.search.options import ALONE, Host, Options
from boundcheck.search.space.formulas import names_in
from boundcheck.search.space.parameters import HORIZON
from boundcheck.search.witness import Witness
from boundcheck.spec.loader import from_table
from boundcheck.spec.model import Spec
from boundcheck.spec.symbolic import leading_constant

_SDP_HORIZONS = (1, 2, 3, 5, 10)


def explore(
    spec: Spec,
    options: Options,
    *,
    vary: Sequence[str] = (),
    ablate: bool = False,
    stored: Witness | None = None,
    host: Host = ALONE,
) -> Finding:
    try:
        context = Context(spec, options, host)
        _require_variable(context, vary)
        worst: list[Trial] = []
        if context.program.claim.rate:
            finding = conclude_rate(context)
        elif stages.find_admissible(context):
            worst = _search_every_horizon(context, stored)
            finding = conclude(context)
        else:
            return untested(context)
        result = finding.result
        horizons = _horizons(result)
        factor = None if context.program.claim.lower else result.tightness
        is_chance = context.program.claim.kind == "probability"
        constant = None if is_chance else leading_constant(spec)
        tail = [(row.T, row.ratio) for row in horizons if row.T and row.ratio][-5:]
        exploration = Exploration(
            horizons=horizons,
            rate=result.rate or (rate_of_worst(context, tail, worst) if not is_chance else None),
            smallest_factor=factor,
            leading_constant=constant,
            smallest_constant=None if factor is None or constant is None else factor * constant,
            sweep=_sweep(context, vary, worst) if vary and worst else None,
            ablations=list(_ablations(context)) if ablate else [],
        )
    except (RunError, Unmet) as error:
        return failed(spec, error)
    return replace(finding, result=result.model_copy(update={"exploration": exploration}))


def _require_variable(context: Context, names: Sequence[str]) -> None:
    program = context.program
    known = [*(p.name for p in program.parameters if p.kind != "point"), *program.symbols]
    free = [name for name in known if name not in context.space.pins]
    if len(names) > 2 or len(set(names)) < len(names):
        raise InputError("--vary takes one name, or two different ones")
    for name in names:
        if name not in free:
            raise InputError(
                f"cannot vary {name!r}; this spec has {', '.join(free) or 'nothing to vary'}", context.spec.path
            )


def _search_every_horizon(context: Context, stored: Witness | None) -> list[Trial]:
    """As `investigate`, on a finer ladder, and without stopping at a refutation."""
    confirmer = Confirmer(context)
    if stored:
        try_stored(context, stored)
    stages.search_widely(context, None)
    ladder = sorted({*_SDP_HORIZONS, *context.ladder, *(3 * T for T in context.ladder[:-1])})
    worst = stages.worst_by_horizon(context, tuple(ladder), None)
    confirmer.refutes()
    stages.check_all(context, worst, confirmer)
    check_class(context, worst, tuple(sorted({*_SDP_HORIZONS, *context.budget.sdp_horizons}))).add_to(context)
    return worst


def _horizons(result: Result) -> list[Horizon]:
    def horizon_of(pair: tuple[int, Check]) -> int | None:
        horizon = pair[1].values.get(HORIZON)
        return horizon if isinstance(horizon, int) else None

    rows = []
    for horizon, group in itertools.groupby(enumerate(result.checks), horizon_of):
        pairs = [(position, check) for position, check in group if check.status != "undecided"]
        ceilings = [check.ratio or 0.0 for _, check in pairs if check.evidence == "worst-case"]
        found = [(check.ratio, position) for position, check in pairs if check.ratio and check.evidence != "worst-case"]
        ratio, position = max(found) if found else (None, None)
        rows.append(Horizon(T=horizon, ratio=ratio, check=position, ceiling=max(ceilings, default=None)))
    return rows


def _sweep(context: Context, names: Sequence[str], worst: list[Trial]) -> Sweep:
    """The search's own estimates: they are not confirmed one by one, and no verdict rests on them."""
    axes = [_axis(context, name, 13 if len(names) == 1 else 7, max(worst, key=merit)) for name in names]
    cells = list(itertools.product(*axes))
    ratios = []
    for done, cell in enumerate(cells):
        context.progress(done / len(cells), f"varying {' and '.join(names)}")
        trial = stages.worst_at(context, dict(zip(names, cell, strict=True)), context.share(1.5 / len(cells)))
        ratios.append(stored_number(math.exp(trial.score)) if trial and trial.score > USELESS + 1 else None)
    width = len(cells) // len(axes[0])
    return Sweep(names=list(names), axes=axes, ratios=[ratios[i : i + width] for i in range(0, len(cells), width)])


def _axis(context: Context, name: str, count: int, worst: Trial) -> list[float]:
    """Values across the name's range, where that depends on constants as they are for the simplest instance."""
    moves = {
        HORIZON: np.geomspace(1, context.ladder[-1], count),
        f"real.{name}": np.linspace(-0.65, 0.65, count),
        f"count.{name}": np.geomspace(1, 100, count),
    }
    gene = HORIZON if name == HORIZON else f"real.{name}" if f"real.{name}" in worst.asked else f"count.{name}"
    if name in context.program.symbols:
        return [float(f"{x:.3g}") for x in np.geomspace(0.01, 100, count)]
    for base in ({}, worst.recipe.genes):
        values = set()
        for position in moves[gene]:
            try:
                value = context.space.build(Genes({**base, gene: float(position)}), {}).values[name]
            except Unmet:
                continue
            values.add(float(value if value == round(value) else f"{value:.3g}"))  # type: ignore[arg-type]
        if values:
            return sorted(values)
    return [float(worst.case.values[name])]  # type: ignore[arg-type]


def _ablations(context: Context) -> Iterator[Ablation]:
    spec = context.spec
    texts = spec.table.get("assume", [])
    for position, text in enumerate(texts):
        context.progress(position / len(texts), f"dropping {text}")
        table = {**spec.table, "assume": [*texts[:position], *texts[position + 1 :]]}
        # A constant that only this assumption named is still read by the claim, and may now be anything.
        table["parameters"] = {**_orphans(context.program, text), **table.get("parameters", {})}
        try:
            weaker = replace(from_table(table, id=spec.id, file=str(spec.path or spec.id)), path=spec.path)
            result = investigate(
                weaker, context.options, host=Host(context.host.spread, share=context.host.share)
            ).result
        except SpecError as error:
            yield Ablation(
                assumption=text, verdict="error", message=f"Without it the spec is not valid: {error.cause}."
            )
        else:
            yield Ablation(assumption=text, verdict=result.verdict, message=result.message)


def _orphans(program: ir.Program, text: str) -> dict[str, str]:
    dropped = [assumed for assumed in program.assumptions if assumed.text.strip() == text.strip()][:1]
    kept = names_in(*(arg for assumed in program.assumptions if assumed not in dropped for arg in assumed.args))
    is_count = any(assumed.name in ("dimension", "finite_sum") for assumed in dropped)
    return {
        name: "integer in [1, inf)" if is_count else "real in (0, inf)" for name in program.symbols if name not in kept
    }
