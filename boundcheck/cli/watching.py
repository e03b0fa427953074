"""`check --watch`. Each run is a process of its own, so a save can cut it short and nothing of it lingers.

The next one does its imports while the user is still typing.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from boundcheck import files
from boundcheck.cli import output
from boundcheck.engines.implementation.sources import source_digest
from boundcheck.errors import BoundcheckError
from boundcheck.spec.collect import is_foreign, locate
from boundcheck.spec.loader import MAX_BASES, load
from boundcheck.spec.model import Spec
from boundcheck.spec.schema import MAX_BYTES
from boundcheck.spec.toml_text import read_toml

_PAUSE = 0.25  # seconds between looks
_INTERRUPTED = 130


class Watched:
    """All that the check of some targets reads. It goes by names, so a file that is saved by renaming counts."""

    def __init__(self, targets: Sequence[str], data: str | None = None) -> None:
        self._targets = targets
        self._paths = {
            Path(name) for target in targets for name in (target, f"{target}.toml") if not os.path.isdir(name)
        }
        self._paths |= {Path(data)} if data else set()
        self._with_code: dict[Path, Spec] = {}
        self._gather()

    def has_changed(self) -> bool:
        """Since the last time that it had. A save in several steps counts once."""
        state, earlier = self._state(), self._seen
        if state == earlier:
            return False
        while state != earlier:
            time.sleep(_PAUSE)
            state, earlier = self._state(), state
        self._gather()
        return True

    def _gather(self) -> None:
        """What a spec read stays watched while the spec is broken."""
        with suppress(BoundcheckError):
            for path in locate(self._targets).values():
                self._paths.update(_with_bases(path))
                with suppress(BoundcheckError):
                    spec = load(path)
                    self._paths |= {path.parent / spec.data_file} if isinstance(spec.data_file, str) else set()
                    self._with_code |= {path: spec} if spec.implementation else {}
        self._seen = self._state()

    def _state(self) -> dict[object, object]:
        below = (path for target in self._targets for path in _toml_below(target))
        state: dict[object, object] = {path: _stamp(path) for path in {*self._paths, *below}}
        for path, spec in self._with_code.items():
            with suppress(BoundcheckError):
                state["code", path] = source_digest(spec)
        return state


def watch(arguments: Iterable[str], targets: Sequence[str], data: str | None) -> int:
    """Runs the command with these `arguments` at each save, until Ctrl-C."""
    line = [each for each in arguments if each != "--watch"]
    run = standby = None
    try:
        locate(targets)
        watched = Watched(targets, data)
        while True:
            run, standby = _released(standby) or _started("boundcheck", line, subprocess.DEVNULL), None
            while not watched.has_changed():
                if run.poll() is not None and not standby:
                    standby = _started("boundcheck.cli.standby", line, subprocess.PIPE)
                    output.say("Watching for a save. Ctrl-C ends it.")
                time.sleep(_PAUSE)
            _end(run)
            output.say(f"\n{time.strftime('%H:%M:%S')} A file has changed; checking again.")
    except KeyboardInterrupt:
        output.say("Stopped watching.")
        return _INTERRUPTED
    finally:
        for process in filter(None, (run, standby)):
            _end(process)


def _started(module: str, arguments: Sequence[str], stdin: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-P", "-m", module, *arguments], stdin=stdin, bufsize=0)


def _released(standby: subprocess.Popen[bytes] | None) -> subprocess.Popen[bytes] | None:
    """None if there is none, or it has died."""
    if standby and standby.stdin:
        with suppress(OSError), standby.stdin:
            standby.stdin.write(b"\n")
            return standby
    return None


def _end(run: subprocess.Popen[bytes]) -> None:
    """With its workers. Results and caches are written whole or not at all, so none is left broken."""
    if run.poll() is None:
        with suppress(psutil.Error):
            for process in [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]:
                with suppress(psutil.Error):
                    process.terminate()
        run.wait()


def _with_bases(path: Path) -> Iterator[Path]:
    """Also a base that is broken or missing."""
    for _ in range(MAX_BASES + 1):
        yield path
        try:
            base = read_toml(files.read_text(path, max_bytes=MAX_BYTES), str(path)).table.get("extends")
        except BoundcheckError:
            return
        if not isinstance(base, str) or not os.path.isfile(path := path.parent / base.replace("\\", "/")):
            yield path
            return


def _toml_below(folder: str) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not is_foreign(Path(parent, name))]
        yield from (Path(parent, name) for name in names if name.endswith(".toml") and not name.startswith("."))


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
