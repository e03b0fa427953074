"""The counts in the README and in docs/findings.md are those of the catalogue."""

import re
from pathlib import Path

from boundcheck.spec.collect import collect

ROOT = Path(__file__).parents[2]
FINDINGS = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
STATEMENTS = [spec for spec in collect([]) if not spec.id.endswith("-repaired")]
REFUTED = sorted(spec.id for spec in STATEMENTS if spec.expect == "refuted")


def defects(kind):
    """The statements that each defect of this kind breaks."""
    return [re.findall(r"`(\S+)`", row) for row in re.findall(rf"^\| {kind} \|.*", FINDINGS, re.MULTILINE)]


def broken(kind):
    return sorted(id for ids in defects(kind) for id in ids)


def one_line(text):
    return " ".join(text.split())


def test_every_refuted_statement_has_one_defect():
    assert sorted(broken("error") + broken("misprint")) == REFUTED


def test_the_misprints_are_listed_apart():
    section = FINDINGS.partition("\n## Misprints\n")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"^### `(\S+)`", section, re.MULTILINE)) == broken("misprint")


def test_the_findings_count_statements_and_defects():
    errors, misprints = len(defects("error")), len(defects("misprint"))
    assert (
        f"Of the catalogue's {len(STATEMENTS)} statements, {len(REFUTED)} do not hold as worded in the copies checked. "
        f"They come from {errors + misprints} separate defects: {errors} errors, which break {len(broken('error'))} "
        f"statements, and {misprints} misprints, which break {len(broken('misprint'))}."
    ) in one_line(FINDINGS)


def test_the_readme_counts_statements_and_defects():
    errors, misprints = len(defects("error")), len(defects("misprint"))
    assert (
        f"The catalogue holds {len(STATEMENTS)} statements from five documents. {len(REFUTED)} are "
        f"[false as worded](docs/findings.md). They come from {errors + misprints} separate defects, of which "
        f"{misprints} are misprints"
    ) in one_line((ROOT / "README.md").read_text(encoding="utf-8"))
