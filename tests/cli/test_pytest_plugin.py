import subprocess
import sys

import pytest

from tests.claims import descent

OPTIMIZER = """
def run(problem, rng, T, L):
    w = problem.w0
    for _ in range(T):
        w = w - problem.grad(w) / L
    return w
"""
SPEC = descent().replace('algorithm = "w = gradient_descent(w0, 1/L, T)"', 'implementation = "mine:run"')
TRUE = 'claim = "a <= 2"\n[parameters]\na = "integer in [0, 2]"'


def pytest_says(line):
    command = [sys.executable, "-m", "pytest", "--boundcheck-effort", "quick", *line.split()]
    return subprocess.run(command, capture_output=True, text=True).stdout


def test_each_spec_is_a_test_and_other_files_are_left_alone(write):
    for name in ("first", "second", "other", "_base"):
        write(f"specs/{name}.toml", TRUE)
    write("specs/broken.toml", TRUE.replace("a <=", "b <="))
    write("specs/ruff.toml", "line-length = 100")
    said = pytest_says("specs -n 2 -k not(other)")
    assert "1 failed, 2 passed" in said
    assert "broken.toml:1:10" in said


@pytest.mark.parametrize("ci", ["", "true"])
def test_a_wrong_step_in_a_user_s_optimizer_fails_with_a_small_counterexample(cli, write, monkeypatch, ci):
    monkeypatch.setenv("CI", ci)  # there pytest prints each failure again in its summary
    write("claim.toml", SPEC)
    write("mine.py", OPTIMIZER)
    assert "1 passed" in pytest_says("--allow-python")
    write("mine.py", OPTIMIZER.replace("/ L", "* 2.5 / L"))
    said = pytest_says("--allow-python")
    # One step of 5/2 on w²/2, from 1, ends at −3/2.
    assert "1 failed" in said
    assert "1.125 > 1/2 at T = 1" in said
    (command,) = {line for line in said.splitlines() if line.startswith("boundcheck replay")}
    assert cli(command.removeprefix("boundcheck")).status == 0


OWN_OPTION = """
def pytest_addoption(parser):
    parser.addoption("--allow-python")
"""


@pytest.mark.parametrize(("folder", "line"), [(".", "--allow-python 3.11"), ("deep/down", "--allow-python")])
def test_a_project_keeps_its_own_allow_python(write, monkeypatch, folder, line):
    """A conftest.py that is deep down is loaded only after the command line is read."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    write(f"{folder}/conftest.py", OWN_OPTION)
    expected = ("3.11", False) if folder == "." else (None, True)
    seen = "pytestconfig.option.allow_python, pytestconfig.option.boundcheck_allow_python"
    write(f"{folder}/test_own.py", f"def test_own(pytestconfig):\n    assert ({seen}) == {expected}")
    write("prod.toml", 'extends = "base.toml"\nport = 8000')
    assert " 1 passed in" in pytest_says(f"-p boundcheck.pytest_plugin {line}")


def test_nothing_is_imported_without_permission(cli, write):
    write("claim.toml", SPEC)
    marker = write("mine.py", "open('ran', 'w').close()").with_name("ran")
    assert "--allow-python" in pytest_says("claim.toml")
    assert [cli(f"{command} claim.toml").status for command in ("check", "explore", "lint", "list")] == [2, 2, 0, 0]
    assert not marker.exists()
