"""Prints the tables of docs/engine-speed.md."""

import argparse
import os
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.throughput", description=__doc__)
    parser.add_argument("--sparse", type=Path, metavar="FILE", help="a LIBSVM file, in place of random sparse rows")
    parser.add_argument("--only", metavar="LETTERS", help="just these of the workloads A to E, and no other table")
    parser.add_argument("--rounds", type=int, default=5, help="of which each side is given its best")
    arguments = parser.parse_args()
    # One core, settled before any library starts its threads.
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    from benchmarks.throughput import comparison, scaling

    if arguments.only:
        return print(comparison.compare(arguments.only.upper(), arguments.rounds))
    long_runs, compared = scaling.long_runs(), comparison.compare("ABCDE", arguments.rounds)
    print(compared, scaling.sparse(arguments.sparse), long_runs, scaling.small_runs(), sep="\n\n")


if __name__ == "__main__":
    main()
