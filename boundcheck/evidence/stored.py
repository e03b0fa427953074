"""Results files, which also serve as baselines."""

import json
from pathlib import Path

from pydantic import ValidationError

from boundcheck.errors import InputError
from boundcheck.evidence.results import FORMAT, Run
from boundcheck.files import read_json

_BASELINE_FIELDS = {"id", "verdict", "evidence", "expect", "tightness", "tightness_interval", "spec_hash"}


def load_run(path: Path) -> Run:
    document = read_json(path, what="results", newest_format=FORMAT)
    try:
        return Run.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"is not a results file: {'.'.join(map(str, fault['loc']))}: {fault['msg']}", path) from None


def to_json(run: Run) -> str:
    return run.model_dump_json(indent=1) + "\n"


def to_baseline(run: Run) -> str:
    """What a comparison reads, with one line a result so that a change shows in a diff."""
    head = json.dumps(run.model_dump(exclude={"results"}))[:-1]
    fields: dict = dict.fromkeys(_BASELINE_FIELDS, True)
    proved = {**fields, "proof": {"scope", "covers"}}
    lines = ",\n".join(result.model_dump_json(include=proved if result.proof else fields) for result in run.results)
    return f'{head}, "results": [\n{lines}\n]}}\n'


def schema() -> str:
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps({**header, **Run.model_json_schema()}, indent=1, ensure_ascii=False) + "\n"
