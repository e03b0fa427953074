"""`check`, `prove` and `explore`."""

from typing import Annotated

import typer

from boundcheck.cli import flags


def check(
    targets: flags.Targets = None,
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
    """Try to break each claim, and say how close it came."""
    arguments = dict(locals())
    from boundcheck.cli.running import run_command

    raise typer.Exit(run_command(**arguments))


def prove(
    targets: flags.Targets = None,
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
    """As check, and try for a proof at every horizon."""
    arguments = dict(locals())
    from boundcheck.cli.running import run_command

    raise typer.Exit(run_command(prove=True, **arguments))


def explore(
    targets: Annotated[list[str], typer.Argument(metavar="SPEC", show_default=False)],
    vary: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A curve; twice, a heat map.")] = None,
    ablate: Annotated[bool, typer.Option("--ablate", help="Drop each assumption in turn.")] = False,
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
    """How tight a bound is, where, and at what rate."""
    arguments = dict(locals())
    from boundcheck.cli.running import run_command
    from boundcheck.run.task import Exploring
    from boundcheck.spec.characters import normal_name

    names = tuple(normal_name(name) for listed in arguments.pop("vary") or () for name in listed.split(","))
    exploring = Exploring(names, arguments.pop("ablate"))
    raise typer.Exit(run_command(exploring=exploring, **arguments))
