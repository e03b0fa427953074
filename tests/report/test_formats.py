from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from boundcheck.evidence.results import Repair, Result, Run
from boundcheck.report import findings, formats, html, plots, terminal, words
from boundcheck.report.baseline import compare
from boundcheck.spec.collect import collect

MARKUP = "<img src=x> [a](b) *c* `d` ``` | \\input{e} $f$ % & [bold]g[/] ]]> \x1b[2J"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.links = set(), "", []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def marked_up(run):
    result = next(result for result in run.results if result.counterexample)
    spec = {**result.spec, **dict.fromkeys(("title", "source", "note"), MARKUP)}
    texts = dict.fromkeys(("id", "message", "command", "witness"), MARKUP)
    return run.model_copy(update={"results": [result.model_copy(update={**texts, "spec": spec, "expect": "upheld"})]})


@pytest.mark.parametrize("name", formats.FORMATS)
def test_each_format_records_how_the_run_was_made(run, name):
    text = formats.render(run, name)
    assert all(word in text for word in (run.effort, run.versions["numba"], run.results[0].spec_hash[:8]))
    assert "seed" in text.lower()


def test_the_page_is_typeset_and_needs_no_network(run):
    page = Page(formats.render(run, "html"))
    assert {"math", "svg"} <= page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert all(result.message in page.text and result.command in page.text for result in run.results)


def test_text_stays_text_in_html_and_markdown(marked_up):
    markdown = MarkdownIt().enable("table").render(formats.render(marked_up, "markdown"))
    for markup in (formats.render(marked_up, "html"), marked_up.results[0]._repr_html_(), markdown):
        page = Page(markup)
        assert not {"img", "em"} & page.tags
        assert "b" not in page.links
        assert MARKUP.replace("\x1b", "\ufffd") in page.text


def test_text_stays_text_in_the_other_formats(marked_up):
    case = ElementTree.fromstring(formats.render(marked_up, "junit")).find("*/testcase")
    assert case.get("name") == MARKUP.replace("\x1b", "\ufffd")
    assert case.get("name") in terminal.as_text(terminal.summary(marked_up))
    latex = formats.render(marked_up, "latex")
    assert r"\input" not in latex
    assert r"\$f\$ \% \&" in latex


def test_every_spec_of_the_catalogue_is_typeset():
    for spec in collect([]):
        fragment = html.spec_fragment(spec).partition("</style>")[2]
        assert "<math" in fragment
        assert "\\" not in Page(fragment).text, spec.id


def test_repairs_are_counted_apart_and_linked_to_their_statements(run):
    refuted, upheld = run.results[0], run.results[2]
    spec = {**refuted.spec, "assume": [*refuted.spec["assume"], "T >= 9"]}
    names = [f"{refuted.id}-repaired", f"{refuted.id}-repair-2", "repaired", "a-repaired-b"]
    results = [refuted, *(upheld.model_copy(update={"id": name, "spec": spec}) for name in names)]
    run = run.model_copy(update={"results": results})
    assert findings.headlines(run) == ["3 statements: 1 refuted, 2 upheld.", "2 repairs: 2 upheld."]
    assert findings.entries(run)[0].repairs == [findings.Repair("assume T >= 9", "upheld", k) for k in (2, 3)]
    assert all("3 statements" in formats.render(run, name) for name in ("html", "markdown", "latex"))
    assert "2 repairs" in terminal.as_text(terminal.summary(run))


def test_found_repairs_and_the_adversary_are_shown_in_every_format(run):
    refuted = run.results[0]
    instance = refuted.counterexample.instance.model_copy(update={"adversary": "it always chooses the far end"})
    found = {
        "repairs": [Repair(change="double the bound", spec="out/a.toml", verdict="upheld", proof=None, tightness=0.5)],
        "repair_message": "Nine changes were tried.",
        "counterexample": refuted.counterexample.model_copy(update={"instance": instance}),
    }
    run = run.model_copy(update={"results": [refuted.model_copy(update=found)]})
    parts = ("double the bound", "upheld, not proved", "out/a.toml", "Nine changes", "the far end")
    for text in (str(run), *(formats.render(run, name) for name in ("html", "markdown", "latex"))):
        assert [part for part in parts if part not in text] == []


def test_each_check_names_its_instance_where_there_are_several(run):
    one = run.results[2]
    whole = one.checks[0].model_copy(update={"instance": None, "evidence": "worst-case"})
    checks = [one.checks[0], one.checks[1].model_copy(update={"instance": 1}), whole]
    several = one.model_copy(update={"checks": checks, "instances": one.instances * 2})
    assert [row[1] for row in words.checks(several).rows] == ["#1", "#2", "whole class"]
    assert words.instance_of(whole.model_copy(update={"note": "part of the class"})) == "a subclass"
    assert [name for name, _ in words.instances(several)] == ["#1", "#2"]


def test_an_operator_has_a_solution_and_no_minimiser(run):
    described = run.results[0].instances[0].model_copy(update={"family": "operator"})
    assert [label for label, _ in words.instance(described)][::4] == ["operator", "solution"]


def test_markdown_opens_with_the_findings_and_gives_whole_statements(run):
    text = formats.render(run, "markdown")
    assert text.index("81/85") < text.index("## Legend") < text.index("## Claims")
    for part in ("for t = 1, …, T - 1", "c = twice_c/2", "reals c in (1/2, inf)", "#1  F(w) = w²/2"):
        assert part in text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("7.84e-10 > 7/10000000000 at T = 6.", "7.84e-10 > 7e-10 at T = 6."),
        ("1 > 81/85", "1 > 81/85"),
        ("0.333333 < 1000000/3000001", "0.333333 < 1000000/3000001"),
        ("2^7/10000000000", "2^7/10000000000"),
    ],
)
def test_a_long_fraction_is_shortened_only_if_its_value_stays(text, shown):
    assert words.readable(text) == shown


def test_a_ratio_reads_as_above_one_exactly_if_it_is_a_violation():
    assert words.ratio(1.00124, is_violation=False) == "≈ 1"
    assert words.ratio(1.0000002, is_violation=True) == "1.0000002"
    assert words.ratio(0.5, is_violation=False) == "0.5"


def test_a_counterexample_makes_a_picture_file(run):
    picture = ElementTree.fromstring(plots.counterexample_file(run.results[0]))
    assert picture.tag == "{http://www.w3.org/2000/svg}svg"
    assert run.results[0].message in "".join(picture.itertext())


def test_results_display_themselves_in_a_notebook(run):
    assert "table" in Page(run._repr_html_()).tags
    assert all(result.verdict in Page(result._repr_html_()).text for result in run.results)


def test_report_renders_stored_results(cli, write, run):
    write("stored.json", formats.render(run, "json"))
    assert cli("report stored.json --out shown").status == 0
    with open("shown/report.md", encoding="utf-8") as file:
        assert file.read() == formats.render(run, "markdown")


@pytest.mark.parametrize(("tightness", "kinds"), [(0.55, []), (0.68, []), (0.8, ["moved"]), (0.2, ["moved"])])
def test_tightness_has_moved_only_beyond_its_interval(tightness, kinds):
    def run_with(value):
        labels = {"id": "a", "verdict": "upheld", "evidence": "statistical", "expect": "upheld"}
        result = Result(tightness=value, tightness_interval=(value - 0.1, value + 0.1), **labels)
        return Run(seed=0, effort="quick", results=[result])

    assert [change.kind for change in compare(run_with(tightness), run_with(0.5))] == kinds
