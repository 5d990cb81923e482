"""Exports whose columns mislead give the right figures, a warning, or a question."""

import datetime as dt
import io
import json
import re
import shlex
import warnings
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from reliabkit import Plant, Stage, availability_interval, read_log
from reliabkit.cli import main
from reliabkit.readers import _loading

FIRST, SECOND = "2024-03-01 08:00,2024-03-01 09:00", "2024-03-04 08:00,2024-03-04 10:00"
OTHER = "2024-03-02 08:00,2024-03-02 19:00"


def stops(heading, first, second, other=None):
    rows = [f"Asset,Start,End,{heading}", f"A,{FIRST},{first}", f"A,{SECOND},{second}"]
    return "\n".join(rows + [f"A,{OTHER},{other}"] * (other is not None))


def read(text, **options):
    """Return the log and what it warns of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        source = io.BytesIO(text if isinstance(text, bytes) else text.encode())
        log = read_log(source, **options)
    return log, " ".join(log.account().warnings)


TWO_FAILURES_IN_THREE_HOURS = {
    "stop, then start": (f"Machine,Stop Time,Start Time\nA,{FIRST}\nA,{SECOND}", ""),
    "down, then up": (f"Machine,Down Time,Up Time\nA,{FIRST}\nA,{SECOND}", ""),
    "Unix times": ("device,start_ts,end_ts\na,1709280000,1709283600\na,1709480000,1709487200", ""),
    "Unix milliseconds": (
        "started_at,ended_at\n1709280000000,1709283600000\n1709480000000,1709487200000",
        "",
    ),
    "two rows of Spanish headings": (
        "Inicio,,Término,\nFecha,Hora,Fecha,Hora\n2024-03-01,23:30,2024-03-02,00:30\n"
        "2024-03-04,08:00,2024-03-04,10:00",
        "",
    ),
    "words run together after an accent": (
        "Störungsbeginn,StörBegUhrzeit,Störungsende,StörEndUhrzeit\n"
        "01.03.2024,08:00,01.03.2024,09:00\n04.03.2024,08:00,04.03.2024,10:00",
        "",
    ),
    "one heading for both times of day": (
        "Beginn,Uhrzeit,Ende,Uhrzeit\n01.03.2024,08:00,01.03.2024,09:00\n"
        "04.03.2024,08:00,04.03.2024,10:00",
        "",
    ),
    "times of day in hrs": (
        "Date,Stopped at,Mins\n2024-03-01,0515 hrs,60\n2024-03-02,2115 hrs,120",
        "",
    ),
    "revisions": (stops("Rev", "1", "2"), "older revisions"),
    "tasks of a job": (stops("Parent", "", "1804517"), "parts of another row's stop"),
    "minor work beside emergencies": (stops("Work type", "EM", "CM"), "'CM'.*minor work"),
    "names above their rows": (
        f"Event,Start,End\nAsset: Fan,,\n1,{FIRST}\nAsset: Mill,,\n2,{SECOND}",
        "'Event' seems to name each machine",
    ),
    "a name with No.": (f"Asset,Start,End\nFan No.1,{FIRST}\nFan #1,{SECOND}", "may be one"),
    "SAP's flag for deletion": (stops("System status", "NOCO", "NOCO ORAS", "DLFL NOCO"), ""),
    "a name with a nought": (f"Asset,Start,End\nSTS-01,{FIRST}\nSTS 1,{SECOND}", "may be one"),
    "shares of a day": ("Date,From,To\n45352,0.25,0.2916666667\n45354,0.5,0.5833333333", ""),
    "until 24:00": ("Date,From,To\n2024-03-01,23:00,24:00\n2024-03-02,22:00,24:00", ""),
    "a night that the duration shows": (
        "Date,From,To,Total (hrs)\n2024-03-01,23:30,00:30,1\n2024-03-03,08:00,10:00,2",
        "",
    ),
    "hours and minutes": ("Date,Hours,Minutes\n2024-03-01,0,45\n2024-03-04,2,15", ""),
    "a value and its unit": ("Date,Value,UoM\n2024-03-01,2,hours\n2024-03-04,60,minutes", ""),
    "m beside 1h 30m": ("Date,Downtime\n2024-03-01,2h 30m\n2024-03-04,30m", ""),
    "a time of day missing": ("Date,Time,Mins\n2024-03-01,00:30,60\n2024-03-01,,120", ""),
    "an end and a duration": ("Restored,Minutes\n2024-03-01 09:00,60\n2024-03-04 10:00,120", ""),
    "a total with no name": (stops("Note", "x", "y") + "\n,,,Total", ""),
    "old and new states": (
        "Changed at,Old state,New state\n2024-03-01 05:00,Up,Down\n2024-03-01 07:00,Down,Up\n"
        "2024-03-02 07:00,Up,Down\n2024-03-02 08:00,Down,Up",
        "",
    ),
    "types under any heading": (stops("Art", "Störung", "Störung", "Wartung"), ""),
    "a cancelled order": (stops("Status", "CLOSE", "COMP", "CAN"), ""),
    "an order's progress": (stops("Status", "Closed", "Scheduled"), ""),
    "a flag about something else": (stops("Repeat failure", "Y", "N"), "'Repeat failure'"),
    "a shift": (stops("Turno", "AM", "PM"), ""),
    "places that look like codes": (stops("Where", "U1", "PM 2"), ""),
    "a cause that mentions PM": (stops("Cause", "Found during PM", "Seal"), "counted as failures"),
    "a cause like planned work": (stops("Reason", "Lubrication", "Jam"), "'Lubrication'"),
    "the machine's state today": (stops("Asset status", "Operational", "Down"), "do not fill"),
    "a site's own codes": (stops("Order type", "Z1", "Z2"), "'Z1', 'Z2'.*--failures"),
    "two types that differ": (
        stops("Type,Planned", "CM,N", "PM,N", "PM,Y"),
        "only one of 'Planned' and 'Type', from row 3",
    ),
    "an order closed late": (
        "Created,Completed,Downtime (h)\n2024-03-01,2024-03-09,1\n2024-03-04,2024-03-20,2",
        "The durations are used",
    ),
    "an unknown name for the machine": (
        f"Masina,Start,End\nx,{FIRST}\ny,{SECOND}\nx,{FIRST}",
        "If 'Masina' names it",
    ),
    "one name on two lines": (stops("Line", "1", "2"), "more than one 'Line'"),
    "a hyphen that negates": (stops("Type", "Un-planned", "Non planned", "Planned"), ""),
    "times of day with a point": (
        "Date;Stop;Restart\n1.3.2024;08.00;09.00\n2.3.2024;08.30;10.30",
        "",
    ),
    "twins in two units": ("Date,Down (d),Down (h)\n2024-03-01,0.0417,1\n2024-03-02,0.0833,2", ""),
    "minutes headed breakdown": ("Date,Breakdown (min)\n2024-03-01,60\n2024-03-02,120", ""),
    "states on a clock of hours": ("t (h),state\n0,up\n10,down\n11,up\n20,down\n22,up", ""),
    "starts and ends in rows": (
        "at,event\n2024-03-01 08:00,fault_start\n2024-03-01 09:00,fault_end\n"
        "2024-03-02 08:00,maintenance_start\n2024-03-02 12:00,maintenance_end\n"
        "2024-03-03 08:00,fault_start\n2024-03-03 10:00,fault_end",
        "",
    ),
    "a subtotal": ("asset,uptime,downtime\nA,9,1\nA,9,2\nA Total,18,3", ""),
    "subtotals among the dates": (
        "Date,Asset,Mins\n2024-03-01,A,60\nMar total,,60\n2024-04-01,A,120\nGRAND TOTAL,,180",
        "",
    ),
    "a machine with total in its name": (
        "asset,uptime,downtime\nTotal flow meter,9,1\nFan,9,2\nSub-total,18,3",
        "",
    ),
    "a total failure with no name": (
        f"Asset,Start,End,Note\nA,{FIRST},Leak\n,{SECOND},Total failure\nB,{OTHER},Planned",
        "no name",
    ),
    "a date that lost its format": ("Date,Mins\n2024-03-01,60\n45355,120", ""),
    "a trial entry": (stops("Note", "x", "y").replace("\nA,", "\nTEST,", 1), "'TEST' is counted"),
    "names written once": ("asset,uptime,downtime\nA,9,1\n,9,2\n,5,", "the one above"),
    "planned work in free text": (stops("Description", "Monthly PM check", "Leak"), "Monthly PM"),
    "a count": (stops("No of failures", "1", "3"), "counts"),
}


@pytest.mark.parametrize("name", TWO_FAILURES_IN_THREE_HOURS)
def test_two_failures_in_three_hours(name):
    text, warning = TWO_FAILURES_IN_THREE_HOURS[name]
    log, warned = read(text)
    assert log.summary()[["failures", "downtime"]].sum().tolist() == pytest.approx([2, 3])
    assert re.search(warning, warned) if warning else not warned


@pytest.mark.parametrize(
    "text",
    [
        "Age (hours),F/S\n500,F\n1000,S\n1500,F",
        "unit,time,event\n1,500,1\n2,1000,0\n3,1500,1",
        "Failure time,Suspended\n500,No\n1000,Yes\n1500,No",
        "Hours run,Outcome\n500,Failed\n1000,Still running\n1500,Failed",
        "Cycles,Status (0=failed 1=running)\n500,0\n1000,1\n1500,0",
        "Life (km)\n500\n1000+\n1500",
        "Fitted,Failure date,Hours,Censored\n2023-01-01,2023-03-01,500,0\n2023-01-01,,1000,1\n"
        "2023-01-01,2023-06-01,1500,0",
        "Installed,Removed\n2010-01-01,2011-05-16\n2011-05-16,\n2010-01-01,2014-02-09",
        "Installed,Removed\n2010-01-01,2011-05-16\n2011-05-16,Running\n2010-01-01,2014-02-09",
        "Truck,Hour meter\nA,7000\nA,7500\nA,10000",
    ],
)
def test_two_failures_in_lives_that_total_three_thousand(text):
    totals = read(text)[0].summary().sum(skipna=False)
    assert totals[["failures", "operating_time"]].tolist() == [2, 3000]
    with pytest.raises(ValueError, match="times no repair"):
        availability_interval(read(text)[0])


def test_a_failure_mode_does_not_deny_a_life_that_is_marked_as_failed():
    text = "Hours,Status,Failure mode\n5,Failed,Lubrication\n9,Suspended,\n7,Failed,Spalling"
    assert read(text)[1] == ""


def test_seconds_since_1970_that_no_heading_explains_are_a_doubt():
    assert "seconds since 1970" in read("failed_at,restored_at\n1709280000,1709283600")[1]


def test_a_sheet_supplies_the_repairs_that_a_log_lacks():
    log, _ = read("asset,failure date\na,2024-01-01\na,2024-01-11\na,2024-01-21")
    plant = Plant([Stage("a", repair_rate=1 / 60)], time_unit="h")
    assert availability_interval(log, plant).estimate == pytest.approx(240 / 300)


def test_an_end_left_empty_is_untimed_unless_the_stage_has_spares():
    log, warned = read("equipment,failed_at,restored_at\na,10,\na,50,60", window=(0, 100))
    columns = ["failures", "repairs", "downtime"]
    assert log.summary().loc["a", columns].tolist() == [2, 1, 10] and "left open" in warned
    assert log.summary(Plant([Stage("a", units=2)])).loc["a", columns].tolist() == [2, 1, 100]


def test_planned_work_is_found_beyond_the_rows_that_are_judged(monkeypatch):
    monkeypatch.setattr(_loading, "SAMPLE_ROWS", 3)
    log, _ = read(stops("Reason", "Jam", "Jam", "Planned maintenance"))
    assert log.summary().loc["A", ["downtime", "planned_downtime"]].tolist() == [3, 11]


def test_a_filter_names_the_values_that_there_are():
    text = stops("Area", "North", "South")
    assert read(text, only={"area": "south"})[0].summary()["downtime"].sum() == 2
    with pytest.raises(ValueError, match="no row has 'East'.*'North', 'South'"):
        read(text, exclude={"Area": ["East"]})


@pytest.mark.parametrize(
    ("text", "meaning", "downtime"),
    [
        ("Date;Duration\n01/03/2024;1,5\n02/03/2024;2\n;3", "days come.*in hours", 3.5),
        ("Date;Minutes\n01/03/2024;1,500\n02/03/2024;300", "days come.*written 1.5", 30),
        (f"Pradzia,Pabaiga\n{FIRST}\n{SECOND}", "'Pabaiga' is when", 3),
        ("start,end\n45352.25,45352.5\n45355,45355.25", "they are dates", 12),
        ("hours\n1\n2", "repair times", 3),
        ("Date,Down time,Up time\n2024-03-01,08:00,09:00", "times of day", 1),
        ("at,status\n2024-03-01 00:00,1\n2024-03-01 05:00,0\n2024-03-01 07:00,1", "'0' marks", 2),
    ],
)
def test_one_message_asks_all_and_its_command_settles_it(tmp_path, capsys, text, meaning, downtime):
    (path := tmp_path / "my log.csv").write_text(text)
    assert main(["analyze", "--log", str(path), "--json"]) == 2
    command = re.search(f"If .*{meaning}.*:\n  reliabkit (.*)", capsys.readouterr().err)[1]
    assert main(shlex.split(command)) == 0
    assert json.loads(capsys.readouterr().out)["downtime"] == pytest.approx(downtime)


def test_skipping_is_not_offered_where_it_would_mislead():
    with pytest.raises(ValueError, match="2 bad rows") as refusal:
        read(f"End,Start\n{FIRST}\n{SECOND}")
    assert "skip" not in str(refusal.value)


def test_an_end_with_a_time_of_day_needs_a_start_with_one():
    with pytest.raises(ValueError, match="the starts have none"):
        read("Date,Kl,End time\n2024-03-01,8,09:00\n2024-03-02,9,10:00")


def test_a_row_of_words_does_not_pass_for_the_headings():
    with pytest.raises(ValueError, match="row 2, column 'time'"):
        read("time,pump,state\n?,A,Running\n2024-03-01 05:00,A,Down\n2024-03-01 07:00,A,Running")


def test_a_message_lists_every_heading():
    with pytest.raises(ValueError, match="'c39'"):
        read(",".join(f"c{n}" for n in range(40)) + "\n" + ",".join("x" * 40))


@pytest.mark.filterwarnings("error")
def test_a_1904_workbook_with_a_long_duration_and_a_drop_down_list():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in ["equipment", "failed_at", "downtime"], ["a", dt.datetime(2024, 3, 1, 8), 1.25]:
        book.active.append(row)
    book.active["C2"].number_format = "h:mm"
    book.save(saved := io.BytesIO())
    lists = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</worksheet>", lists))
    assert read_log(io.BytesIO(edited.getvalue())).summary().loc["a", "downtime"] == 30


@pytest.mark.parametrize("options", [{}, {"columns": {"downtime": "Lost (hrs)"}}])
def test_hours_and_minutes_written_as_a_decimal(options):
    rows = "2024-01-15,09:30,10:15,0.45\n2024-02-22,14:00,15:10,1.10\n2024-03-19,11:50,12:10,0.20"
    log, warned = read(f"Date,From,To,Lost (hrs)\n{rows}", **options)
    assert log.summary()["downtime"].sum() == pytest.approx((45 + 70 + 20) / 60)
    assert "differ" not in warned
