"""A log is right or doubted as it stands, and right once its recipe alone is edited."""

import io
import json
import re
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize

from reliabkit import read_log
from reliabkit.cli import main
from reliabkit.cli.page import results
from reliabkit.readers import _words
from reliabkit.readers.log import Draft
from reliabkit.readers.recipe import Recipe

LOGS = Path(__file__).resolve().parent / "cases" / "logs"
# The right figures; what a doubt must name, if the file leaves room for one; the recipe's edit.
CASES = {
    "mixed_words.csv": ({"failures": 2, "downtime": 5, "planned_downtime": 30}, "Planned trip"),
    "negated_label.csv": ({"failures": 3, "downtime": None},),
    "state_text_flag.csv": ({"failures": 2, "downtime": 5},),
    "short_category.csv": ({"failures": 4, "downtime": 8}, "stop_cat"),
    "foreign_type.csv": ({"failures": 3, "downtime": 6.5, "planned_downtime": 15},),
    "stray_normal.csv": ({"failures": 2, "downtime": 16}, "overlap"),
    "free_text_noise.csv": ({"failures": 5, "downtime": 2},),
    "planning_dates.csv": ({"failures": 5, "downtime": None}, "planning dates"),
    "recurrent_ages.csv": ({"failures": 3, "downtime": None, "mtbf": 500, "time_unit": "d"},),
    "interval_lives.csv": ({"failures": 3, "downtime": None, "trend": None},),
    "part_over_machine.csv": ({"failures": 6, "machines": 4},),
    "foreign_equipment.csv": ({"failures": 5, "downtime": 25},),
    "number_per_centre.csv": (
        {"failures": 5, "downtime": 9, "machines": 4},
        "more than one 'Work Center'",
        ('"Work Center" = "unused"', '"Work Center" = "equipment"'),
    ),
    "on_off.csv": ({"failures": 5, "downtime": 7}, "'time_on' comes before"),
    "repeated_uom.csv": ({"failures": 5, "downtime": 4.5},),
    "no_headings.csv": ({"failures": 3, "downtime": 4}, "no headings"),
    "life_counts.csv": ({"failures": 3, "mtbf": 8150},),
    "wrong_sheet.xlsx": ({"failures": 5, "downtime": 11},),
    "split_sheets.xlsx": ({"failures": 5, "downtime": 10.5}, "could each be the log"),
    "repair_phases.csv": (
        {"failures": 3, "downtime": 10.5},
        "begin as the one before ends",
        ("\njoin_touching = false", "\njoin_touching = true"),
    ),
    "unnamed_stop.csv": ({"failures": 5, "downtime": 2}, "no name"),
    "untimed_cycle.csv": ({"failures": 5, "downtime": 12, "mtbf": 400}, "no end or duration"),
    "overnight_same_date.csv": ({"failures": 5, "downtime": 7},),
    "duration_2h30.csv": ({"failures": 5, "downtime": 12},),
    "staggered_service.csv": (
        {"failures": 10, "mtbf": 30},
        "only a small part",
        ("# watched =", "watched ="),
    ),
    "trend_of_lives.csv": ({"failures": 12, "trend": None},),
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["analyze", *map(str, words)])
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in words else out

    return run


def figures(result, wanted):
    return {key: (result | {"machines": len(result["equipment"])})[key] for key in wanted}


def test_every_case_is_listed():
    assert {path.name for path in LOGS.iterdir()} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_case_with_and_without_its_recipe(run, name):
    right, cause, edit = (*CASES[name], None, None)[:3]
    first = run("--log", LOGS / name, "--json", "--save-recipe", "r.toml")
    said = first if isinstance(first, str) else " ".join(first["doubts"])
    assert cause in said if cause else not said
    if not edit and not isinstance(first, str):
        assert figures(first, right) == pytest.approx(right)
    Path("r.toml").write_text(Path("r.toml").read_text("utf-8").replace(*edit or ("", "")), "utf-8")
    second = run("--log", LOGS / name, "--json", "--recipe", "r.toml")
    assert figures(second, right) == pytest.approx(right) and second["doubts"] == []
    assert not any("frequent" in warning for warning in second["warnings"])


def test_lives_between_inspections_are_fitted_as_intervals(run):
    # With q the chance of lasting 6 months, the likelihood is (1 - q)^3 q^12, so q is 0.8.
    fit = run("--log", LOGS / "interval_lives.csv", "--json")["fits"][0]
    assert fit["parameters"]["rate"] == pytest.approx(-np.log(0.8) / 6)


