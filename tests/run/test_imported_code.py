"""No result is served from the cache once any code that the implementation imported has changed."""

import importlib
import os
import sys
import types
import zipfile
from pathlib import Path

import pytest

import boundcheck
from boundcheck.run import imports, task
from boundcheck.search.decide.conclusion import without_checks

SPEC = 'implementation = "mine:run"\nclaim = "x <= 2"'
RUN = "def run(problem, rng):\n    {}\n    return {{'x': X}}"
WAYS = {
    "at the top": "from mylib import X\n" + RUN.format("pass"),
    "lazily": RUN.format("from mylib import X"),
    "by name": RUN.format("X = __import__('importlib').import_module('my' + 'lib').X"),
    "through another": RUN.format("from between import X"),
    "by runpy": RUN.format("X = __import__('runpy').run_path('site-packages/mylib.py')['X']"),
    "by exec": RUN.format("exec(__import__('pathlib').Path('site-packages/mylib.py').read_text(), globals())"),
}


@pytest.fixture(autouse=True)
def project(write, monkeypatch):
    write("spec/claim.toml", SPEC)
    write("spec/mine.py", WAYS["lazily"])
    monkeypatch.syspath_prepend(write("site-packages/mylib.py", "X = 1").parent.resolve())
    monkeypatch.syspath_prepend(write("library/between.py", "from mylib import X").parent.resolve())
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield
    restart()


def restart():
    """As far as the user's modules can tell."""
    imports._loose_files.clear()
    for name in ("mylib", "between", "fast"):
        sys.modules.pop(name, None)


def check():
    return boundcheck.check("spec/claim.toml", effort="quick", jobs=1, allow_python=True)


@pytest.fixture
def seen(monkeypatch):
    """What the code returns, and whether that came from the cache. A single call stands in for the search."""

    def one_call(each, host):
        from boundcheck.engines.implementation import Implementation
        from boundcheck.program.compiler import compile_spec

        function = Implementation(each.spec, compile_spec(each.spec))._function
        return without_checks(each.spec, "upheld", str(function(None, None)["x"]))

    monkeypatch.setattr(task, "_search", one_call)
    monkeypatch.setattr(task, "_in_new_process", lambda each: without_checks(each.spec, "upheld", "moved"))
    return lambda: ((result := check()).message, result.cached)


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_seen_however_the_code_is_reached(write, seen, way):
    write("spec/mine.py", WAYS[way])
    assert [seen(), seen()] == [("1", False), ("1", True)]
    restart()
    write("site-packages/mylib.py", "X = 3")
    assert seen() == ("3", False)


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(write, seen):
    before = write("library/mylib.py", "X = 1").stat()
    seen()
    restart()
    os.utime(write("library/mylib.py", "X = 3"), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert seen() == ("3", False)


def test_a_module_that_comes_to_be_found_first_is_seen(write, seen, monkeypatch):
    write("library/between.py", "try:\n    from fast import X\nexcept ImportError:\n    from mylib import X")
    write("spec/mine.py", WAYS["through another"])
    seen()
    with zipfile.ZipFile("eggs.zip", "w") as archive:
        archive.writestr("mylib.py", "X = 3")
    monkeypatch.syspath_prepend(Path("eggs.zip").resolve())
    restart()
    assert [seen(), seen()] == [("3", False), ("3", True)]
    write("site-packages/fast.py", "X = 4")
    restart()
    assert seen() == ("4", False)


def test_a_patch_in_memory_is_seen_and_does_not_outlast_its_process(write, seen):
    write("spec/mine.py", WAYS["through another"])
    seen()
    sys.modules["between"].X = 3
    assert [seen(), seen()] == [("3", False), ("3", True)]
    restart()
    assert seen() == ("1", False)


def test_code_without_a_file_is_not_cached(seen):
    sys.modules["mylib"] = types.SimpleNamespace(X=3)
    assert [seen(), seen()] == [("3", False)] * 2


def test_an_edit_during_the_run_is_not_cached(write, seen):
    write("spec/mine.py", RUN.format("from mylib import X; open('site-packages/mylib.py', 'w').write('X = 3')"))
    seen()
    restart()
    assert seen() == ("3", False)


def test_a_module_that_may_be_older_than_its_file_is_not_run(write, seen):
    importlib.import_module("mylib")
    write("site-packages/mylib.py", "X = 3")
    assert seen() == ("moved", False)


def test_an_edit_between_two_calls_is_checked_and_the_caller_s_module_stays(write):
    write("library/mylib.py", "X = 1")
    assert check().verdict == "upheld"
    write("library/mylib.py", "X = 3")
    assert [(result.verdict, result.cached) for result in (check(), check())] == [("refuted", False), ("refuted", True)]
    assert sys.modules["mylib"].X == 1
