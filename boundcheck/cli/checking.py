"""`check`, `prove`, `repair` and `explore`."""

import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from boundcheck.cli import flags

_Command = Callable[..., None]


def _run_flags(
    json: flags.Json = None,
    out: flags.Out = None,
    effort: flags.Effort = "standard",
    seed: flags.Seed = 0,
    values: flags.Set = None,
    replicates: flags.Replicates = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    baseline: flags.Baseline = None,
    junit: flags.Junit = None,
    fresh: flags.Fresh = False,
    pin: flags.Pin = False,
    allow_python: flags.AllowPython = False,
) -> None:
    """Of every command that checks."""


def _problem_flags(
    tolerance: flags.Tolerance = None,
    data: flags.Data = None,
    loss: flags.Loss = None,
    ridge: flags.Ridge = "0",
    l1: flags.L1 = "0",
    target: flags.Target = None,
    positive: flags.Positive = None,
    drop: flags.Drop = None,
    encode: flags.Encode = None,
) -> None:
    """For a user's own code or data, of which a proof says nothing."""


def _taking(*groups: _Command) -> Callable[[_Command], _Command]:
    """Typer reads a command's flags from its signature. This puts the groups' parameters in place of `**options`."""

    def with_flags(command: Any) -> _Command:
        parameters = [each for source in (command, *groups) for each in inspect.signature(source).parameters.values()]
        named = [each for each in parameters if each.kind is not each.VAR_KEYWORD]
        command.__signature__ = inspect.Signature(named)
        command.__annotations__ = {each.name: each.annotation for each in named}
        return command

    return with_flags


def _run(**arguments: Any) -> None:
    from boundcheck.cli.startup import starting_up

    with starting_up():
        from boundcheck.cli.running import run_command

    raise typer.Exit(run_command(**arguments))


@_taking(_run_flags, _problem_flags)
def check(
    targets: flags.Targets = None,
    watch: Annotated[bool, typer.Option("--watch", help="Check again at each save, until Ctrl-C.")] = False,
    **options: Any,
) -> None:
    """Try to break each claim, and say how close it came."""
    if watch:
        from boundcheck.cli import watching

        raise typer.Exit(watching.watch(sys.argv[1:], targets or (), options["data"]))
    _run(targets=targets, **options)


@_taking(_run_flags)
def prove(targets: flags.Targets = None, **options: Any) -> None:
    """As check, and try for a proof at every horizon."""
    _run(targets=targets, prove=True, **options)


@_taking(_run_flags, _problem_flags)
def repair(targets: flags.SomeTargets, **options: Any) -> None:
    """Find the smallest changes under which a refuted claim stands; exit 1 if there is none."""
    _run(targets=targets, repair=True, **options)


@_taking(_run_flags, _problem_flags)
def explore(
    targets: flags.SomeTargets,
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A curve; twice, a heat map.")] = None,
    ablate: Annotated[bool, typer.Option("--ablate", help="Drop each assumption in turn.")] = False,
    **options: Any,
) -> None:
    """How tight a bound is, where, and at what rate."""
    from boundcheck.cli.startup import starting_up

    with starting_up():
        from boundcheck.run.task import Exploring
        from boundcheck.spec.characters import normal_name

    names = tuple(normal_name(name) for listed in vary or () for name in listed.split(","))
    _run(targets=targets, exploring=Exploring(names, ablate), **options)