def test_ages_at_entry_truncate_the_fit(run):
    entry, age, failed = np.array([[0, 5, 8, 2, 9, 4], [6, 9, 15, 7, 12, 13], [1, 1, 0, 1, 1, 0]])
    table = {"Age at entry (y)": entry, "Age (y)": age, "Failed": failed}
    pd.DataFrame(table).to_csv("lives.csv", index=False)
    result = run("--log", "lives.csv", "--json")

    def score(shape):  # of the Weibull likelihood, at its best scale
        exposure = (age**shape - entry**shape).sum()
        return -(4 * np.log(4 * shape / exposure) + (shape - 1) * np.log(age[failed == 1]).sum())

    best = optimize.minimize_scalar(score, bounds=(0.2, 9), method="bounded").x
    assert result["mtbf"] == pytest.approx(34 / 4)
    assert result["fits"][0]["parameters"]["rate"] == pytest.approx(4 / 34)
    assert result["fits"][1]["parameters"]["shape"] == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    "heading, unit", [("Life (km)", ""), ("Life", " km"), ("km at failure", "")]
)
def test_lives_in_kilometres(run, heading, unit):
    Path("l.csv").write_text(f"{heading},Censored\n500{unit},0\n1000{unit},1\n1500{unit},0\n")
    result = run("--log", "l.csv", "--json")
    assert (result["mtbf"], result["time_unit"]) == (1500, "km")


def totals(text, *edits, **options):
    """Follow the proposed recipe after some edits to its text."""
    recipe = Draft(io.StringIO(text), **options).to_toml()
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in recipe
        recipe = recipe.replace(old, new)
    log = Draft(io.StringIO(text), Recipe.from_toml(recipe)).read()
    assert log.account().rows["read"] == text.strip().count("\n")
    return log.summary()


