"""Where a command's words go: results to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from boundcheck import files
from boundcheck.problems.dataset import Dataset
from boundcheck.report.terminal import as_text
from boundcheck.report.words import printable


def say(message: object) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def complain(error: object) -> None:
    say(f"error: {error}")


def describe_data(datasets: Mapping[str, Dataset]) -> None:
    for source, data in datasets.items():
        for note in data.notes:
            say(f"{source}: {note}")
        for warning in data.warnings:
            say(f"warning: {source}: {warning}")


def show(renderable: RenderableType, json_target: str | None = None) -> None:
    stream = sys.stderr if json_target == "-" else sys.stdout
    if stream.isatty():
        Console(file=stream, highlight=False).print(renderable, crop=False)
    else:
        print(as_text(renderable), file=stream)


def emit(content: str | dict, target: str | None) -> None:
    """To a file, to standard output for `-`, or nowhere."""
    if target is None:
        return
    text = content if isinstance(content, str) else json.dumps(content, indent=1, ensure_ascii=False) + "\n"
    if target == "-":
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        files.write_atomically(Path(target), text)


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Without a terminal, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        tenths = {0}

        def log(fraction: float, text: str) -> None:
            if int(10 * fraction) not in tenths:
                tenths.add(int(10 * fraction))
                say(f"[{fraction:4.0%}] {text}")

        yield log
        return
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=printable(text))
