"""The ledger against the notebooks, the sources' contents and its own rules."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

from reliabkit.book import contents
from tools.ledger import gather

ROOT = Path(__file__).resolve().parents[2]
SOURCES = tomllib.loads((ROOT / "data" / "sources.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def ledger():
    return pd.read_csv(ROOT / "data" / "ledger.csv", dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def places():
    return set(contents.places()[["study", "kind", "name"]].itertuples(index=False, name=None))


def test_the_ledger_is_not_stale():
    stored = (ROOT / "data" / "ledger.csv").read_text(encoding="utf-8")
    assert stored.splitlines() == gather(ROOT / "book").splitlines(), "run `make refresh`"


@pytest.mark.parametrize("study", SOURCES)
def test_every_printed_cell_is_in_the_ledger_once(ledger, study):
    rows = ledger[ledger["study"] == study]
    assert not rows.duplicated(["table", "cell"]).any()
    assert (
        rows["table"][rows["table"] != "text"].value_counts().to_dict() == SOURCES[study]["tables"]
    )


@pytest.mark.parametrize("study", SOURCES)
def test_every_table_and_figure_has_a_place(places, study):
    wanted = {(study, kind, n) for kind in ("table", "figure") for n in SOURCES[study][kind + "s"]}
    assert wanted - places == set()


def test_every_finding_is_graded_and_shown(places):
    findings = contents.findings()
    assert findings.index.is_unique
    assert findings["impact"].isin(range(4)).all()
    assert {(study, "finding", name) for name, study in findings["study"].items()} - places == set()


def test_a_verdict_other_than_match_rests_on_a_finding(ledger):
    matches = ledger["verdict"] == "match"
    assert set(ledger["finding"][matches]) == {""}
    assert set(ledger["finding"][~matches]) <= set(contents.findings().index)


def test_no_lone_hit_counts_as_exact(ledger):
    for table, cells in ledger[ledger["table"] != "text"].groupby(["study", "table"]):
        exact = cells["verdict"].isin(["match", "explained"]).sum()
        assert exact != 1, f"{table}: compare it with discount_lone_hits=True"


def test_exact_verdicts_hold_in_decimal_arithmetic(ledger):
    exact = ledger[ledger["verdict"].isin(["match", "explained"])]
    checked = 0
    for printed, reproduced in zip(exact["printed"], exact["reproduced"], strict=True):
        if re.fullmatch(r"-?\d*\.?\d+", printed):
            unit = Decimal(1).scaleb(Decimal(printed).as_tuple().exponent)
            assert abs(Decimal(printed) - Decimal(reproduced)) <= unit, (printed, reproduced)
            checked += 1
    assert checked > 0.95 * len(exact)


@pytest.mark.parametrize(
    ("study", "least_exact", "most_unexplained"),
    [("muller2006", 437, 60), ("aggarwal2015", 764, 7), ("kumar1991", 1407, 211)],
)
def test_the_reproduction_does_not_slide_back(ledger, study, least_exact, most_unexplained):
    verdicts = ledger["verdict"][ledger["study"] == study]
    assert verdicts.isin(["match", "explained"]).sum() >= least_exact
    assert (verdicts == "unexplained").sum() <= most_unexplained


def test_the_readme_quotes_the_ledger(ledger):
    verdicts = ledger["verdict"][ledger["table"] != "text"]
    quoted = re.search(
        r"Of the (\S+) numbers .*, (\S+) are reproduced .* and (\S+) are\s+unexplained",
        (ROOT / "README.md").read_text(encoding="utf-8"),
    )
    counts = (
        len(verdicts),
        verdicts.isin(["match", "explained"]).sum(),
        (verdicts == "unexplained").sum(),
    )
    assert quoted.groups() == tuple(f"{count:,}" for count in counts)
