"""A command that has done its imports, and runs once a byte comes on standard input. Without one it ends."""

import sys
from contextlib import suppress
from importlib import import_module

from boundcheck.cli import main
from boundcheck.cli.startup import starting_up

_MODULES = ("cli.running", "search.decide.investigate", "search.optimise.drawing", "engines.tape.native")


def _is_released() -> bool:
    with suppress(KeyboardInterrupt):
        with starting_up():
            from boundcheck.engines.worst_case import load_solver
            from boundcheck.run.cache import code_version

            for name in _MODULES:
                import_module(f"boundcheck.{name}")
            load_solver(for_quadratics=False)
            code_version()  # of the code that is loaded, whatever is installed by the time that it runs
        return bool(sys.stdin.buffer.read(1))
    return False


if __name__ == "__main__" and _is_released():
    main()
