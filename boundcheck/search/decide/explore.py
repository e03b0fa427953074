"""How tight a bound is, where, at what rate, and which assumptions it needs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from boundcheck.errors import InputError, RunError, SpecError, Unmet
from boundcheck.evidence.checks import stored as stored_number
from boundcheck.evidence.checks import tightest
from boundcheck.evidence.results import Ablation, Check, Exploration, Horizon, Result, Sweep
from boundcheck.problems.genes import Genes
from boundcheck.program import counters, ir
from boundcheck.program.compiler import compile_parts, compile_spec
from boundcheck.search.decide import shares, stages
from boundcheck.search.decide.conclusion import Finding
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.domain_check import DomainCheck
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.investigate import failed, finish, investigate, rate_record, try_stored
from boundcheck.search.decide.parts import of_all_parts
from boundcheck.search.decide.rates import rate_of_worst
from boundcheck.search.decide.record import Record
from boundcheck.search.decide.tightness import worst_that_moves
from boundcheck.search.decide.whole_class import check_class
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.refine import worst_at
from boundcheck.search.optimise.trials import USELESS, Trial, merit
from boundcheck.search.options import ALONE, Host, Options
from boundcheck.search.space.formulas import names_in
from boundcheck.search.space.parameters import STRETCH
from boundcheck.search.witness import Witness
from boundcheck.spec.loader import from_table
from boundcheck.spec.model import Spec
from boundcheck.spec.symbolic import leading_constant
from boundcheck.spec.theorem import parse_spec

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
    if len(spec.parts) > 1:
        return _of_worst_part(spec, options, vary, ablate, stored, host)
    try:
        context = Context.of(spec, options, host)
        _require_variable(context, vary)
        evolution, examiner = context.new_evolution(), Examiner(context)
        record, worst = Record(), list[Trial]()
        if context.program.claim.rate:
            record = rate_record(context, evolution, examiner)
        elif stages.find_admissible(context, evolution):
            record, worst = _search_every_horizon(context, evolution, examiner, stored)
        finding = finish(context, evolution, record, DomainCheck(context, evolution))
        result = finding.result
        if not result.checks:
            return finding
        horizons = _horizons(result)
        # A degenerate check says little of the method, but a smaller bound would fail it all the same.
        closest = tightest([check for check in result.checks if check.method != "SDP relaxation"])
        factor = closest.ratio if closest and not context.program.claim.lower else None
        is_chance = context.program.claim.kind == "probability"
        constant = None if is_chance else leading_constant(spec)
        tail = [(row.T, row.ratio) for row in horizons if row.T and row.ratio][-5:]
        exploration = Exploration(
            horizons=horizons,
            rate=result.rate or (rate_of_worst(context, tail, worst) if not is_chance else None),
            smallest_factor=factor,
            leading_constant=constant,
            smallest_constant=None if factor is None or constant is None else factor * constant,
            sweep=_sweep(context, evolution, vary, worst, result) if vary and worst else None,
            ablations=list(_ablations(context)) if ablate else [],
        )
    except (RunError, Unmet) as error:
        return failed(spec, error)
    return replace(finding, result=result.model_copy(update={"exploration": exploration}))


def _of_worst_part(
    spec: Spec, options: Options, vary: Sequence[str], ablate: bool, stored: Witness | None, host: Host
) -> Finding:
    """The exploration is of the part that is refuted or tightest. An assumption is needed if any part needs it."""
    explored: dict[int, Result] = {}

    def one_part(part: Spec) -> Finding:
        own = [name for name in vary if name in counters.of(compile_spec(part)) or name not in counted]
        finding = explore(part, options, vary=own, stored=stored, host=host)
        explored[part.part or 1] = finding.result
        return finding

    counted = {name for program in compile_parts(spec) for name in counters.of(program)}
    finding = of_all_parts(spec, one_part, first=stored.part if stored else None)
    if not (exploration := finding.result.exploration):
        return finding
    number = next(number for number, result in explored.items() if result.exploration is exploration)
    before = sum(len(result.checks) for other, result in explored.items() if other < number)
    rows = [
        row if row.check is None else row.model_copy(update={"check": row.check + before})
        for row in exploration.horizons
    ]
    ablations = list(_ablations(Context.of(spec, options, host))) if ablate else []
    exploration = exploration.model_copy(update={"horizons": rows, "ablations": ablations})
    covered = [*finding.result.covered, f"The exploration is of part {number}."]
    return replace(finding, result=finding.result.model_copy(update={"exploration": exploration, "covered": covered}))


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


def _search_every_horizon(
    context: Context, evolution: Evolution, examiner: Examiner, stored: Witness | None
) -> tuple[Record, list[Trial]]:
    """As `investigate`, on a finer ladder, and without stopping at a refutation."""
    confirmer = Confirmer(context, evolution, examiner, try_stored(context, examiner, stored))
    evolution.awaited.append(stages.begin_tour(context, evolution))
    stages.search_widely(context, evolution)
    ladder = sorted({*_SDP_HORIZONS, *context.ladder, *(3 * T for T in context.ladder[:-1])})
    worst = stages.worst_trials(context, evolution, ladder)
    confirmer.refutes()
    confirmer.check_all(worst + worst_that_moves(context, evolution, worst))
    sdp_horizons = sorted({*_SDP_HORIZONS, *context.budget.sdp_horizons})
    record = confirmer.record
    return record + check_class(context, examiner, worst, sdp_horizons, is_refuted=bool(record.refutation)), worst


def _horizons(result: Result) -> list[Horizon]:
    def horizon_of(pair: tuple[int, Check]) -> int | None:
        horizon = pair[1].values.get(result.horizon or "")
        return horizon if isinstance(horizon, int) else None

    rows = []
    for horizon, group in itertools.groupby(enumerate(result.checks), horizon_of):
        pairs = [(position, check) for position, check in group if check.status != "undecided"]
        ceilings = [check.ratio or 0.0 for _, check in pairs if check.evidence == "worst-case"]
        found = [(check.ratio, position) for position, check in pairs if check.ratio and check.evidence != "worst-case"]
        ratio, position = max(found) if found else (None, None)
        rows.append(Horizon(T=horizon, ratio=ratio, check=position, ceiling=max(ceilings, default=None)))
    return rows


def _sweep(context: Context, evolution: Evolution, names: Sequence[str], worst: list[Trial], result: Result) -> Sweep:
    """The search's own estimates, on which no verdict rests, and the checks that were confirmed."""
    confirmed = [
        [*(float(check.values[name]) for name in names), check.ratio]  # type: ignore[arg-type]
        for check in result.checks
        if check.status != "undecided" and check.ratio is not None and check.evidence != "worst-case"
    ]
    # A narrow violation can lie between the lines of any grid, so the worst check gets lines of its own.
    closest = sorted(confirmed, key=lambda point: point[-1])[-1:]
    count, leader = 13 if len(names) == 1 else 7, max(worst, key=merit)
    axes = [
        sorted({*_axis(context, name, count, leader), *(point[k] for point in closest)}) for k, name in enumerate(names)
    ]
    cells = list(itertools.product(*axes))
    ratios = []
    for done, cell in enumerate(cells):
        context.host.progress(done / len(cells), f"varying {' and '.join(names)}")
        trial = worst_at(evolution, dict(zip(names, cell, strict=True)), context.work(shares.SWEEP / len(cells)))
        found = [point[-1] for point in confirmed if tuple(point[:-1]) == cell]
        found += [math.exp(trial.score)] if trial and trial.score > USELESS + 1 else []
        ratios.append(stored_number(max(found, default=None)))
    width = len(cells) // len(axes[0])
    rows = [ratios[i : i + width] for i in range(0, len(cells), width)]
    return Sweep(names=list(names), axes=axes, ratios=rows, confirmed=confirmed)


def _axis(context: Context, name: str, count: int, worst: Trial) -> list[float]:
    """Values across the name's range, where that depends on constants as they are for the simplest instance."""
    moves = {
        STRETCH: np.geomspace(1, context.space.longest, count),
        f"real.{name}": np.linspace(-0.65, 0.65, count),
        f"count.{name}": np.geomspace(1, 100, count),
    }
    gene = (
        STRETCH
        if name == context.space.horizon
        else f"real.{name}"
        if f"real.{name}" in worst.asked
        else f"count.{name}"
    )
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
        context.host.progress(position / len(texts), f"dropping {text}")
        table = {**spec.table, "assume": [*texts[:position], *texts[position + 1 :]]}
        # A constant that only this assumption named is still read by the claim, and may now be anything.
        orphans = {**parse_spec(spec).implied, **_orphans(context.program, text)}
        table["parameters"] = {**orphans, **table.get("parameters", {})}
        try:
            weaker = replace(from_table(table, id=spec.id, file=str(spec.path or spec.id)), path=spec.path)
            result = investigate(weaker, context.options, host=context.host.processors).result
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
