"""Prints the table of true claims in docs/verdicts.md. Any refutation is a fault, and makes the exit status 1."""

import argparse
from collections import Counter, defaultdict

import boundcheck
from benchmarks.soundness import claim
from benchmarks.timing import table

_VERDICTS = "refuted", "upheld", "inconclusive", "untested", "error"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soundness", description=__doc__)
    parser.add_argument("--claims", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--effort", default="quick")
    options = parser.parse_args()
    counts = defaultdict(Counter)
    for number in range(options.first, options.first + options.claims):
        kind, _, text = claim(number)
        result = boundcheck.check(boundcheck.loads(text), effort=options.effort, seed=number, fresh=True, jobs=1)
        counts[kind][result.verdict] += 1
        if result.verdict in ("refuted", "error"):
            print(f"claim {number} is {result.verdict}. {result.message}", flush=True)
    print(table(("kind", *_VERDICTS), [[kind, *(str(row[v]) for v in _VERDICTS)] for kind, row in counts.items()]))
    return any(row["refuted"] for row in counts.values())


if __name__ == "__main__":
    raise SystemExit(main())