DAYS = "2025-03-03", "2025-03-10", "2025-03-20"
EDITS = {
    "rows of one order": (
        "Asset,WO,Date,Downtime (h)\nP,1,{0},2\nP,1,{0},2\nP,2,{1},4",
        ('"WO" = "unused"', '"WO" = "order"'),
    ),
    "a tally of failures": (
        "Asset,Date,Breakdowns,Downtime (h)\nP,{0},2,6\nP,{1},0,0",
        ('"Breakdowns" = "unused"', '"Breakdowns" = "failures"'),
    ),
    "spells of running": (
        "Asset,From,To\nP,{0} 00:00,{0} 10:00\nP,{0} 12:00,{0} 18:00\nP,{0} 22:00,{1} 00:00",
        ('each_row = "stop"', 'each_row = "run"'),
    ),
    "patterns over free text": (
        "Date,Hours,Note\n{0},2,belt\n{1},9,Yearly look at the belt\n{2},4,seal",
        ('"Note" = "unused"', '"Note" = "label"', '# [patterns."Description"]', "[patterns.Note]")
        + ('# "*inspection*"', '"yearly*"', '# "*" =', '"*" ='),
    ),
    "two durations added": (
        "Date,Waiting (min),Repair (h)\n{0},30,1.5\n{1},,4",
        ('"Waiting (min)" = "unused"', '"Waiting (min)" = "downtime"'),
    ),
    "minutes and seconds": (
        "Date,Duration\n{0},120:00\n{1},240:00",
        ('\n"Duration" = ""', '\n"Duration" = "mm:ss"'),
    ),
    "a layout of dates": (
        "Tag,Start,Downtime (h)\nP,03032025,2\nP,14032025,4",
        ("[units]", '[units]\nStart = "%d%m%Y"'),
    ),
    "a date written once": (
        "Date,Asset,Downtime (h)\n{0},P,2\n,Q,4",
        ('# fill_down = ["Machine"]', 'fill_down = ["Date"]'),
    ),
    "decimal hours of the day": (
        "Date,Start,End\n{0},8.75,10.75\n{1},14,18",
        ("[units]", '[units]\nStart = "hours of the day"\nEnd = "hours of the day"'),
    ),
    "days before the hours": ("Date,Duration\n{0},0.02:00:00\n{1},0:04:00:00", ()),
    "a column for each machine": (
        "Date,Crusher,Dryer,Total\n{0},2,-,2\n{1},0,,0\n{2},,4,4\nTotal,2,4,6",
        ('"Crusher" = "unused"', '"Crusher" = "one machine"')
        + ('"Dryer" = "unused"', '"Dryer" = "one machine"', "[units]", '[units]\nCrusher = "h"'),
    ),
    "revisions of a record": (
        "Record,Rev,Date,Downtime (h)\n1,1,{0},9\n2,1,{1},4\n1,2,{0},2",
        ('"Record" = "unused"', '"Record" = "order"', '"Rev" = "unused"', '"Rev" = "revision"'),
    ),
    "a day that begins at six": (
        "Date,From,To\n2025-03-03,05:00,06:00\n2025-03-04,06:00,09:00\n2025-03-10,23:00,01:00",
        ("# day_starts", "day_starts", "join_touching = false", "join_touching = true"),
    ),
    "an order whose first row has no downtime": (
        "Asset,ID,Date,Downtime (h)\nP,1,{0},\nP,2,{1},4\nP,1,{0},2",
        ('"ID" = "unused"', '"ID" = "order"'),
    ),
    "Spanish halves of the day": (
        "Fecha,Hora paro,Hora arranque\n{0},11:00 a. m.,01:00 p. m.\n{1},08:00 p. m.,12:00 a. m.",
        (),
    ),
    "a database's short headings": (
        "DLY_DT,DLY_TM,DLY_MIN\n20250303,0830,120\n20250310,1445,240",
        (),
    ),
    "a slip respelt": (
        "Date,Downtime (h)\n{0},2\n{1},four",
        ('# [spellings."Machine"]', '[spellings."Downtime (h)"]\nfour = "4"'),
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_gives_two_failures_in_six_hours(name):
    text, edits = EDITS[name]
    found = totals(text.format(*DAYS), *edits)[["failures", "downtime"]].sum()
    assert found.tolist() == pytest.approx([2, 6])


def test_a_recipe_may_allow_a_longer_stop_overnight():
    text = f"Date,From,To\n{DAYS[0]},19:00,13:00\n{DAYS[1]},08:00,09:00\n{DAYS[2]},08:00,09:00"
    with pytest.raises(ValueError, match="longest_overnight = 24"):
        totals(text)
    longer = "# longest_overnight = 16.0", "longest_overnight = 24"
    assert totals(text, *longer)["downtime"].sum() == pytest.approx(18 + 1 + 1)


def test_machines_named_above_their_rows():
    text = f"OS,Data,Horas\nEquipamento: A,,\n1,{DAYS[0]},2\nEquipamento: B,,\n2,{DAYS[1]},4"
    text = text.replace("Horas", "Tempo parado (h)")
    assert "'OS' seems to name each machine" in str(
        Draft(io.StringIO(text)).read().account().doubts[0]
    )
    edits = (
        '"OS" = "unused"',
        '"OS" = "equipment"',
        '# fill_down = ["Machine"]',
        'fill_down = ["OS"]',
    )
    edits += '# [spellings."Machine"]', '[spellings.OS]\n"Equipamento: *" = "*"\n"*" = ""'
    edits += "[exclude]", '[exclude]\nData = [""]'
    assert totals(text, *edits)["downtime"].to_dict() == pytest.approx({"A": 2, "B": 4})


def test_a_place_that_never_varies_is_no_rival_for_the_machine():
    text = "Area,Line,Date,Downtime (h)\nNorth,A,{},2\nNorth,B,{},4".format(*DAYS)
    assert totals(text)["downtime"].to_dict() == pytest.approx({"A": 2, "B": 4})


def test_a_meaning_that_the_kind_of_row_cannot_use_is_warned_of():
    text = f"Date,Downtime (h)\n{DAYS[0]},2\n{DAYS[1]},4"
    recipe = Recipe({"each_row": "cycle"}, columns={"Date": "start", "Downtime (h)": "downtime"})
    with pytest.warns(UserWarning, match="the meaning given to 'Date' is not used"):
        read_log(io.StringIO(text), recipe=recipe)


def test_a_row_may_hold_stops_of_several_machines():
    text = f"Date,Crusher,Dryer,Shift\n{DAYS[0]},120,30,A\n{DAYS[1]},0,0,A\n{DAYS[2]},,1.5 h,B"
    recipe = Recipe(
        columns={"Date": "start", "Crusher": "one machine", "Dryer": "one machine"},
        units={"Crusher": "min", "Dryer": "min"},
    )
    recipe.columns["Shift"] = "unused"
    log = Draft(io.StringIO(text), recipe).read()
    assert log.summary()["downtime"].to_dict() == pytest.approx({"Crusher": 2, "Dryer": 2})
    assert log.account().balance == "Rows: 3 read = 2 counted + 0 planned + 0 merged + 1 skipped."
    with pytest.raises(ValueError, match="row 2, column 'Date': the time of failure is missing"):
        Draft(io.StringIO(text.replace(DAYS[0], "")), recipe).read()
    for wrong in {"units": {"Crusher": "min", "Dryer": "h"}}, {"columns": {"downtime": "Shift"}}:
        with pytest.raises(
            ValueError, match='same unit, and beside them no column can be the "equ'
        ):
            Draft(io.StringIO(text), recipe, **wrong).read()


def test_numbers_with_no_headings():
    text = "P1,2,300\nP2,4,200\nP1,1,100"
    draft = Draft(io.StringIO(text))
    for heading, meaning in zip(
        draft.recipe.columns, ["equipment", "downtime", "uptime"], strict=True
    ):
        draft.set_column(heading, meaning)
    assert draft.read().summary()["operating_time"].to_dict() == {"P1": 400, "P2": 200}


def test_other_spellings_and_times_in_service():
    text = "Asset,Date,Downtime (d)\nP-1,2025-01-11,1\nP1,2025-01-21,2\nQ,2025-03-01,1"
    assert "'P-1', 'P1'" in str(Draft(io.StringIO(text)).read().account().doubts[0])
    service = '[service]\nP1 = ["2025-01-01", 2025-01-31]\nR = ["2025-02-01", "2025-02-11"]'
    edits = '# [spellings."Machine"]', '[spellings.Asset]\n"P-1" = "P1"', "[service]", service
    running = totals(text, *edits)["operating_time"] / 24
    assert running.to_dict() == pytest.approx({"P1": 27, "Q": 59, "R": 10})


MARCH = "Asset,Start,Hours,Type\nP,2025-03-03,2,Z1\nP,2025-03-20,9,Z2\n"


def test_next_months_export_is_read_or_stopped_with_the_line_to_add(run):
    Path("march.csv").write_text(MARCH)
    run("--log", "march.csv", "--planned", "Type=Z2", "--save-recipe", "r.toml")
    assert '"Z2" = "planned"  # 1 row, 9.0 h' in Path("r.toml").read_text()
    april = MARCH.replace("-03-", "-04-")
    Path("april.csv").write_text(april)
    both = run("--log", "march.csv", "--log", "april.csv", "--recipe", "r.toml", "--json")
    assert (both["failures"], both["downtime"], both["planned_downtime"]) == (2, 4, 18)
    for text, table, line in (
        (april.replace("Z2", "Z3"), '[labels."Type"]', '"Z3" = "failure"'),
        (april.replace("\n", ",x\n"), "[columns]", '"x" = "unused"'),
    ):
        Path("april.csv").write_text(text)
        refusal = run("--log", "april.csv", "--recipe", "r.toml")
        assert table in refusal and refusal.splitlines()[-1].strip() == line
        Path("s.toml").write_text(Path("r.toml").read_text().replace(table, f"{table}\n{line}"))
        assert run("--log", "april.csv", "--recipe", "s.toml", "--json")["failures"]


def test_options_edit_a_recipe_that_is_followed(run):
    Path("march.csv").write_text(MARCH)
    run("--log", "march.csv", "--save-recipe", "r.toml")
    words = "--log", "march.csv", "--recipe", "r.toml", "--json"
    assert run(*words)["downtime"] == 11
    assert run(*words, "--failures", "Type=Z2")["downtime"] == 9
    assert run(*words, "--log-unit", "downtime=min")["downtime"] == pytest.approx(11 / 60)


def test_saving_loses_no_file(run):
    Path("march.csv").write_text(MARCH)
    Path("r.toml").write_text("mine")
    assert "overwrite an input" in run("--log", "march.csv", "--save-recipe", "march.csv")
    run("--log", "march.csv", "--save-recipe", "r.toml")
    assert (Path("march.csv").read_text(), Path("r.toml.bak").read_text()) == (MARCH, "mine")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "format = 1"),
        ("format = 1\nx", "line 2|end of document"),
        ("format = 1\ndayfirst = true", "'dayfirst' is not among.*'day_first'"),
        ("format = 1\nday_first = 'yes'", "true or false"),
        ("format = 1\n[columns]\nA = 'strat'", "'strat'; choose one of.*'start'"),
        ("format = 1\n[labels.T]\nA = 'broken'", "choose one of 'failure'"),
        ("format = 1\n[only]\njoin_touching = true", "above the first table"),
        ("format = 1\nlabels = 3", "a table"),
        ("format = 1\n[service]\nP = [1]", "a pair"),
    ],
)
def test_a_wrong_recipe_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        Recipe.from_toml(text)


