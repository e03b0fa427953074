"""Prints the table in docs/proofs.md: no false claim is proved, and no edited certificate is accepted."""

import argparse
import random
from pathlib import Path

import boundcheck
from benchmarks.proofs import edits_of_numbers, edits_of_statement, stored_certificates
from benchmarks.timing import table
from boundcheck.proof.finder.parts import FAULT
from boundcheck.proof.prove import search, verified
from boundcheck.spec.collect import catalogue_folder, collect
from boundcheck.spec.model import Spec


def is_refuted(spec: Spec) -> bool:
    return boundcheck.check(spec, effort="quick", fresh=True, jobs=1).verdict == "refuted"


def false_claims(options: argparse.Namespace) -> list[object]:
    folders = [catalogue_folder(), Path(__file__).parents[1] / "power", *options.folders]
    specs, proved = [spec for spec in collect(folders) if spec.expect == "refuted"], 0
    for spec in specs:
        outcome = search(spec, "quick", {}, settles_for_some=False)
        proved += outcome.proof is not None
        if outcome.proof or any(FAULT in reason for reason in outcome.reasons):
            print(spec.id, outcome.reasons or "is proved", flush=True)
    return ["false claims given to the prover", len(specs), proved, proved]


def numbers(options: argparse.Namespace) -> list[object]:
    edits = [(spec, edited) for spec, certificate in stored_certificates() for edited in edits_of_numbers(certificate)]
    accepted = sum(verified(spec, edited.parts).proof is not None for spec, edited in edits)
    return ["certificates with one number raised by 1e-9", len(edits), accepted, accepted]


def statements(options: argparse.Namespace) -> list[object]:
    """An edit may leave a claim true, so the search for counterexamples judges each that is accepted."""
    edits = [(name, edited, own) for spec, own in stored_certificates() for name, edited in edits_of_statement(spec)]
    accepted = [(name, spec) for name, spec, certificate in edits if verified(spec, certificate.parts).proof]
    return ["certificates given a stronger statement", len(edits), len(accepted), _refuted(accepted)]


def searched(options: argparse.Namespace) -> list[object]:
    edits = [edit for spec, _ in stored_certificates() for edit in edits_of_statement(spec)]
    edits = random.Random(options.seed).sample(edits, min(options.sample, len(edits)))
    proved = [(name, spec) for name, spec in edits if search(spec, "quick", {}, settles_for_some=False).proof]
    return ["stronger statements given to the prover", len(edits), len(proved), _refuted(proved)]


def _refuted(edits: list[tuple[str, Spec]]) -> int:
    refuted = [f"{spec.id}, {name}, is proved and refuted" for name, spec in edits if is_refuted(spec)]
    print(*refuted, sep="\n", end="\n" * bool(refuted), flush=True)
    return len(refuted)


def main() -> None:
    trials = {trial.__name__: trial for trial in (false_claims, numbers, statements, searched)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.proofs", description=__doc__)
    parser.add_argument("folders", nargs="*", help="more specs that expect to be refuted")
    parser.add_argument("--only", choices=trials, nargs="+", default=list(trials))
    parser.add_argument("--sample", type=int, default=40, help="how many stronger statements the prover is given")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows = [list(map(str, trials[name](options))) for name in options.only]
    print(table(("trial", "tried", "accepted", "accepted and false"), rows))


if __name__ == "__main__":
    main()
