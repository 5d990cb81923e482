"""Verdicts, the ledger's rows and a reader's own inputs, on a study made up for the purpose."""

import csv
import json
import math

import numpy as np
import pytest

import reliabkit as rk
from reliabkit.book import Reading, Study, _inputs, _ledger
from reliabkit.book._side_by_side import _decimals
from reliabkit.book._verdicts import parse_printed
from tools.ledger import gather

INPUTS = """
[rates]
scale = 1.0
[tables."1"]
rows = { a = [1, 2, 3, 4] }
columns = { b = [1, 2, 3, 4] }
"""
FINDINGS = "".join(
    f'[{name}]\ntitle = "The {name}"\nsummary = "About it."\nimpact = 1\n'
    for name in ("reading", "rest")
)


def product(p):
    return p.scale * p.a * p.b / 100


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: bundles.append(bundle))
    return bundles


@pytest.fixture
def make_study(tmp_path, monkeypatch, shown):
    folder = tmp_path / "data" / "toy"
    folder.mkdir(parents=True)
    (tmp_path / "_toc.yml").touch()
    (tmp_path / "data" / "ledger.csv").touch()
    (folder / "findings.toml").write_text(FINDINGS)
    (folder / "inputs.toml").write_text(INPUTS)
    stamp = _inputs.fingerprint(_inputs.read_toml(folder / "inputs.toml"))
    (folder / "inputs.toml").write_text(f'published_fingerprint = "{stamp}"\n{INPUTS}')
    monkeypatch.chdir(tmp_path)

    def make(misprints=None, own=None):
        rows = [
            ",".join(
                [str(a), *((misprints or {}).get((a, b), f".{a * b:02}0") for b in range(1, 5))]
            )
            for a in range(1, 5)
        ]
        (folder / "table-1.csv").write_text("\n".join(["a,1,2,3,4", *rows]))
        if own is None:
            return Study("toy")
        (tmp_path / "own.toml").write_bytes(own if isinstance(own, bytes) else own.encode())
        return Study("toy", tmp_path / "own.toml")

    return make


def compare(study, *readings):
    return study.compare(
        "1", "Products.", stated=product, correct=product, readings=readings, remainder="rest"
    )


def tally(comparison):
    return {verdict: count for verdict, count in comparison.counts.items() if count}


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        (".9524", 0.9524, 1e-4),
        ("0.90", 0.9, 0.01),
        ("339", 339, 1),
        ("-2.41", -2.41, 0.01),
        ("1.20E-3", 0.0012, 1e-5),
        ("3×10⁻⁴", 3e-4, 1e-4),
        ("35.5%", 35.5, 0.1),
    ],
)
def test_a_printed_number_carries_its_precision(text, value, unit):
    assert parse_printed(text) == (value, unit)


def test_garbled_print_is_no_number():
    assert math.isnan(parse_printed(".92.4")[0])


def test_one_unit_matches_and_two_do_not(make_study):
    assert tally(compare(make_study({(2, 2): ".041"}))) == {"match": 16}
    assert tally(compare(make_study({(2, 2): ".042"}))) == {"match": 15, "slip": 1}


def test_a_pair_is_a_slip_and_a_run_is_not(make_study):
    pair = {(2, 1): ".900", (2, 2): ".900"}
    assert tally(compare(make_study(pair))) == {"match": 14, "slip": 2}
    assert tally(compare(make_study(pair | {(2, 3): ".900"}))) == {"match": 13, "unexplained": 3}


@pytest.mark.parametrize(
    ("reading", "verdict"),
    [
        (Reading("reading", lambda p: 2 * product(p)), "explained"),
        (Reading("reading", lambda p: 2 * product(p), fitted=True), "approximate"),
        (Reading("reading", lambda p: 2 * product(p) + 0.004, tolerance=0.005), "approximate"),
        (Reading("reading", lambda p: 2 * product(p), where=lambda p: p.a == 3), "unexplained"),
    ],
)
def test_what_a_reading_earns(make_study, reading, verdict):
    doubled = {(4, b): f"{8 * b / 100:.3f}" for b in range(1, 5)}
    result = compare(make_study(doubled), reading)
    assert tally(result) == {"match": 12, verdict: 4}
    assert set(result.cells["finding"]) == {"", "rest" if verdict == "unexplained" else "reading"}


def test_the_output_sets_print_beside_ours_and_carries_the_ledger_rows(make_study, shown):
    compare(make_study({(1, 2): ".720", (4, 4): ""}))
    page = shown[-1]["text/markdown"]
    assert "| 1 | 0.010 | 0.020 | 0.030 | 0.040 |\n| *printed* |  | *.720* |  |  |" in page
    rows = list(csv.reader(shown[-1][_ledger.ROWS_TYPE].splitlines()))
    assert len(rows) == 15
    twice = ["0.02000000"] * 2
    assert rows[1] == ["toy", "1", "a = 1; b = 2", ".720", *twice, "slip", "rest"]


def test_cells_that_are_off_need_a_finding(make_study):
    with pytest.raises(ValueError, match="a = 1; b = 2.*remainder"):
        make_study({(1, 2): ".720"}).compare("1", "", stated=product, correct=product)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_own_inputs_move_the_table_and_emit_no_rows(make_study, shown, encoding):
    study = make_study(own="[rates]\r\nscale = 3.0".encode(encoding))
    compare(study, Reading("reading", lambda p: 1 / 0))
    study.say("Published prose.", check=False)
    page = "\n".join(bundle["text/markdown"] for bundle in shown)
    assert "| 4 | 0.12 | 0.24 | 0.36 | 0.48 |" in page
    assert "steps aside" in page
    assert "Published prose" not in page
    assert not any(_ledger.ROWS_TYPE in bundle for bundle in shown)