AWKWARD = ['a "b"', "x = 1 # y", "[z]", "back\\slash", "泵\x7f", "=1+1", "*", "Réglage", "PM", ""]


def random_export(rng):
    size = int(rng.integers(4, 40))
    start = pd.Timestamp("2024-01-13") + pd.to_timedelta(rng.integers(0, 9e5, size), unit="min")
    minutes = rng.integers(1, 9000, size)
    form = str(rng.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%y"]))
    columns = {
        rng.choice(["Asset", "Máquina", 'The "tag"']): rng.choice(AWKWARD[:7], size),
        rng.choice(["Start", "Beginn", "Date"]): start.strftime(form),
        "End": (start + pd.to_timedelta(minutes, unit="min")).strftime(form),
        rng.choice(["Downtime (min)", "Minutes lost"]): minutes,
        rng.choice(["Type", "Reason", "Status"]): rng.choice([*AWKWARD, "Cancelled"], size),
    }
    table = pd.DataFrame(columns).drop(columns=["End"] * int(rng.integers(2)))
    return table.to_csv(index=False, sep=str(rng.choice([",", ";", "\t"]))).encode()


@pytest.mark.parametrize("seed", range(25))
def test_saving_and_following_a_recipe_changes_no_figure(seed):
    rng = np.random.default_rng(seed)
    data = random_export(rng)
    offered = {"time_unit": "d", "count_planned": True, "window": ("2024-03-01", None)}
    draft = Draft(io.BytesIO(data), **{k: v for k, v in offered.items() if rng.random() < 0.3})
    first, text = draft.read(), draft.to_toml()
    again = Draft(io.BytesIO(data), Recipe.from_toml(text))
    pd.testing.assert_frame_equal(again.read().summary(), first.summary())
    pd.testing.assert_frame_equal(again.read().durations(), first.durations())
    assert again.read().account().rows == first.account().rows and again.to_toml() == text
    for table in filter(lambda table: table is not None, [first.by_month(), first.by_cause()]):
        assert table.sum().tolist() == pytest.approx(first.summary()[[*table]].sum().tolist())


def test_downtime_by_cause_and_by_month(run):
    rows = "P,2025-01-31 20:00,2025-03-01 02:00,Seal\nP,2025-03-01 01:00,2025-03-01 05:00,Motor\n"
    Path("l.csv").write_text(f"Asset,Start,End,Cause\n{rows}Q,2025-03-09 00:00,2025-03-09 01:00,")
    result = run("--log", "l.csv", "--json")
    months = [("2025-01", 1, 4), ("2025-02", 0, 28 * 24), ("2025-03", 1, 6)]
    causes = [("Seal", 1, 28 * 24 + 6), ("Motor", 0, 3), ("(not given)", 1, 1)]
    assert [tuple(row.values()) for row in result["by_month"]] == months
    assert [tuple(row.values()) for row in result["by_cause"]] == causes
    assert [*result["by_cause"][0]] == ["cause", "failures", "downtime"]


def test_a_doubt_leads_the_summary_and_holds_back_the_advice(run):
    Path("march.csv").write_text(MARCH)
    text = run("--log", "march.csv", "--report", "r.html", "--save-recipe", "r.toml")
    page = Path("r.html").read_text("utf-8")
    assert text.startswith("Doubts") and "2 rows, 11 h" in " ".join(text.split())
    assert "Start with" not in text + page and not re.search(r"\s--[a-z]", page)
    assert page.index("Doubts") < page.index("In short")
    assert "Start with" in run("--log", "march.csv", "--recipe", "r.toml")


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([(f"2025-03-{d:02} 00:00", 20) for d in range(1, 9)], "mostly_down"),
        ([(f"2025-{m:02}-01 00:00", 700 if m == 3 else 2) for m in range(1, 9)], "outlier"),
        ([(f"20{15 if m == 3 else 25}-{m:02}-01 00:00", 2) for m in range(1, 9)], "stray_date"),
    ],
)
def test_a_result_that_no_plant_could_have_is_a_doubt(rows, code):
    draft = Draft(pd.DataFrame(rows, columns=["start", "downtime (h)"]))
    assert [doubt.code for doubt in draft.read().account().doubts] == [code]
    draft.confirm(code)
    assert draft.read().account().doubts == ()


