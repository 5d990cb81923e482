"""Exports of the shapes that plants keep give their known figures, through the command."""

import json
import re
import shlex
from pathlib import Path

import pytest

from reliabkit.cli import main

CASES = Path(__file__).resolve().parent / "cases"
RATES = "--plant-column failure_rate=OutRate --plant-column mttr=Duration"
SAP = {"downtime": 30, "availability": 0.962733}
FIGURES = {
    "date_only_same_day.csv --time-unit min": {"failures": 8, "downtime": 210},
    "sap_long_headings.csv": SAP,
    "sap_notifications.csv": SAP,
    "sap_notifications.csv --log-column 'failed_at=Malfunct. start' "
    "--log-column restored_at=Malfunct.end": SAP,
    "time_of_day_dropped.csv": {"downtime": 30},
    "time_of_day_dropped.csv --log-column failed_at=TRIP.START.DATE "
    "--log-column restored_at=TRIP.RESTORATION.DATE": {"downtime": 30},
    "minutes_heading.csv": {"downtime": 2},
    "minutes_heading.csv --time-unit h": {"downtime": 2},
    "serial_dates.csv": {"failures": 5, "downtime": 30, "availability": 0.958621},
    "serial_dates.csv --time-unit h": {"availability": 0.958621},
    "end_column_ignored.csv": {"downtime": 35},
    "end_and_duration_disagree.csv": {"downtime": 35},
    "planned_rows_counted.csv": {"failures": 3, "downtime": 6, "planned_downtime": 36},
    "planned_rows_counted.csv --count-planned": {"failures": 6, "downtime": 42},
    "planned_rows_counted.csv --exclude 'Maintenance Type=planned'": {"planned_downtime": 24},
    "planned_rows_counted.csv --failures 'Maintenance Type=Corrective,Planned'": {"downtime": 18},
    "censor_flag_ignored.csv": {"failures": 3, "mtbf": 3000, "mttr": 5},
    "one_machine.csv": {"failures": 5, "downtime": 16, "availability": 0.84},
    "zero_length_note.csv": {"failures": 2, "downtime": 12},
    "merged_cells_plant.xlsx": {"availability": 0.915493},
    f"mixed_units_plant.csv {RATES} --plant-unit failure_rate=year --plant-unit Duration=h": {
        "availability": 0.998291
    },
    "blank_duration.csv": {"failures": 5, "mttr": 5.5, "downtime": 22},
    "few_bad_rows.csv --skip-bad-rows": {"failures": 3, "downtime": 10},
    "zero_mttf_plant.csv --skip-bad-rows": {"availability": 0.913706},
    "orders.csv --recipe orders-0.2.0.toml": {"downtime": 5, "planned_downtime": 9},
    "units_row.csv": {"failures": 5, "downtime": 30},
    "plain_headings.csv": {"failures": 5, "downtime": 15},
    "year_month_day.csv --time-unit min": {"failures": 5, "downtime": 120},
    "state_changes.csv": {"failures": 2, "downtime": 10, "availability": 0.9},
    "failures_only.csv": {"mtbf": 25, "time_unit": "d", "availability": None, "downtime": None},
    "repairs_only.csv": {"mttr": 6.2, "mtbf": None, "availability": None, "interval": None},
    "censor_flag.csv --failures status=1": {"failures": 3, "mttf": 3000, "mttr": None},
}


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(CASES)

    def run(line, status=0):
        words = shlex.split(line)
        if words[0] != "reliabkit":
            words = ["reliabkit", "analyze", *["--log"] * ("_plant" not in words[0]), *words]
        assert main(words[1:]) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("line", FIGURES)
def test_figures(run, line):
    result = json.loads(run(f"{line} --json"))
    assert {key: result[key] for key in FIGURES[line]} == pytest.approx(FIGURES[line], abs=1e-6)
    if "rows" in result:
        rows = (CASES / line.split()[0]).read_text().count("\n") - 1 - line.startswith("units_row")
        assert result["rows"].pop("read") == sum(result["rows"].values()) == rows


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("end_and_duration_disagree.csv", "totals 9 h, but the starts and ends give 35 h"),
        ("end_column_ignored.csv", "not used: 'Repair_Time'"),
        ("one_machine.csv --log-column equipment=id", "Every row has a different 'id'"),
        ("few_bad_rows.csv --skip-bad-rows", "Bad rows.*row 3.*row 5.*row 6"),
        (f"mixed_units_plant.csv {RATES}", "different units.*--plant-unit"),
    ],
)
def test_warnings_stand_beside_the_headline(run, line, warning):
    top = re.split("(?m)^(?:Where the|The statistics|The plant$)", run(line))[0]
    assert re.search(f"(Doubts|Warnings) .*{warning}", " ".join(top.split()))


def test_stops_within_another_are_not_said_to_be_failures(run):
    assert "Zero-length" not in run("zero_length_note.csv")


def test_repairs_alone_are_fitted(run):
    fits = json.loads(run("repairs_only.csv --json"))["fits"]
    (fit,) = (fit for fit in fits if fit["family"] == "lognormal")
    assert fit["parameters"] == pytest.approx({"mu": 1.386294, "sigma": 0.980258}, abs=1e-6)
    assert fit["limits"]["mu"][0] < 1.386294 < fit["limits"]["mu"][1]


@pytest.mark.parametrize(
    ("name", "said", "key", "value"),
    [
        ("few_bad_rows.csv", "row 3.*row 5.*row 6", "downtime", 10),
        ("zero_mttf_plant.csv", "row 4.*row 6", "availability", 0.913706),
        ("censor_flag.csv", "which value marks a failure", "mttf", 3000),
    ],
)
def test_a_refusal_says_it_all_and_ends_with_a_command(run, name, said, key, value):
    message = run(f"{name} --json", status=2)
    assert re.search(said, message, re.S)
    command = re.findall(r"(?m)^  (reliabkit .*)", message)[0]
    assert json.loads(run(command))[key] == pytest.approx(value, abs=1e-6)


def test_markup_is_not_quoted_as_headings(run):
    assert "save as xlsx or CSV" in run("xml_spreadsheet.xls", status=2)
