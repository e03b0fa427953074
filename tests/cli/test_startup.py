"""The bytecode of dataclasses, which a command keeps between its runs."""

import os
import subprocess
import sys
from pathlib import Path

import boundcheck

SCRIPT = """
import dataclasses, sys
from boundcheck.cli.startup import starting_up

compiled = []
sys.addaudithook(lambda event, args: event == "compile" and compiled.append(args))
with starting_up():
    Point = dataclasses.make_dataclass("Point", [("x", int), (sys.argv[1], int, int(sys.argv[2]))], frozen=True)
print(Point(1), Point(1) == Point(1, 2), bool(compiled), "exec" in vars(dataclasses))
"""


def test_a_class_is_compiled_once_and_again_if_it_changes_or_the_cache_is_damaged(tmp_path):
    def run(*field):
        environment = os.environ | {"BOUNDCHECK_CACHE": str(tmp_path)}
        command, root = [sys.executable, "-c", SCRIPT, *field], Path(boundcheck.__file__).parents[1]
        return subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True).stdout.strip()

    assert run("y", "2") == "Point(x=1, y=2) True True False"
    assert run("y", "3") == "Point(x=1, y=3) False False False"  # a default is no part of the bytecode
    assert run("z", "2") == "Point(x=1, z=2) True True False"
    (entry,) = tmp_path.rglob("*.bin")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert run("y", "2") == "Point(x=1, y=2) True True False"
