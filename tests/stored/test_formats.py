"""Files of every released format open whole. A sample is never rewritten: a new format gets a new folder."""

import json
from pathlib import Path

import jsonschema
import pytest

import boundcheck
from boundcheck.evidence import results, stored
from boundcheck.proof.checker import certificate
from boundcheck.report import formats
from boundcheck.search import witness
from boundcheck.spec import schema

HERE = Path(__file__).parent
PUBLISHED = HERE.parents[1] / "docs" / "results.schema.json"


def samples(pattern):
    return pytest.mark.parametrize("path", sorted(HERE.glob(f"format-*/{pattern}")), ids=lambda path: path.name)


def is_within(old, new):
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def test_the_newest_formats_have_samples():
    for number, pattern in (
        (schema.FORMAT, "*.toml.txt"),
        (witness.FORMAT, "*.witness.json"),
        (certificate.FORMAT, "*.proof.json"),
        (results.FORMAT, "*.run.json"),
    ):
        assert list(HERE.glob(f"format-{number}/{pattern}"))


@samples("*.toml.txt")
def test_a_spec_loads(path):
    assert boundcheck.loads(path.read_text(encoding="utf-8")).title


@samples("*.witness.json")
def test_a_witness_stands(path):
    assert boundcheck.replay(path).stands


@samples("*.proof.json")
def test_a_certificate_stands(path):
    assert boundcheck.replay(path).stands


@samples("*.run.json")
def test_nothing_is_lost_from_results_and_they_render(path):
    document, run = json.loads(path.read_text(encoding="utf-8")), boundcheck.load_results(path)
    assert is_within(document, run.model_dump(mode="json"))
    assert all(run.results[0].id in formats.render(run, name) for name in formats.FORMATS)
    jsonschema.validate(document, json.loads(PUBLISHED.read_text(encoding="utf-8")))


def test_the_published_schema_is_current():
    def fields(text):
        document = json.loads(text)
        return [(list(each["properties"]), each["required"]) for each in (document, *document["$defs"].values())]

    assert fields(PUBLISHED.read_text(encoding="utf-8")) == fields(stored.schema())


@pytest.mark.parametrize("line", ["report newer.json", "replay newer.json", "check ltfp/eq-5.5 --baseline newer.json"])
def test_a_newer_format_is_refused_by_name(cli, write, line):
    write("newer.json", '{"format": 99}')
    ran = cli(line)
    assert ran.status == 2
    assert "newer.json: is a" in ran.err
    assert "format 99" in ran.err