def test_editing_the_published_file_in_place_is_noticed(make_study, tmp_path):
    assert make_study(own=INPUTS).published
    file = tmp_path / "data" / "toy" / "inputs.toml"
    file.write_text(file.read_text().replace("scale = 1.0", "scale = 1.5"))
    assert not make_study().published


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ("[rates]\nscael = 2", "unknown name 'scael'"),
        ("", "sets no inputs"),
        ("scale = 2", "unknown entry 'scale'"),
        ("[rates]\nscale = -2", "zero or more"),
        ("[rates]\nscale = '2'", "must be a number"),
        ("[rates]\nscale = 0,2", "not valid TOML.*line 2"),
    ],
)
def test_bad_own_inputs_name_the_cause(make_study, own, cause):
    with pytest.raises(ValueError, match=f"own.toml.*{cause}"):
        make_study(own=own)


def test_a_false_claim_fails_on_the_published_inputs(make_study):
    with pytest.raises(AssertionError):
        make_study().say("Wrong.", check=1 > 2)


def test_the_ledger_refuses_a_notebook_run_on_other_inputs(tmp_path):
    output = {"data": {"text/markdown": _ledger.OWN_INPUTS_NOTE}}
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "a.ipynb").write_text(json.dumps({"cells": [{"outputs": [output]}]}))
    with pytest.raises(ValueError, match="a.ipynb was last run on other inputs"):
        gather(tmp_path)


def test_a_mixed_table_keeps_each_cells_own_precision():
    printed = np.array([["151.7", "23", "1"], [".6735", ".67", "-2.41364846"]], dtype=object)
    assert _decimals(printed).tolist() == [[1, 0, 0], [4, 4, 8]]
    assert _decimals(np.array([["1", ".9524", "09524", ""]], dtype=object)).tolist() == [[4] * 4]


@pytest.mark.parametrize(
    ("correct", "said", "tables"),
    [
        (product, "**Verdict**", 1),
        (lambda p: product(p) * 1.005, "moves no value by more than about 0.0008", 1),
        (lambda p: 0.5 if p.a == p.b == 2 else product(p), "| 2 |  | 0.500 |  |  |\n\n", 2),
        (lambda p: 2 * product(p), "| 4 | 0.080 | 0.160 | 0.240 | 0.320 |", 2),
    ],
)
def test_corrections_are_shown_only_where_they_matter(make_study, shown, correct, said, tables):
    make_study().compare("1", "Products.", stated=product, correct=correct)
    assert said in shown[-1]["text/markdown"]
    assert shown[-1]["text/markdown"].count("| :-- |") == tables


def test_a_lone_hit_can_be_put_down_to_chance(make_study):
    def compare(**options):
        return make_study().compare(
            "1", "Products.", stated=lambda p: 0.16, correct=None, remainder="rest", **options
        )

    assert compare().counts["match"] == 1
    assert compare(discount_lone_hits=True).counts["unexplained"] == 16


@pytest.mark.parametrize("impact", range(4))
def test_only_a_finding_that_overturns_a_conclusion_has_a_box(make_study, shown, impact):
    study = make_study()
    study.findings["rest"]["impact"] = impact
    study.finding("rest")
    assert shown[-1]["text/markdown"].startswith("> ") == (impact == 3)


def test_a_rate_is_changed_by_its_plain_name(make_study, tmp_path):
    make_study()
    (tmp_path / "data/toy/names.toml").write_text('pump_size = "scale"')
    study = Study("toy", None, {"pump_size": 3.0})
    assert not study.published
    assert study.rates.scale == 3
    assert study.tabulate("1", lambda p: p.pump_size * p.a * p.b).iloc[1, 3] == 3 * 2 * 4
    assert Study("toy", None, {}).published
    with pytest.raises(ValueError, match="no rate 'pump'; choose from pump_size"):
        Study("toy", None, {"pump": 3.0})
    with pytest.raises(ValueError, match="pump_size must be a number"):
        Study("toy", None, {"pump_size": "3"})


def test_a_claim_is_shown_only_while_it_holds(make_study, shown):
    with pytest.raises(AssertionError):
        make_study().claim("The pump leads.", holds=False)
    rerun = Study("toy", None, {"scale": 3.0})
    rerun.claim("The pump leads.", holds=True)
    rerun.claim("The fan leads.", holds=False)
    assert shown[-2]["text/markdown"] == "The pump leads."
    assert "fan" not in shown[-1]["text/markdown"]


def test_printed_equations_are_compared_term_by_term(make_study, tmp_path, shown):
    import sympy as sp

    study = make_study()
    (tmp_path / "data/toy/equations.toml").write_text(
        '[differential]\np0 = "beta*p1 - lambda*p0"\np1 = "-(lambda + beta)*p1 + lambda*p0 + '
        'beta*p0"\np2 = ""\n[mttf]\nright = "2/lambda + beta/lambda**2"\nwrong = "2/lambda"'
    )
    lam, beta = sp.symbols("lambda beta", positive=True)
    pair = rk.Plant([rk.Stage("pumps", lam, beta, units=2)])
    with pytest.raises(ValueError, match="name the finding"):
        study.equations("differential", "", ours=pair)
    outcomes = study.equations("differential", "", ours=pair, finding="rest")
    assert list(outcomes) == ["agrees", "differs", "illegible"]
    assert r"| $\beta p_{0}$ | $\beta p_{2}$ |" in shown[-1]["text/markdown"]
    ours = dict.fromkeys(["right", "wrong"], pair.mttf())
    assert list(study.equations("mttf", "", ours=ours, finding="rest")) == ["agrees", "differs"]
