"""A guess about a log raises a doubt that names its cause, and a sure reading raises none."""

import datetime
import io

import pandas as pd
import pytest

from reliabkit.readers.log import Draft

DAYS = "2025-03-03", "2025-03-10", "2025-03-20"


def doubts_of(source):
    return " ".join(map(str, Draft(source).read().account().doubts))


def test_dates_that_a_spreadsheet_half_converted():
    # 2 and 3 January, which the spreadsheet took for February and March.
    dates = [datetime.datetime(2025, 2, 1), datetime.datetime(2025, 3, 1), "13/01/2025"]
    frame = pd.DataFrame({"Date": dates, "Downtime (d)": 1})
    assert "Some dates in 'Date' are text" in doubts_of(frame)
    draft = Draft(frame, units={"Date": "%Y-%d-%m %H:%M:%S"}, time_unit="d")
    assert draft.read().summary()["operating_time"].sum() == pytest.approx(12 - 3)
    assert not draft.read().account().doubts


@pytest.mark.parametrize("last", ["TOTAL", "14/01/2025"])
def test_dates_that_cannot_have_been_swapped_raise_no_doubt(last):
    second = datetime.datetime(2025, 1, 3 if last == "TOTAL" else 13)
    dates = [datetime.datetime(2025, 1, 2), second, last]
    assert not doubts_of(pd.DataFrame({"Date": dates, "Downtime (h)": 1}))


@pytest.mark.parametrize("names", ["Asset", "Section"])
def test_an_unused_column_of_codes_is_shown_with_its_values(names):
    rows = "Kiln,{},2,MB\nMill,{},4,SF\nKiln,{},1,MB".format(*DAYS)
    said = doubts_of(io.StringIO(f"{names},Date,Downtime (h),Code\n{rows}"))
    assert "'Code' is not used, but its values 'MB', 'SF'" in said


def test_warnings_among_alarms_are_doubted():
    rows = "P,{},2,FAULT\nP,{},4,WARNING\nP,{},1,FAULT".format(*DAYS)
    assert "'Severity' is not used" in doubts_of(io.StringIO(f"Tag,Date,Hours,Severity\n{rows}"))


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Event,Priority", ["Active,Low", "Cleared,Low", "Active,High"], "'Priority' is not used"),
        ("New state,Comment", ["UDT,", "PRD,", "SDT,Planned work"], "'New state' is not used"),
    ],
)
def test_a_journal_s_second_column_of_labels_is_doubted(headings, cells, cause):
    rows = [f"P,{day} 08:00,{own}" for day, own in zip(DAYS, cells, strict=True)]
    assert cause in doubts_of(io.StringIO("\n".join([f"Tag,Time,{headings}", *rows])))


def test_an_unplanned_stop_may_be_no_breakdown():
    rows = "{},2,False,Equipment Failure\n{},4,False,Starved\n{},1,True,Cleaning".format(*DAYS)
    said = doubts_of(io.StringIO(f"Date,Downtime (h),Planned,Reason\n{rows}"))
    assert "Rows with 'Starved' in 'Reason'" in said


def test_much_planned_work_does_not_hide_a_stop_that_is_left_open():
    rows = f"P,{DAYS[0]},2,Breakdown\nP,{DAYS[1]},100,Planned\nQ,2025-03-14,,Breakdown"
    said = doubts_of(io.StringIO(f"Asset,Date,Downtime (h),Type\n{rows}"))
    assert "still down when the log closes (1 row, 4 h)" in said


def test_a_second_time_that_may_be_the_start_is_doubted():
    rows = "{0} 08:00,{0} 10:00,2\n{1} 08:00,{1} 12:00,4".format(*DAYS)
    assert "'Entry'" in doubts_of(io.StringIO(f"Entry,Stopped,Downtime (h)\n{rows}"))


def test_a_doubt_gives_the_total_that_the_column_holds():
    rows = "{0} 08:00,{0} 09:00,3,Breakdown\n{1} 08:00,{1} 18:00,0,Planned".format(*DAYS)
    said = doubts_of(io.StringIO(f"Start,End,Downtime (h),Type\n{rows}"))
    assert "totals 3 h, but the starts and ends give 1 h" in said


def test_every_unused_column_that_may_tell_failures_is_named():
    text = "Asset,Date,Downtime (h),Impact,Stops line\nP,{0},2,High,true\nP,{1},4,Low,false"
    said = doubts_of(io.StringIO(text.format(*DAYS)))
    assert "'Impact' is not used" in said and "'Stops line' is not used" in said


def test_a_flag_that_is_taken_for_the_machine_is_doubted():
    text = "Halts machine,Date,Downtime (h)\ntrue,{0},2\nfalse,{1},4"
    assert "'Halts machine' is taken as the machine's name" in doubts_of(
        io.StringIO(text.format(*DAYS))
    )
