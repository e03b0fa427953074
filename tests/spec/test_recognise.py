import pytest

from boundcheck.spec.collect import catalogue_folder
from boundcheck.spec.recognise import is_spec
from tests.claims import descent

FOREIGN = [
    'extends = "base.toml"\nport = 8000',
    'extends = "base.toml"',
    'extends = "base.toml"\ntitle = "Production"\n[parameters]\nworkers = 4',
    'extends = "absent.toml"\nport = 8000',
    'extends = "tried.toml"',
    'extends = ["a.toml", "b.toml"]',
    'claim = "sub"\nalgorithm = "HS256"',
    'claim = "age >= 18"\nissuer = "us"\naudience = "them"',
    "claim = \"role == 'admin'\"",
    "[claim]\nid = 7",
    '[[claim]]\nrule = "x < 3"',
    "assume = true",
    'assume = ["arn:aws:iam::1:role/x"]',
    'algorithm = "adam"\n[parameters]\nlr = 0.1',
    'implementation = "app.main:run"',
    "claim = {{ claim }}\nport = {{ port }}",
    b"\xff\x00\x01",
]
BROKEN = [
    descent().replace("claim", "cliam"),
    descent().replace("assume", "assumes"),
    descent().replace("<=", ""),
    descent().replace('"]', '"'),
    descent().replace('"', "“"),
    descent().replace(" = ", ": "),
    descent(head="port = 8000"),
    descent().replace('"]', '"').encode("utf-16"),
    'claim = "1 <= 2',
    'claim = "1 <= 2"\ntitel = "Small"',
    '[parameters]\na = "integer in [0, 2]"\nclaim = "a <= 2"',
    'assume = "convex"',
    'extends = "_descent.toml"\nimplementaton = "mine:run"',
    'extend = "_descent.toml"',
    'extends = "_decsent.toml"',
    'extends = "elsewhere/_base.toml"\nimplementation = "mine:run"',
]


@pytest.mark.parametrize("content", FOREIGN + BROKEN, ids=range(len(FOREIGN + BROKEN)))
def test_a_broken_spec_is_ours_and_another_program_s_file_is_not(write, content):
    write("base.toml", 'host = "localhost"')
    write("_descent.toml", descent())
    assert is_spec(write("tried.toml", content)) == (content in BROKEN)


def test_every_spec_of_the_catalogue_is_recognised():
    assert all(map(is_spec, catalogue_folder().rglob("[!_]*.toml")))