def test_a_page_can_show_edit_and_report():
    text = MARCH.replace("P,", "=cmd(),")
    draft = Draft(io.StringIO(text))
    assert draft.first_rows(1).to_numpy().tolist() == [["=cmd()", "2025-03-03", "2", "Z1"]]
    assert draft.labels().to_numpy().tolist()[1] == ["Type", "Z2", "failure", 1, 9]
    draft.set_label("Type", "Z2", "planned")
    assert draft.read().account().doubts[0].facts["labels"] == ["Z1"]
    made = results(["--log", "march.csv"], log=draft.read())
    assert "\n'=cmd()," in made.tables["equipment.csv"] and "march.csv" in made.html
    draft.set_column("Type", "unused")
    assert draft.read().summary()["downtime"].sum() == 11 and draft.labels().empty


def test_a_file_or_a_worksheet_may_name_the_machine(tmp_path):
    for name, hours in ("Kiln", 2), ("Mill", 5):
        (tmp_path / f"{name}.csv").write_text(f"Start,Downtime (h)\n2025-03-0{hours},{hours}")
    draft = Draft(sorted(tmp_path.iterdir()))
    draft.set_column("(file or sheet)", "equipment")
    assert draft.read().summary()["downtime"].to_dict() == pytest.approx({"Kiln": 2, "Mill": 5})


