"""Makes each spec file a pytest test. pytest loads this for every project, so it imports nothing until it is needed."""

import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

_SHORT, _LONG = "--allow-python", "--boundcheck-allow-python"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("boundcheck")
    group.addoption("--boundcheck-effort", choices=("quick", "standard", "thorough"), help="default: standard")
    group.addoption("--boundcheck-seed", type=int, default=0)
    group.addoption("--boundcheck-fresh", action="store_true", help="use no cache, stored witness or certificate")
    group.addoption(_LONG, action="store_true", help=f"run a spec's `implementation`; also {_SHORT}, if that is free")
    parser.addini("boundcheck_effort", "the effort of a spec's check", default="standard")


# In the older style of wrapper, which every version of pytest can load.
@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None, Any, None]:
    """The short flag is never registered, since a project may have its own. It is ours if nobody has taken it."""
    yield
    if _SHORT in args and _SHORT in parser.parse_known_and_unknown_args(args)[1]:
        args[:] = [_LONG if word == _SHORT else word for word in args]


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix.lower() != ".toml" or file_path.name == "pyproject.toml" or not os.access(file_path, os.R_OK):
        return None
    from boundcheck.spec.recognise import is_spec

    return SpecFile.from_parent(parent, path=file_path) if is_spec(file_path) else None


class SpecFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield SpecItem.from_parent(self, name=self.path.stem)


class SpecItem(pytest.Item):
    def runtest(self) -> None:
        import boundcheck

        option, cache = self.config.option, getattr(self.config, "cache", None)
        folder = self.nodeid.rpartition("/")[0].replace("..", "")
        try:
            result = boundcheck.check(
                self.path,
                effort=option.boundcheck_effort or self.config.getini("boundcheck_effort"),
                seed=option.boundcheck_seed,
                fresh=option.boundcheck_fresh,
                allow_python=option.boundcheck_allow_python,
                out=cache.mkdir("boundcheck") / folder.lstrip("/") if cache else None,
                jobs=1 if hasattr(self.config, "workerinput") else None,
            )
        except boundcheck.InputError as error:
            cause = str(error).replace(_SHORT, f"{_LONG} (or {_SHORT}, unless the project has its own)")
            raise pytest.fail.Exception(cause, pytrace=False) from None
        self.user_properties += [("verdict", result.verdict), ("tightness", result.tightness)]
        if not result.as_expected:
            pytest.fail(f"{result.verdict}, but {result.expect} was expected\n\n{result}", pytrace=False)

    def reportinfo(self) -> tuple[Any, int, str]:
        return self.path, 0, self.name
