"""Logs as people save them give the clean file's result, or a message that names the cause."""

import datetime as dt
import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from reliabkit import Plant, Stage, read_log
from reliabkit.readers import _sources

SERVERS = Path(__file__).resolve().parents[3] / "shared" / "outside" / "server_faults.csv"
HEADER = "equipment,failed_at,restored_at"
ROWS = [
    ("Réacteur", dt.datetime(2024, 1, 3, 8, 15), dt.datetime(2024, 1, 3, 12, 45)),
    ("Fan", dt.datetime(2024, 1, 20, 22), dt.datetime(2024, 1, 21, 0)),
    ("Réacteur", dt.datetime(2024, 2, 2, 8, 15), None),
    ("Fan", dt.datetime(2024, 2, 2, 9, 15), dt.datetime(2024, 2, 2, 14, 15)),
]
# Failures, operating hours and hours down, in a window of 30 days and 6 hours.
EXPECTED = {"Réacteur": [2, 715.5, 10.5], "Fan": [2, 719, 7]}


def csv(spelling="%Y-%m-%d %H:%M", header=HEADER):
    rows = [f'{n},"{a:{spelling}}","{b.strftime(spelling) if b else ""}"' for n, a, b in ROWS]
    return "\n".join([header, *rows]) + "\n"


