import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import boundcheck
from boundcheck import files
from boundcheck.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_KERNELS = files.cache_folder("kernel")
_STYLING = "CI", "BUILD_NUMBER", "GITHUB_ACTIONS", "FORCE_COLOR", "PY_COLORS", "COLUMNS", "PYTEST_ADDOPTS"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    """pytest, Typer and Rich print differently on a build server. A test of that sets the variable itself."""
    for name in _STYLING:
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Each test starts with no cached result, and with the kernel that is already compiled."""
    folder = tmp_path_factory.mktemp("cache")
    (folder / "kernel").symlink_to(_KERNELS)
    monkeypatch.setenv("BOUNDCHECK_CACHE", str(folder))
    return folder


@pytest.fixture
def catalogue(monkeypatch):
    """A part of it, at quick effort. It shares the usual cache with `make test`, which has then done the work."""
    monkeypatch.setenv("BOUNDCHECK_CACHE", str(_KERNELS.parent))
    return boundcheck.check_all("rakhlin-icml", "ltfp/exercise-5.7", "ltfp/eq-5.5", effort="quick")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file in an empty working directory."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        files.write_atomically(Path(name), content)
        return Path(name)

    return write


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data sets are not here")
    return folder


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


@pytest.fixture
def cli(write, monkeypatch, capsys):
    """Runs a command line in this process."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["boundcheck", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run
