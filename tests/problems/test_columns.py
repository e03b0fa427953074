"""The label is named, doubtful columns draw a warning, and columns can be dropped or encoded."""

import re

import numpy as np
import pytest
from scipy.sparse import csr_array

import boundcheck
from boundcheck.problems.data import load_model

SHOP = "height,colour,sold,price\n0.5,red,true,3\n1.5,white,false,4\n0.25,red,TRUE,2\n"
ENCODED = [[0.5, 1, 0, 1], [1.5, 0, 1, 0], [0.25, 1, 0, 1]]
CLAIM = 'assume = ["dimension(d)"]\nclaim = "d <= 3"\n'


def read(path, **options):
    data = load_model(path, **{"loss": "square", **options}).data
    return csr_array(data.rows).toarray().tolist(), data.labels.tolist()


def table(header, first):
    rows = np.random.default_rng(0).normal(size=(30, 2)).round(3)
    return "\n".join([header] * bool(header) + [f"{first(k)},{a},{b}" for k, (a, b) in enumerate(rows)])


@pytest.mark.parametrize(
    ("header", "first", "advice"),
    [
        ("label,a,b", lambda k: k % 2, "--target label"),
        ("Class Label,a,b", lambda k: k % 3, "--target 1"),
        ("y,a,b", lambda k: k / 7, "--target y"),
        ("", lambda k: k % 2, "--target 1"),
        ("id,a,b", lambda k: k * 7 % 31, "--drop id"),
        ("PassengerId,a,b", lambda k: k * 7 % 31, "--drop PassengerId"),
        ("Unnamed: 0,a,b", lambda k: k, "--drop 1"),
        ("", lambda k: k + 1, "--drop 1"),
        ("code,a,b", lambda k: 842_300 + k * 7 % 31, "--drop code"),
        ("class,a,target", lambda k: k % 2, "--drop class"),
        ("width,a,b", lambda k: k * 7 % 31, ""),
        ("acid,a,b", lambda k: k % 2, ""),
        ("y,x,label", lambda k: k / 7, ""),
    ],
)
def test_a_doubtful_column_draws_a_warning_with_the_way_out(write, header, first, advice):
    data = load_model(write("data", table(header, first)), loss="square").data
    assert [re.search(r"--\w+ \w+", warning)[0] for warning in data.warnings] == [advice] * bool(advice)
    assert any(note.startswith("the label is ") for note in data.notes)
    if advice:
        option, column = advice[2:].split()
        assert not load_model("data", loss="square", **{option: column}).data.warnings


def test_a_copy_of_the_label_draws_a_warning(write):
    text = "a,b,c\n" + "".join(f"{k / 7},{k % 2},{'no' if k % 2 else 'yes'}\n" for k in range(20))
    with pytest.warns(boundcheck.DataWarning, match="`b` looks like a second label"):
        boundcheck.certify(write("data", text), loss="square")


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        (SHOP, {"encode": "colour"}, ENCODED),
        (SHOP, {"encode": "all"}, ENCODED),
        (SHOP.partition("\n")[2], {"encode": [2]}, ENCODED),
        (SHOP, {"drop": "colour,SOLD"}, [[0.5], [1.5], [0.25]]),
        (SHOP, {"drop": [1, "sold"], "encode": "all"}, [[1, 0], [0, 1], [1, 0]]),
        ("a,y,remark\n1,3,x\n2,4,\n5,2,z\n", {"drop": -1}, [[1], [2], [5]]),
        ('day,a,y\n"1,234",1.5,3\n1.2.2020,2,4\n?,5,2\n', {"drop": "day"}, [[1.5], [2], [5]]),
        ("zone,y\n10,3\n9,4\n10.0,2\n", {"encode": "zone"}, [[0, 1], [1, 0], [0, 1]]),
        ("Sales\nu;v;w;y\na;b;c;3\na;d;c;4\na;b;c;2\n", {"encode": "v", "drop": "u,w"}, [[1, 0], [0, 1], [1, 0]]),
        ("u,v,w,2020\na,b,c,3\na,d,c,4\na,b,c,2\n", {"encode": "v", "drop": "u,w"}, [[1, 0], [0, 1], [1, 0]]),
        ("z,b,c,3\na,d,e,4\na,f,g,2\n", {"encode": "1", "drop": "2,3"}, [[0, 1], [1, 0], [1, 0]]),
        ("3 1:7 2:1 4:2\n4 1:8 3:5\n2 1:9\n", {"drop": "1,3"}, [[1, 2], [0, 0], [0, 0]]),
    ],
    ids=range(12),
)
def test_columns_are_dropped_and_encoded(write, content, options, rows):
    assert read(write("data", content), **options) == (rows, [3, 4, 2])


@pytest.mark.parametrize("header", ["", "cap;eat\n"])
def test_a_table_of_text_alone_is_encoded(write, header):
    path = write("data", header + "flat;yes\nbell;no\nflat;no\n")
    assert read(path, encode="all") == ([[0, 1], [1, 0], [0, 1]], [1, -1, -1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "2:2: `red` is not a number .*--encode colour .*--drop colour"),
        ({"drop": "color"}, " has no column `color`; did you mean `colour`"),
        ({"encode": "9"}, " has no column `9`; --encode takes"),
        ({"drop": "price", "target": "price"}, " the column `price` is the label"),
        ({"drop": "1,2,3"}, " has no column beside the label"),
    ],
)
def test_a_refusal_says_what_to_pass(write, options, message):
    with pytest.raises(boundcheck.DataError, match=f"^data:{message}"):
        read(write("data", SHOP), **options)


@pytest.mark.parametrize("cell", ["", "about 1"])
@pytest.mark.parametrize("text", [SHOP, "height,colour,price\n0.5,red,3\n1,red,4\n2,white,5\n3,red,6\n"])
def test_a_bad_first_row_is_not_taken_for_the_header(write, text, cell):
    with pytest.raises(boundcheck.DataError, match=r"^data:2:1: .*--drop height"):
        read(write("data", text.replace("0.5", cell)), encode="colour")


def test_spellings_of_one_value_are_joined_or_pointed_out(write):
    data = load_model(write("data", "a,y\nKöln,1\nKo\u0308ln,2\nköln,3\n"), loss="square", encode="a").data
    assert (data.rows.shape, "`Köln` and `köln`" in data.warnings[0]) == ((3, 2), True)


def test_the_options_work_in_a_command_and_in_a_spec(cli, write):
    write("shop.csv", SHOP.replace("height", "label"))
    write("bare.toml", CLAIM)
    write("own.toml", CLAIM + '[problem]\ndata = "shop.csv"\nloss = "square"\ndrop = ["sold"]\nencode = "colour"')
    options = "--data shop.csv --loss square --drop sold --encode colour"
    ran = [cli(f"check {words} --effort quick -j 1 --json -") for words in (f"bare.toml {options}", "own.toml")]
    assert [each.json["results"][0]["checks"][0]["measured"] for each in ran] == [3, 3]
    assert ran[0].json["results"][0]["command"].endswith(options)
    ran.append(cli(f"certify {options}"))
    assert all("the label is the column `price`" in each.err and "warning: " in each.err for each in ran)
