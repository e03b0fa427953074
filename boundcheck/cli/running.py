"""A run from the command line: its progress, its files and its exit status."""

import os
from pathlib import Path
from typing import Any

from boundcheck.cli import output
from boundcheck.cli.interrupt import interruptible
from boundcheck.errors import InputError
from boundcheck.evidence.results import Result, Run
from boundcheck.evidence.stored import load_run
from boundcheck.report import formats, terminal
from boundcheck.report.baseline import compare
from boundcheck.run.batch import Batch
from boundcheck.run.settings import Settings
from boundcheck.run.task import Exploring
from boundcheck.spec.collect import locate


def run_command(
    *,
    targets: list[str] | None,
    values: list[str] | None,
    json: str | None,
    out: Path | None,
    junit: Path | None,
    baseline: Path | None,
    exploring: Exploring | None = None,
    **others: Any,
) -> int:
    settings = Settings(values=dict(map(_assignment, values or ())), out=out or "out", **others)
    earlier = load_run(baseline) if baseline else None
    batch = Batch(locate(targets or ()), settings, exploring)
    output.describe_data(batch.datasets)

    def on_interrupt() -> str:
        done = f"{len(batch.run.results)} of {len(batch.ids)} results are in the cache"
        return f"Interrupted. {done}; run it again{' without --fresh' * settings.fresh} to resume."

    def on_result(result: Result) -> None:
        if out:
            from boundcheck.report import html

            html.prepare(result)

    with interruptible(on_interrupt) as wait_for:
        batch.prepare()
        with output.progress_bar() as progress:
            wait_for(lambda: batch.perform(progress, output.say, on_result))
    for fault in batch.faults:
        output.complain(fault)
    if not batch.compiled:
        return 2

    run = batch.run
    output.show(terminal.summary(run), json)
    if len(run.results) > 1 and (cached := sum(result.cached for result in run.results)):
        output.show(terminal.text(f"{cached} of {len(run.results)} results came from the cache."), json)
    output.emit(formats.render(run, "json"), json)
    if junit:
        output.emit(formats.render(run, "junit"), str(junit))
    if out:
        output.say(f"Wrote {', '.join(map(str, formats.write(run, ('json', 'markdown', 'html'), out)))}")
    is_whole = not targets or any(map(os.path.isdir, targets))
    differs = earlier is not None and _differs(run, earlier, is_whole, json)
    passes = [_stands_or_is_repaired(each) if settings.repair else each.as_expected for each in run.results]
    return 2 if batch.faults else int(differs or not all(passes))


def _stands_or_is_repaired(result: Result) -> bool:
    return result.verdict == "upheld" or bool(result.repairs)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text}: write NAME=VALUE")
    return name, value


def _differs(run: Run, baseline: Run, is_whole: bool, json: str | None) -> bool:
    """A result that is missing counts only when a whole folder was checked."""
    changes = compare(run, baseline)
    lines = [f"{change.kind}: {change.id}: {change.text}" for change in changes]
    output.show(terminal.text("\n".join(["Against the baseline:", *lines]) if lines else "As in the baseline."), json)
    return any(change.kind == "changed" or (change.kind == "missing" and is_whole) for change in changes)