def test_a_language_needs_no_code(tmp_path, monkeypatch):
    for path in _words.FOLDER.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "nl.toml").write_text("[labels]\nbreakdown = 'storing'\nactivity = 'onderhoud'")
    text, caches = (
        MARCH.replace("Z1", "Storing").replace("Z2", "Onderhoud"),
        _words.__dict__.values(),
    )
    try:
        with monkeypatch.context() as patch:
            patch.setattr(_words, "FOLDER", tmp_path)
            [each.cache_clear() for each in caches if hasattr(each, "cache_clear")]
            assert read_log(io.StringIO(text)).summary()["planned_downtime"].sum() == 9
    finally:
        [each.cache_clear() for each in caches if hasattr(each, "cache_clear")]


@pytest.mark.parametrize("path", sorted(_words.FOLDER.iterdir()), ids=lambda path: path.stem)
def test_every_language_uses_the_english_entries(path):
    english = tomllib.loads((_words.FOLDER / "en.toml").read_text("utf-8"))
    for table, entries in tomllib.loads(path.read_text("utf-8")).items():
        assert table == "units" or set(entries) <= set(english[table])


ORDERS = "Asset,Start,Hours,Status\nP,2025-03-03,2,Closed\nP,2025-03-20,9,Open\n"


def test_a_status_that_is_new_next_month_stops_the_reading(run):
    Path("march.csv").write_text(ORDERS)
    assert run("--log", "march.csv", "--save-recipe", "r.toml", "--json")["doubts"] == []
    Path("april.csv").write_text(ORDERS.replace("Open", "Cancelled"))
    assert (
        run("--log", "april.csv", "--recipe", "r.toml").split("\n")[1] == '  "Cancelled" = "kept"'
    )
    title = '[labels."Status"]'
    recipe = Path("r.toml").read_text().replace(title, f'{title}\nCancelled = "skipped"')
    Path("r.toml").write_text(recipe)
    result = run("--log", "april.csv", "--recipe", "r.toml", "--json")
    assert (result["failures"], result["downtime"], result["rows"]["skipped"]) == (1, 2, 1)


def test_a_status_that_is_not_understood_is_a_doubt():
    (doubt,) = Draft(io.StringIO(ORDERS.replace("Open", "Withdrawn"))).read().account().doubts
    assert (doubt.facts["labels"], doubt.hours) == (["Withdrawn"], 9)


