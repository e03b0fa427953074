"""Texts of defs, which are parsed one def at a time."""

from pathlib import Path

import pytest

import boundcheck
from boundcheck.spec import syntax
from boundcheck.spec.definitions import entries_in, entries_of
from boundcheck.spec.model import Origin
from boundcheck.spec.parser import parse_algorithm
from boundcheck.spec.source import Source

FILES = sorted(Path(boundcheck.__file__).parent.rglob("*.alg"))


def outline(*defs):
    """The kind of every node, with its line and column in the file."""
    return [(type(node), node.place.source.position(node.place.offset)) for node in syntax.walk(*defs)]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_reads_the_same_in_pieces_as_whole(path):
    whole, entries = parse_algorithm(Source(path.read_text("utf-8"), Origin(str(path), 1, 1))), entries_in(path)
    assert [entry.name for entry in entries] == [node.name for node in whole]
    assert outline(*(entry.definition for entry in entries)) == outline(*whole)


@pytest.mark.parametrize("fault", ["    return x +\n", "    return x\ny = 1\n"])
def test_a_fault_is_met_only_with_its_def_and_at_its_own_line(fault):
    text = f"# Of the file.\n\n# Of f.\ndef f(x):\n    return x\n\ndef g(x):\n{fault}"
    sound, faulty = entries_of(Source(text, Origin("own.alg", 1, 1)))
    assert (sound.definition.name, sound.text) == ("f", "# Of f.\ndef f(x):\n    return x")
    with pytest.raises(boundcheck.SpecError) as caught:
        _ = faulty.definition
    assert caught.value.line == len(text.splitlines())
