"""`show`, `check --watch`, and all of a spec's errors on the command line."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import psutil
import pytest

import boundcheck
from boundcheck.cli import watching
from tests import processes

BROKEN = 'assume = ["lipschitz_gradient(L)"]\nclaim = "gap(w0) <= L*nrom(w0 - w_star)^2"\n'


def test_show_prints_latex_as_understood_and_writes_nothing(cli):
    Path("a.toml").write_text(r"""assume = ['smooth(L)']
claim = 'f(x_0) - f^* \le \frac{L}{2}\|x_0 - x^*\|^2'""")
    before, ran = set(Path().rglob("*")), cli("show a.toml")
    assert (ran.status, "L-Lipschitz" in ran.out, "\\" in ran.out) == (0, True, False)
    assert set(Path().rglob("*")) == before


@pytest.mark.parametrize("command", ["show", "lint", "check"])
def test_each_command_gives_all_the_errors(cli, command):
    Path("a.toml").write_text(BROKEN)
    ran = cli(f"{command} a.toml")
    assert ran.status == 2
    assert all(words in ran.err for words in ("a.toml:1:12", '["smooth(L)"]', "a.toml:2:23", "L*norm("))


def test_python_gives_all_the_errors():
    with pytest.raises(boundcheck.SpecError) as caught:
        boundcheck.loads(BROKEN)
    assert [error.line for error in caught.value.errors] == [1, 2]


def test_new_points_to_a_schema_on_this_machine(cli):
    cli("new mine")
    mark, address = Path("mine.toml").read_text(encoding="utf-8").split()[:2]
    schema = json.loads(Path(url2pathname(urlparse(address).path)).read_text(encoding="utf-8"))
    assert (mark, "claim" in schema["properties"]) == ("#:schema", True)


def test_all_that_a_check_reads_is_watched(tmp_path, monkeypatch):
    monkeypatch.setattr(watching, "_PAUSE", 0)
    texts = {
        "a.toml": 'extends = "_base.toml"\nimplementation = "own:run"\n',
        "_base.toml": 'claim = "gap(w) <= 1"\n[problem]\ndata = "rows.csv"\n',
        **{"rows.csv": "1,2\n", "own.py": "import helper\n", "helper.py": "", "other.py": ""},
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    watched = watching.Watched([str(tmp_path / "a.toml")])
    for name, text in texts.items():
        for saved in ("[[", text + "\n"):
            (tmp_path / "swap").write_text(saved)
            (tmp_path / "swap").replace(tmp_path / name)
            assert (watched.has_changed(), watched.has_changed()) == (name != "other.py", False), name


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_watch_survives_bad_input_and_ends_at_ctrl_c(tmp_path):
    (path := tmp_path / "a.toml").write_text(BROKEN)
    command = [sys.executable, "-m", "boundcheck", "check", "a.toml", "--watch"]
    environment = {**os.environ, "PYTHONPATH": str(Path(boundcheck.__file__).parents[1])}

    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE, text=True, preexec_fn=listen
    ) as run:

        def until_idle():
            lines = []
            for line in run.stderr:
                lines.append(line)
                if line.startswith("Watching"):
                    break
            return "".join(lines)

        try:
            assert "lipschitz_gradient" in until_idle()
            path.write_text('claim = "q <= 1"')
            assert "`q` is not defined" in until_idle()
            (standby,) = psutil.Process(run.pid).children()
            standby.kill()
            processes.wait_until(lambda: standby.status() == psutil.STATUS_ZOMBIE)
            path.write_text('claim = "r <= 1"')
            assert "`r` is not defined" in until_idle()
            (standby,) = psutil.Process(run.pid).children()
        finally:
            run.send_signal(signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("Stopped watching.\n", 130)
        assert not standby.is_running()


@pytest.mark.parametrize(("given", "expected"), [(b"", b""), (b"\n", f"boundcheck {boundcheck.__version__}".encode())])
def test_a_standby_runs_only_if_it_is_released(given, expected):
    command = [sys.executable, "-m", "boundcheck.cli.standby", "--version"]
    done = subprocess.run(command, input=given, capture_output=True, cwd=Path(boundcheck.__file__).parents[1])
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, expected, b"")