def test_numbers_with_no_unit_put_no_hours_at_stake():
    draft = Draft(io.StringIO("Asset,failed_at,restored_at,Type\nP,1,3,Z1\nP,9,12,Z2"))
    assert "(2 rows)" in str(draft.read().account().doubts[0]) and "1 row\n" in draft.to_toml()


def test_a_saved_recipe_opens_with_what_is_in_doubt(run):
    Path("march.csv").write_text(MARCH)
    run("--log", "march.csv", "--save-recipe", "r.toml")
    opening = Path("r.toml").read_text().split("\n\n")[0]
    assert opening.startswith("# CHECK") and "'Z1', 'Z2' in 'Type'" in opening
    run("--log", "march.csv", "--recipe", "r.toml", "--save-recipe", "s.toml")
    assert Path("r.toml").read_text() == f"{opening}\n\n{Path('s.toml').read_text()}"


def test_a_refusal_and_its_recipe_do_not_hide_the_doubts(run):
    Path("march.csv").write_text(MARCH + "P,soon\x1b,1,Z1\n")
    refusal = run("--log", "march.csv", "--save-recipe", "r.toml")
    assert "Also in doubt: Rows with 'Z1', 'Z2'" in refusal
    assert re.search(
        r"(?s)# - The log was refused.*'Z1', 'Z2'.*format = 1", Path("r.toml").read_text()
    )
    assert (
        run("--log", "march.csv", "--recipe", "r.toml", "--skip-bad-rows", "--json")["failures"]
        == 2
    )


def test_an_unlikely_result_is_still_warned_of_under_a_recipe():
    table = pd.DataFrame({"start": pd.date_range("2025-03-01", periods=8), "downtime (h)": 20})
    account = Draft(table, Draft(table).recipe).read().account()
    assert account.doubts == () and "few plants could bear" in account.warnings[0]


def test_a_printed_report_names_each_machine_above_its_jobs():
    text = "Job,Date,Hours\nKiln,,\nJ1,{},2\n,Asset total:,2\nMill,,\nJ2,{},4".format(*DAYS)
    recipe = Recipe(
        settings={"fill_down": ["Job"]},
        columns={"Job": "equipment", "Date": "start", "Hours": "downtime"},
        spellings={"Job": {"J*": ""}},
        exclude={"Date": ["", "Asset total:"]},
        units={"Hours": "h"},
    )
    downtime = Draft(io.StringIO(text), recipe).read().summary()["downtime"]
    assert downtime.to_dict() == {"Kiln": 2, "Mill": 4}


def test_the_question_about_worksheets_leaves_none_out():
    book = openpyxl.Workbook()
    for title, heading in (
        ("Jan", "Stopped [min]"),
        ("Feb", "Duration (min)"),
        ("Mar", "Down (min)"),
    ):
        book.create_sheet(title).append(["Date", "Machine", heading])
        book[title].append([DAYS[0], title, 5])
    book.save(saved := io.BytesIO())
    with pytest.raises(ValueError, match="'Jan', 'Feb', 'Mar' could each be the log"):
        read_log(io.BytesIO(saved.getvalue()))


def test_a_cancelled_order_is_listed_and_can_be_kept():
    draft = Draft(io.StringIO(ORDERS.replace("Open", "Cancelled")))
    assert draft.labels()[["label", "class", "rows"]].to_numpy().tolist() == [
        ["Closed", "kept", 1],
        ["Cancelled", "skipped", 1],
    ]
    draft.set_label("Status", "Cancelled", "kept")
    assert draft.read().summary()["downtime"].sum() == 11


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Category", ["Forced outage", "Low wind", "Out of Electrical Specification"]),
        ("Repair reason", ["Breakdown", "PM-A", "Recall"]),
    ],
)
def test_a_doubt_names_every_label_that_was_guessed(heading, labels):
    table = pd.DataFrame({"Date": DAYS, "Downtime (h)": [1, 2, 4], heading: labels})
    (doubt,) = Draft(table).read().account().doubts
    assert (doubt.facts["labels"], doubt.rows, doubt.hours) == (labels[1:], 2, 6)


def test_a_difference_is_not_given_as_the_amount_used():
    text = "Start,End,Downtime (h)\n2025-03-03 08:00,2025-03-03 10:00,9"
    (doubt,) = Draft(io.StringIO(text)).read().account().doubts
    assert doubt.problem.endswith("The starts and ends are used (7 h at stake).")