def read(content, **options):
    return read_log(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def figures(log):
    table = log.summary()[["failures", "operating_time", "downtime"]].round(9)
    return dict(zip(table.index, table.to_numpy().tolist(), strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


SAVED_FORMS = {
    **{name: csv().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": csv().encode("cp1252"),
    "stray byte": csv().encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accent": csv().replace("é", "e\u0301", 1),
    **{f"separator {mark!r}": csv().replace(",", mark) for mark in (";", "\t", "|", ", ")},
    **{f"line end {end!r}": csv().replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n")},
    "titles": "Maintenance log, 2024\nEquipment:,all\n\n" + csv(),
    "separator line": "sep=;\n" + csv().replace(",", ";"),
    "empty rows": csv() + ",,\n   \n",
    "totals": csv() + "Total,,17.5\n",
    "repeated headings": csv().replace("Fan", HEADER + "\nFan", 1),
    "synonyms": csv(header="ASSET ID,Start Time,End time"),
    "open in words": csv().replace('""', "Ongoing"),
    "workbook": workbook(Notes=[["See the log"]], Log=[["Title"], [], HEADER.split(","), *ROWS]),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms(form):
    assert figures(read(SAVED_FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%Y/%m/%d %H:%M CET",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %H:%M:%S -0800",
        "%B %d, %Y at %I:%M%p",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
    ],
)
def test_date_spellings(spelling):
    log = read(csv(spelling))
    assert (figures(log), log.time_unit) == (EXPECTED, "h")


def test_random_dates_agree_with_the_standard_library():
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.choice(10**9, 600, replace=False)).reshape(-1, 2)
    times = [[dt.datetime(1995, 1, 1) + dt.timedelta(seconds=int(s)) for s in r] for r in seconds]
    spell = "{0.month}/{0.day}/{0:%y} {0:%I:%M:%S %p}".format
    log = read("\n".join([HEADER, *(f"a,{spell(a)},{spell(b)}" for a, b in times)]), time_unit="s")
    repairs = log.durations().query("kind == 'down'")["duration"]
    assert repairs.tolist() == np.diff(seconds).ravel().tolist()


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_data_frames_are_read_and_left_alone(zone):
    frame = pd.DataFrame(ROWS, columns=HEADER.split(","))
    for name in "failed_at", "restored_at":
        frame[name] = frame[name].dt.tz_localize(zone)
    before = frame.copy()
    for form in frame, frame.set_index("equipment"), frame.astype(object):
        assert figures(read_log(form)) == EXPECTED
    pd.testing.assert_frame_equal(frame, before)


def test_an_ambiguous_date_is_settled_by_the_option_or_the_heading():
    text = f"{HEADER}\na,01/02/2024,02/02/2024\n"
    with pytest.raises(ValueError, match="row 2, column 'failed_at'.*day_first.*--month-first"):
        read(text)
    assert figures(read(text, day_first=True))["a"][2] == 24
    assert figures(read(text, day_first=False))["a"][2] == 31 * 24
    assert figures(read(text.replace("failed_at", "failed_at (mm/dd/yyyy)")))["a"][2] == 31 * 24


def test_a_clock_change_is_allowed_for_where_the_zone_is_known():
    text = HEADER + "\na,2024-03-31 01:00{},2024-03-31 04:00{}\n"
    assert figures(read(text.format("", "")))["a"][2] == 3
    assert figures(read(text.format("", ""), time_zone="Europe/Berlin"))["a"][2] == 2
    assert figures(read(text.format("+01:00", "+02:00")))["a"][2] == 2
    assert figures(read(text.format("", "Z"), time_zone="+01:00"))["a"][2] == 4
    with pytest.raises(ValueError, match="clocks change"):
        read(text.format("", "").replace("01:00", "02:30"), time_zone="Europe/Berlin")


@pytest.mark.parametrize(
    "window",
    [("2024-01-01", "2024-03-01"), (dt.date(2024, 1, 1), np.datetime64("2024-03-01T00:00"))],
)
def test_a_window_of_dates(window):
    assert figures(read(csv(), window=window))["Fan"] == [2, 60 * 24 - 7, 7]


@pytest.mark.parametrize(
    "text",
    [
        "equipment,failed_at,downtime (min)\na,2024-01-03 08:00,90",
        "equipment,start (min),duration (h)\na,10,1.5",
        "equipment,Start date,Start time,End date,End time\na,13/1/24,23:00,14/1/24,0:30",
        "equipment,Date,From,To\na,2024-01-03,8:00 AM,9:30 AM",
        "equipment,Date,failed_at (h),restored_at (h)\na,2024-01-03,12.30,13.80",
        "equipment,uptime_days,downtime_minutes\na,1,90",
        "equipment,uptime,downtime\n,h,min\na,1,90",
        "equipment,uptime,downtime,unit\na,1,1.5,hours",
        "equipment,uptime,downtime\na,2 d,90 min",
        "unit,uptime (h),downtime\na,2,1:30",
        workbook(a=[["equipment", "ttf (h)", "ttr"], ["a", 5, dt.timedelta(minutes=90)]]),
    ],
    ids=range(11),
)
def test_other_layouts_of_a_ninety_minute_stop(text):
    log = read(text)
    assert (figures(log)["a"][2], log.time_unit) == (1.5, "h")


@pytest.mark.parametrize(
    "cell",
    [
        "1234.5",
        "1,234.5",
        "1234,5",
        "1.234,5",
        "1\u00a0234,5",
        "1'234.5",
        "1,2345E3",
        "１２３４.５",
    ],
)
def test_number_spellings(cell):
    assert figures(read(f"equipment;uptime;downtime\na;{cell};2"))["a"] == [1, 1234.5, 2]


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_the_decimal_mark_is_settled_by_another_cell_or_the_option(mark, value):
    text = "equipment;uptime;downtime\na;1,234;2"
    assert figures(read(text, decimal=mark))["a"][1] == value
    assert figures(read(f"{text}{mark}5"))["a"][1] == value


def test_names_stay_text_and_their_spellings_are_joined():
    log = read("equipment,uptime,downtime\nNA,1,1\n007,1,1\npump,1,1\nPump ,1,1\nPump,1,1")
    assert log.equipment == ("NA", "007", "Pump")
    assert any("'pump' for 'Pump'" in note for note in log.notes)


def test_a_column_mapping_works_in_either_direction():
    text = csv(header="Anlage,Von,Bis")
    mapping = {"equipment": "anlage", "failed_at": "Von", "restored_at": "Bis"}
    for columns in mapping, {heading: field for field, heading in mapping.items()}:
        assert figures(read(text, columns=columns)) == EXPECTED


def test_a_doubtful_encoding_is_refused_only_where_it_reaches_a_name():
    text = "equipment,uptime,downtime,cause\n{},100,5,{}\n"
    named = text.format("Насос", "").encode("cp1251")
    with pytest.raises(ValueError, match="row 2.*--encoding"):
        read(named)
    assert read(named, encoding="cp1251").equipment == ("Насос",)
    assert read(text.format("Pump", "Течь").encode("cp1251")).equipment == ("Pump",)


CYCLES = "equipment,uptime,downtime\n"
TWO_SHEETS = workbook(a=[HEADER.split(","), ROWS[0]], b=[HEADER.split(","), *ROWS])
REFUSALS = [
    ("", "empty"),
    (HEADER, "no rows"),
    ("a,b\n1,2", "headings are 'a', 'b'.*--log-column"),
    ("equipment,failed_at\na,1", "covers no time"),
    ("asset,machine,uptime,downtime\na,b,1,2", "'asset' and 'machine' could each be equipment"),
    ("Title\n\n" + CYCLES + "a,1,2\n\na,x,2", "row 6, column 'uptime': 'x' is not a number"),
    (CYCLES + ",1,2", "row 2, column 'equipment': the name is missing"),
    (CYCLES + "a,-1,2", "negative"),
    (CYCLES + "a,inf,2", "finite"),
    (CYCLES + "a,1_0,2", "not a number"),
    (CYCLES + "a,1,5,2,5", "row 2, column 4: the row has 5 cells"),
    (CYCLES + '"a,1,2\nb,1,2\n', "row 2: a quotation mark"),
    (CYCLES + 'a,"1,234",2', "--decimal"),
    (CYCLES + 'a,1.5,2.5\na,"3,5",2', "row 3.*decimal mark"),
    (CYCLES.replace(",", ";") + "a;1.200;2", "--decimal"),
    (workbook(a=[CYCLES.strip().split(","), ["a", "1.200", 2]]), "--decimal"),
    ("equipment,uptime (d),downtime\na,1,2", "column 'downtime'.*no time unit.*--time-unit"),
    ("equipment,uptime (km),downtime\na,1,2", "'km' is not a known time unit"),
    ("equipment,failed_at,downtime\na,2024-01-03,2", "needs its time unit"),
    (HEADER + "\na,5,4", "column 'restored_at'.*before the failure"),
    (HEADER + "\na,,4", "time of failure is missing"),
    (HEADER + "\na,5,", "--window"),
    (HEADER + "\na,08:00,09:00", "no date"),
    (HEADER + "\na,45300.5,45301", "serial date"),
    (HEADER + "\na,2023-02-29,2023-03-01", "not in the calendar"),
    (HEADER + "\na,2024-01-03 25:00,", "not a date"),
    (HEADER + "\na,2024-01-03,9999-12-31", "placeholder"),
    (HEADER + "\na,2024-01-03,17", "'17' is not a date"),
    (HEADER + "\na,24-01-03,24-01-04", "year could come first"),
    (HEADER + "\na,13/01/2024,14/01/2024\na,01/20/2024,", "row 3.*one way"),
    (HEADER + "\na,2024-01-03 08:00Z,2024-01-03 09:00", "no time zone.*--time-zone"),
    (workbook(a=[HEADER.split(","), ["a", 1, "=B2+1"]]), "formula with no saved result"),
    (TWO_SHEETS, "'a', 'b' could each be the log.*--log-sheet"),
    (TWO_SHEETS[:200], "not a readable xlsx"),
    (b"\xd0\xcf\x11\xe0", "old-style"),
    (b"\x89PNG\x01\x02\xff", "neither text nor a workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[m for _, m in REFUSALS])
def test_refusals_name_their_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["stops.xls", "stops.ods"])
def test_other_workbooks_are_read_and_refused_if_cut_short(name):
    data = (Path(__file__).parent / "cases" / name).read_bytes()
    assert read(data).summary()["downtime"].to_dict() == {"Kiln": 3, "Mill": 1, "101": 4}
    with pytest.raises(ValueError, match="not a readable"):
        read(data[:900])


def binary_workbook(rows):
    """Write the least that [MS-XLSB] asks of a workbook with one sheet of text and numbers."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheet += record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", number) + bytes(13))
        for place, cell in enumerate(row):
            kind, value = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            sheet += record(kind, struct.pack("<2I", place, 0) + value)
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Log"))
    link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as book:
        book.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(132)
        )
        book.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        book.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return saved.getvalue()


def test_a_binary_workbook():
    data = binary_workbook([CYCLES.strip().split(","), ["Kiln", 90, 2.5], ["Kiln", 10, 1]])
    assert figures(read(data)) == {"Kiln": [2, 100, 3.5]}
    with pytest.raises(ValueError, match="not a readable"):
        read(data[:-30])


def test_a_total_is_found_among_thousands_of_names():
    rows = [f"{n},10,1" for n in range(3_000)]
    rows[1_500:1_500] = "Total,15000,1500", "Total flow meter,10,1"
    assert read(CYCLES + "\n".join(rows)).summary()["downtime"].sum() == 3_001


def test_a_long_table_keeps_every_column_until_it_is_named():
    rows = [f"unit {n % 7},10,1,{n},{'AB'[n >= 5_900]}" for n in range(6_000)]
    text = "\n".join(["equipment,uptime,downtime,cost,zone", *rows])
    assert read(text, only={"zone": "B"}).summary()["failures"].sum() == 100
    assert read(text, columns={"downtime": "cost"}).summary()["downtime"].sum() == 5_999 * 3_000


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Иванов", "Петрова", "Сидоров"], "cp1251"),
        (["张伟", "王芳", "李娜"], "gbk"),
        (["김민수", "이서연"], "cp949"),
    ],
)
def test_a_question_about_the_encoding_offers_the_right_text_first(names, encoding):
    try:
        found = read((CYCLES + "".join(f"{n},9,1\n" for n in names)).encode(encoding)).equipment[0]
    except ValueError as question:
        found = question.questions[0][0].meaning
    assert names[0] in found


def test_any_column_may_show_that_commas_group_thousands():
    text = 'equipment,uptime,downtime,cost\na,"2,200",2,"1,200,000"'
    assert figures(read(text))["a"][1] == 2200


def test_a_sheet_can_be_chosen():
    assert figures(read(TWO_SHEETS, sheet="b")) == EXPECTED


def test_equipment_that_is_no_stage_is_refused_at_its_row():
    with pytest.raises(ValueError, match="row 3, column 'equipment': 'Fan' is not a stage"):
        read(csv(), plant=Plant([Stage("réacteur")]))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BYTES"])
def test_the_size_limit(monkeypatch, tmp_path, limit):
    monkeypatch.setattr(_sources, limit, 3)
    (path := tmp_path / "log.csv").write_text(csv(), encoding="utf-8")
    with pytest.raises(ValueError, match="beyond the limit"):
        read_log(path)


@pytest.mark.skipif(not SERVERS.exists(), reason="the public server log is not at hand")
def test_a_real_log_gives_its_published_figures():
    log = read_log(SERVERS)
    table, repairs = log.summary(), log.durations().query("kind == 'down'")["duration"]
    assert (len(table), table["failures"].sum(), log.time_unit) == (231, 582, "d")
    assert (log.merged_overlaps, log.zero_length) == (2, 14)
    assert round(table["downtime"].sum(), 2) == 3231.32
    assert round(repairs.std() / repairs.mean(), 2) == 2.56


@pytest.mark.parametrize(
    "cell",
    ["1 days 02:30:00", "1 day, 2:30:00", "P1DT2H30M", "26h 30m", "1 d 2 hours 30 min"],
)
def test_compound_durations(cell):
    log = read_log(pd.DataFrame({"equipment": ["a"], "uptime": ["9 h"], "downtime": [cell]}))
    assert (log.summary().loc["a", "downtime"], log.time_unit) == (26.5, "h")


@pytest.mark.parametrize("cell", ["3m", "P3M", "P", "h", "1h 30"])
def test_doubtful_durations_are_refused(cell):
    with pytest.raises(ValueError, match="is not a number"):
        read_log(pd.DataFrame({"equipment": ["a"], "uptime": ["9 h"], "downtime": [cell]}))


def test_a_long_duration_formatted_as_a_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    for row in ["equipment", "uptime (h)", "downtime"], ["a", 100, 1.25]:
        book.active.append(row)
    book.active["C2"].number_format = "h:mm"
    book.save(tmp_path / "log.xlsx")
    assert read_log(tmp_path / "log.xlsx").summary().loc["a", "downtime"] == 30


def test_columns_of_time_units_are_not_ignored():
    cycles = pd.DataFrame({"equipment": ["a", "a"], "uptime": [10, 100], "downtime": [2, 3]})
    for units, totals in (
        ({"Units": ["d", "h"]}, [340, 51]),
        ({"uptime_unit": "d", "downtime_unit": "h"}, [2640, 5]),
    ):
        summary = read_log(cycles.assign(**units)).summary()
        assert summary.loc["a", ["operating_time", "downtime"]].tolist() == totals
    with pytest.raises(ValueError, match="row 1, column 'unit': 'm' is not a time unit"):
        read_log(cycles.assign(unit=["d", "m"]))


def test_a_bare_window_is_on_the_clock_of_a_frame_with_a_zone():
    start = pd.to_datetime(["2024-03-01 00:30"]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame({"equipment": "a", "failed_at": start, "downtime (h)": 2})
    summary = read_log(frame, window=("2024-03-01", "2024-04-01")).summary()
    # March loses an hour when the clocks go forward.
    assert summary.loc["a", ["failures", "operating_time"]].tolist() == [1, 31 * 24 - 1 - 2]


def test_a_stop_may_run_past_midnight_but_not_for_most_of_a_day():
    text = "equipment,date,from,to\na,2024-01-01,23:00,{}\n"
    with pytest.warns(UserWarning, match="past midnight, from row 2"):
        assert figures(read(text.format("01:00")))["a"][2] == 2
    with pytest.raises(ValueError, match="past midnight"):
        read(text.format("22:00"))
