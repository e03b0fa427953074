"""From the finding on a spec to its repairs, each with a proof if one is found."""

from dataclasses import replace

from boundcheck.errors import RunError, Unmet
from boundcheck.evidence.results import Repair
from boundcheck.repairs.mended import Mended
from boundcheck.repairs.pool import Pool, violations
from boundcheck.repairs.search import RepairSearch, Standing
from boundcheck.search.decide import stages
from boundcheck.search.decide.conclusion import Finding
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.investigate import decide, failed
from boundcheck.search.options import Host, Options
from boundcheck.search.witness import Witness
from boundcheck.spec.model import Spec

_SAME_SIZE = 0.5  # among repairs that differ by less, a proved one comes first
_CHECKING = 0.2  # of the progress bar
_GATHERING = 0.35  # of a quick search


def mend(spec: Spec, options: Options, stored: Witness | None, host: Host) -> Finding:
    """The finding that a check gives, with its repairs."""
    try:
        context = Context.of(spec, options, _within(host, 0, _CHECKING))
    except (RunError, Unmet) as error:
        return failed(spec, error)
    evolution, pool = context.new_evolution(), Pool()
    finding = decide(context, evolution, stored)
    result = finding.result
    if result.verdict != "refuted":
        message = f"The verdict is {result.verdict}, not refuted, so no repair was looked for."
        return replace(finding, result=result.model_copy(update={"repair_message": message}))
    pool.learn(evolution, finding.witness)
    host, quiet = _within(host, _CHECKING, 1), host.processors
    host.progress(0.0, "gathering counterexamples")
    broken = replace(spec, part=finding.witness.part) if finding.witness else spec  # of a list, the false claim
    original = Context.of(broken, replace(options, effort="quick", seed=options.seed + 2), quiet)
    _gather(original, pool)
    has_searched = evolution.prober.ledger.count > 0  # and did not end at the stored witness
    is_found_again = has_searched or bool(pool.leads) or _find_again(Context.of(broken, options, quiet), pool)
    search = RepairSearch(original, result, options, host, pool)
    search.run(trusts_numbers=is_found_again)

    smallest = min((each.change.size for each in search.repairs), default=0)
    ranked = sorted(
        search.repairs, key=lambda each: (each.change.size > smallest + _SAME_SIZE, not each.proof.is_complete)
    )
    repairs = [_repair(spec, each) for each in ranked]
    update = {"repairs": repairs, "repair_message": _message(search, repairs, options, is_found_again)}
    certificates = tuple(each.proof.certificate for each in ranked)
    return Mended(result.model_copy(update=update), finding.witness, finding.certificate, certificates)


def _within(host: Host, start: float, end: float) -> Host:
    """Its progress fills only this part of the bar."""
    return replace(host, progress=lambda fraction, text: host.progress(start + (end - start) * fraction, text))


def _repair(spec: Spec, standing: Standing) -> Repair:
    change, checked, outcome = standing
    return Repair(
        change=change.words,
        verdict=checked.verdict,
        proof=outcome.proof,
        tightness=checked.tightness,
        scope=checked.scope,
        table=replace(spec, table=change.table).statement,
    )


def _gather(context: Context, pool: Pool) -> None:
    """A search that goes on past the first violation, to find larger ones of several kinds."""
    evolution = context.new_evolution()

    def has_enough() -> bool:
        return evolution.prober.ledger.spent > context.work(_GATHERING) and bool(violations(evolution.ranked()))

    for lead in pool.leads:
        lead.tried_in(evolution)
    if stages.find_admissible(context, evolution):
        evolution.awaited.append(stages.begin_tour(context, evolution))
        stages.search_widely(context, evolution, has_enough)
    if evolution.elites and not has_enough():
        stages.worst_trials(context, evolution, context.ladder, has_enough)
    pool.learn(evolution)


def _find_again(context: Context, pool: Pool) -> bool:
    evolution = context.new_evolution()
    finding = decide(context, evolution)
    pool.learn(evolution, finding.witness)
    return finding.result.verdict == "refuted"


def _message(search: RepairSearch, repairs: list[Repair], options: Options, is_found_again: bool) -> str:
    tried = "1 change was tried" if search.tried == 1 else f"{search.tried} changes were tried"
    if repairs:
        sentences = [f"{tried}, and {len(repairs)} stood."]
    else:
        sentences = [f"{tried} and none stood, which does not show that there is no repair."]
        sentences += ["The budget ended before the changes did."] * search.ran_out
    if not all(repair.is_proved for repair in repairs):
        sentences.append("A repair without a proof is only upheld: no counterexample was found, and it may be false.")
        if options.pins or options.data:
            sentences.append(f"It was checked only with the {'data' if options.data else 'values'} that you gave.")
    if not is_found_again:
        sentences.append(
            "Only the stored witness shows this fault, and the search does not find it. So the search says little "
            "of a repair, and no change of a number or a range was tried."
        )
    if search.faults:
        sentences.append(f"A fault in boundcheck kept {len(search.faults)} from being checked: {search.faults[0]}.")
    return " ".join(sentences)
