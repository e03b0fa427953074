"""Times whole commands, start-up included, with the kernel compiled and no result cached.

With --old, the same commands are run from another checkout in turn, so that both meet the same machine.
"""

import argparse
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import table
from boundcheck import files
from boundcheck.spec.collect import locate

_HERE = Path(__file__).parents[1]
_SAMPLE = 10
_SMALL = "ltfp/proposition-5.5"
_MANY_RUNS = "check rakhlin-arxiv/theorem-3 --set T=10000 --set c=1 --replicates 400000"
_MANY_SPECS = "check rakhlin-arxiv --effort quick"


class Timed(NamedTuple):
    wall: float
    processor: float
    results: list[dict[str, Any]]


@dataclass(frozen=True)
class Checkout:
    source: Path
    folder: Path  # for its cache and its output

    def start(self, line: str, *paths: Path) -> subprocess.Popen[bytes]:
        environment = os.environ | {"PYTHONPATH": str(self.source), "BOUNDCHECK_CACHE": str(self.folder)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [sys.executable, "-m", "boundcheck", *line.split(), *paths]
        return subprocess.Popen(
            command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )

    def timed(self, line: str, *paths: Path, keeps_results: bool = False) -> Timed:
        if not keeps_results:
            shutil.rmtree(self.folder / "results", ignore_errors=True)
        before, start = os.times(), time.perf_counter()
        process = self.start(f"{line} --json results.json" if line.startswith("check") else line, *paths)
        _, errors = process.communicate()
        wall, after = time.perf_counter() - start, os.times()
        assert process.returncode in (0, 1), errors.decode()
        processor = after.children_user + after.children_system - before.children_user - before.children_system
        written = self.folder / "results.json"
        results = json.loads(written.read_text())["results"] if written.exists() else []
        written.unlink(missing_ok=True)
        return Timed(wall, processor, results)


@contextmanager
def warm(source: Path) -> Iterator[Checkout]:
    """With the kernels of the usual cache, and after one check that compiles whatever else is needed."""
    kernels = files.cache_folder("kernel")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(kernels, Path(folder, "kernel"))
        checkout = Checkout(source.resolve(), Path(folder))
        checkout.timed(f"check {_SMALL} --effort quick")
        yield checkout


def _spread(specs: dict[str, Path], count: int) -> dict[str, Path]:
    """Evenly through the catalogue, so that nobody picks them."""
    ids = list(specs)
    return {id: specs[id] for id in (ids[(2 * k + 1) * len(ids) // (2 * count)] for k in range(count))}


def standard(sides: Sequence[Checkout]) -> str:
    """The processor time of a standard check on one core. Both sides read the files of the older."""
    rows, times = [], []
    for id, path in _spread(locate([sides[-1].source / "theorems"]), _SAMPLE).items():
        runs = [side.timed("check --fresh --jobs 1", path) for side in sides]
        times.append([run.processor for run in runs])
        rows.append(_shown([id, *_cells(times[-1]), *(_finding(*run.results) for run in runs)]))
    medians = [statistics.median(column) for column in zip(*times, strict=True)]
    rows.append(["median", *_cells(medians), *[""] * len(sides)])
    if sides[1:]:
        rows.append(
            ["median of the ratios", "", "", f"{statistics.median(new / old for new, old in times):.2f}", "", ""]
        )
    return table(["processor time", *_titles(sides), *["largest ratio", "old"][: len(sides)]], rows)


def catalogue(sides: Sequence[Checkout]) -> str:
    """As `make report`: each side's own catalogue at quick effort, with its stored files, on all cores."""
    runs = [side.timed("check --effort quick --out reports") for side in sides]
    rows = [
        ["specs", *_cells([len(run.results) for run in runs], "{:.0f}")],
        ["wall clock", *_cells([run.wall for run in runs], "{:.0f} s")],
        ["processor time", *_cells([run.processor for run in runs], "{:.0f} s")],
    ]
    return table(["the catalogue", *_titles(sides)], rows)


def cores(sides: Sequence[Checkout]) -> str:
    """One core against two, at the better of two turns for a single spec.

    Start-up is the time of the same command once its result is in the cache.
    """
    upheld = {id: path for id, path in locate([]).items() if 'expect = "refuted"' not in path.read_text("utf-8")}
    lines = {f"{id}, standard": (f"check {id}", 2) for id in _spread(upheld, _SAMPLE)}
    lines |= {"one check of 4e9 steps": (_MANY_RUNS, 1), "rakhlin-arxiv, quick": (_MANY_SPECS, 1)}
    rows = []
    for title, (line, turns) in lines.items():
        runs = [sides[0].timed(f"{line} --jobs {jobs}") for jobs in (1, 2) * turns]
        start_up = min(sides[0].timed(line, keeps_results=True).wall for _ in range(2))
        later = [run._replace(wall=run.wall - start_up) for run in runs]
        rows.append(_shown([title, *_speed_up(runs[::2], runs[1::2]), _speed_up(later[::2], later[1::2])[-1]]))
    return table(["wall clock", "one core", "two cores", "speed-up", "after start-up"], rows)


def dask(sides: Sequence[Checkout]) -> str:
    """One core against a cluster of two workers on this machine, whose start is not counted."""
    from distributed import LocalCluster

    side, rows = sides[0], []
    environment = {"PYTHONPATH": str(side.source), "BOUNDCHECK_CACHE": str(side.folder)}
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings, env=environment) as cluster:
        remote = f"--fresh --scheduler {cluster.scheduler_address}"
        side.timed(f"check {_SMALL} ltfp/proposition-5.3 --effort quick {remote}")
        for title, line in ("rakhlin-arxiv, quick", _MANY_SPECS), ("one check of 4e9 steps", _MANY_RUNS):
            alone = side.timed(f"{line} --fresh --jobs 1")
            rows.append([title, *_speed_up([alone], [side.timed(f"{line} {remote}")])])
    return table(["wall clock", "one core", "two Dask workers", "speed-up"], rows)


def waits(sides: Sequence[Checkout]) -> str:
    """The short ones."""

    def least(side: Checkout, line: str) -> float:
        return min(side.timed(line, keeps_results=True).wall for _ in range(3))

    lines = {"`boundcheck --help`": "--help", "a spec again, from the cache": f"check {_SMALL} --effort quick"}
    rows = [[title, *_cells([least(side, line) for side in sides], "{:.2f} s")] for title, line in lines.items()]
    rows.append(["from Ctrl-C to exit", *_cells([_time_to_stop(side) for side in sides], "{:.2f} s")])
    return table(["wall clock", *_titles(sides)], rows)


def _shown(row: list[str]) -> list[str]:
    """A table takes minutes, so its rows are shown as they come."""
    print(*row, sep="  ", file=sys.stderr, flush=True)
    return row


def _time_to_stop(side: Checkout) -> float:
    process = side.start("check --fresh")
    time.sleep(8)
    start = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return time.perf_counter() - start


def _speed_up(slow: Sequence[Timed], fast: Sequence[Timed]) -> list[str]:
    assert all(run.results == slow[0].results for run in (*slow, *fast)), "the results differ"
    one, two = (min(run.wall for run in runs) for runs in (slow, fast))
    return [f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×"]


def _titles(sides: Sequence[Checkout]) -> list[str]:
    return ["this", "old", "ratio"] if sides[1:] else ["this"]


def _cells(numbers: Sequence[float], form: str = "{:.1f} s") -> list[str]:
    return [*map(form.format, numbers), *(f"{numbers[0] / old:.2f}" for old in numbers[1:])]


def _finding(result: dict[str, Any]) -> str:
    """The largest ratio of any check, since the two commits differ in which checks their `tightness` leaves out."""
    ratios = [check["ratio"] for check in result["checks"] if check["ratio"] and check["status"] == "holds"]
    return f"{max(ratios):.3g}" if result["verdict"] == "upheld" and ratios else result["verdict"]


def main() -> None:
    parts = {part.__name__: part for part in (standard, catalogue, cores, dask, waits)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.commands", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts), help="the parts to run")
    parser.add_argument("--old", type=Path, metavar="PATH", help="a checkout of another commit")
    arguments = parser.parse_args()
    if arguments.old and not (arguments.old / "boundcheck").is_dir():
        parser.error(f"{arguments.old} is not a checkout of boundcheck")
    with ExitStack() as stack:
        sides = [stack.enter_context(warm(source)) for source in filter(None, (_HERE, arguments.old))]
        for name in arguments.only:
            print(parts[name](sides), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
