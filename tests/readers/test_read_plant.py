"""Plant sheets."""

import io
from pathlib import Path

import pandas as pd
import pytest

from reliabkit import Stage, read_log, read_plant

EXAMPLES = Path(__file__).resolve().parents[2] / "data" / "examples"


def read(text, **options):
    return read_plant(io.StringIO(text), **options)


def test_defaults_and_options():
    plant = read(
        "Name;Qty;Required;Standby type;λ;Repair rate;Crews\n"
        "Mill;;;;0,001;0,2;\nPumps;3,0;2;Hot standby;0,01;0,5;2\n",
        crews=1,
        while_down="run",
    )
    assert plant.stages == (
        Stage("Mill", 0.001, 0.2),
        Stage("Pumps", 0.01, 0.5, units=3, needed=2, standby="hot", crews=2),
    )
    assert (plant.crews, plant.while_down, plant.time_unit) == (1, "run", None)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("MTBF [hours]", "876"),
        ("mtbf_d", "36.5"),
        ("Mean time between failures in years", "0.1"),
        ("mtbf (1000 h)", "0.876"),
        ("mtbf", "36.5 days"),
        ("failure_rate (1/year)", "10"),
        ("Failures per year", "10"),
        ("failure rate (yr⁻¹)", "10"),
        ("failure_rate", "10/year"),
        ("failure_rate (per 10^6 h)", repr(1e6 / 876)),
        ("failure_rate (failures per million hours)", repr(1e6 / 876)),
    ],
)
def test_units_in_headings_and_cells(heading, cell):
    plant = read(f"stage,{heading},mttr (min)\na,{cell},30")
    (stage,) = plant.stages
    assert (stage.failure_rate, stage.repair_rate) == pytest.approx((1 / 876, 2), rel=1e-12)
    assert plant.time_unit == "h"


def test_time_unit_fills_in_bare_numbers_and_sets_the_result():
    plant = read("stage,mtbf,mttr (h)\na,10,12", time_unit="days")
    assert (plant.stages, plant.time_unit) == ((Stage("a", 0.1, 2.0),), "d")


def test_rows_may_mix_rates_with_mean_times_or_leave_them_to_a_log():
    plant = read("stage,failure_rate,mtbf,mttr\na,0.5,,4\nb,,4,2\nc,0.1,10,1\nd,,,")
    assert [stage.failure_rate for stage in plant.stages] == [0.5, 0.25, 0.1, None]
    assert read("stage\na\nb").stages == (Stage("a"), Stage("b"))


def test_data_frames():
    frame = pd.DataFrame({"stage": [101, 102], "units": [2, None], "mtbf": [4, 8], "mttr": 2})
    expected = (Stage("101", 0.25, 0.5, units=2), Stage("102", 0.125, 0.5))
    assert read_plant(frame).stages == read_plant(frame.convert_dtypes()).stages == expected
    titled = pd.DataFrame(
        [["My plant", *[None] * 3], [None] * 4, list(frame), *frame.to_numpy().tolist()]
    )
    assert read_plant(titled).stages == expected


def test_a_skipped_row_is_warned_of():
    with pytest.warns(UserWarning, match="totals.*row 3"):
        assert len(read("stage,mtbf,mttr\na,9,1\nTOTAL,9,1").stages) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mtbf,mttr\n1,2", "no stage column.*--plant-column"),
        ("stage,units\na,1\nA,2", "row 3, column 'stage'.*named twice"),
        ("stage,units\na,1.5", "row 2, column 'units'.*whole number"),
        ("stage,units\na,5000", "row 2, column 'units'.*1 to 1,000"),
        ("stage,crews\na,0", "row 2, column 'crews'"),
        ("stage,units,needed\na,2,3", "row 2, column 'needed'"),
        ("stage,standby\na,warm", "row 2, column 'standby'.*cold.*hot"),
        ("stage,mtbf\na,0", "row 2, column 'mtbf'.*not positive"),
        ("stage,failure_rate\na,-1", "negative"),
        ("stage,repair_rate\na,0", "not positive"),
        ("stage,failure_rate,mtbf\na,0.1,20", "disagrees"),
        ("stage,mtbf (1/h)\na,5", "unit is a rate's"),
        ("stage,mtbf,mttr (min)\na,5,5", "column 'mtbf'.*--time-unit"),
        ("stage,units,neded\na,3,2", "'neded' looks like needed"),
        ("stage,spares\na,1", "'spares' is not read"),
    ],
)
def test_refusals_name_their_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_name_that_comes_twice_is_one_bad_row():
    text = "stage,mtbf,mttr\nFan,10,1\nfan,20,2"
    with pytest.raises(ValueError, match=r"^The file, row 3, [^\n]*named twice[^\n]*$"):
        read(text)
    with pytest.warns(UserWarning, match="Bad rows.*: 1"):
        assert read(text, skip_bad_rows=True).stages == (Stage("Fan", 0.1, 1),)


def test_a_column_can_be_declared_absent():
    assert read("stage,neded\na,2", columns={"needed": None}).stages == (Stage("a"),)


def test_the_workbook_template_matches_the_text_ones():
    plant = read_plant(EXAMPLES / "template-plant.csv")
    assert read_plant(EXAMPLES / "templates.xlsx") == plant
    for kind in "events", "cycles":
        pd.testing.assert_frame_equal(
            read_log(EXAMPLES / "templates.xlsx", sheet=kind).summary(plant),
            read_log(EXAMPLES / f"template-{kind}.csv").summary(plant),
        )


def test_each_time_may_have_a_column_of_units():
    plant = read("stage,MTBF,MTBF unit,MTTR,mttr_units\na,10,d,120,min\nb,48,h,1,d\n")
    assert [1 / s.failure_rate for s in plant.stages] == pytest.approx([240, 48])
    assert [1 / s.repair_rate for s in plant.stages] == pytest.approx([2, 24])
    with pytest.raises(ValueError, match="row 2, column 'mttr': '2' has no time unit"):
        read("stage,mtbf,mtbf unit,mttr\na,10,d,2\n")


@pytest.mark.parametrize("headings", ["units,Running", "x,Configuration", "Number,x"])
def test_an_unread_column_about_redundancy_warns(headings):
    with pytest.warns(UserWarning, match="is not read, so (units|needed)"):
        read(f"stage,{headings},mtbf,mttr\na,3,2,10,1\n")


@pytest.mark.filterwarnings("error")
def test_other_unread_columns_do_not_warn():
    plant = read("stage,serial number,unit cost,notes,mtbf,mttr\na,7,900,new,10,1\n")
    assert plant.stages == (Stage("a", 0.1, 1),)


def test_an_unnamed_index_of_text_names_the_stages():
    plant = read_plant(pd.DataFrame({"mtbf": [10], "mttr": [2]}, index=["pump"]))
    assert plant.stages == (Stage("pump", 0.1, 0.5),)
