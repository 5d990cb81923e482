"""A plant sheet's columns for output, common causes, repair times and costs."""

import io
import warnings

import openpyxl
import pandas as pd
import pytest

from reliabkit import Stage, read_costs, read_plant

pytestmark = pytest.mark.filterwarnings("error")


def sheet(headings, *cells, separator=","):
    rows = [f"stage,units,mtbf,mttr,{headings}".replace(",", separator)]
    rows += [separator.join([f"s{i}", "2", "100", "5", cell]) for i, cell in enumerate(cells)]
    return io.StringIO("\n".join(rows))


def shares(source):
    warnings.filterwarnings("ignore", ".*never reach full output")
    return [stage.output_share for stage in read_plant(source).stages]


def test_every_column_reaches_the_stage():
    source = sheet(
        "Output share,Common cause,Repair distribution,Repair CV",
        "50%,0.1,Log-normal,1.5",
        "0.6,5 %,fixed,",
        ",,,",
    )
    rates = {"failure_rate": 0.01, "repair_rate": 0.2, "units": 2}
    assert read_plant(source).stages == (
        Stage(
            "s0",
            **rates,
            output_share=0.5,
            common_cause=0.1,
            repair_distribution="lognormal",
            repair_cv=1.5,
        ),
        Stage("s1", **rates, output_share=0.6, common_cause=0.05, repair_distribution="fixed"),
        Stage("s2", **rates),
    )


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("output_share (%)", ["50", "33.3%", "120"], [0.5, 0.333, 1]),
        ("output_share", ["0,5", "62,5%"], [0.5, 0.625]),
        ("capacity", ["50%", ""], [0.5, None]),
        ("Capacity %", ["50", "100"], [0.5, 1]),
        ("capacity (per cent)", ["50"], [0.5]),
        ("capacity", ["0.5", "1"], [None, None]),
        ("capacity (t/h)", ["50", "1,200"], [None, None]),
        ("capacity", ["50%", "40 t/h"], [None, None]),
    ],
)
def test_shares_and_capacities(heading, cells, expected):
    assert shares(sheet(heading, *cells, separator=";")) == expected


@pytest.mark.parametrize("heading", ["capacity", "capacity (%)", "output_share (%)"])
def test_a_workbooks_percentages_are_not_divided_again(heading, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["stage", "units", heading])
    for name, share in ("a", 0.5), ("b", 1):
        book.active.append([name, 2, share])
        book.active.cell(book.active.max_row, 3).number_format = "0%"
    book.save(tmp_path / "plant.xlsx")
    assert shares(tmp_path / "plant.xlsx") == [0.5, 1]


def test_a_data_frame():
    frame = pd.DataFrame(
        {"stage": ["a", "b"], "output_share": [0.5, None], "spare_cost": [None, 7]}
    )
    assert shares(frame) == [0.5, None]
    assert read_costs(frame) == {"spare": {"b": 7}}


@pytest.mark.parametrize(
    ("headings", "cell", "message"),
    [
        ("output_share", "50", "'50' is not a share of full output"),
        ("output_share", "0", "'0' is not a share of full output"),
        ("output_share", "half", "'half' is not a number"),
        ("output_share", "1 h", "'1 h' is a time"),
        ("output_share (%)", "0.5", "looks like a share"),
        ("common_cause", "10", "'10' is not a share"),
        ("repair_distribution", "normal", "'normal' is not a known shape"),
        ("repair_distribution", "gamma", "'gamma' needs a repair_cv"),
        ("repair_cv", "2", "'2' needs the repair_distribution"),
        ("repair_distribution,repair_cv", "weibull,0", "'0' is not between"),
    ],
)
def test_a_bad_cell_is_pointed_at(headings, cell, message):
    with pytest.raises(ValueError, match=f"row 2, column .*{message}"):
        read_plant(sheet(headings, cell))


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("beta", "1.8", "If it is 'common_cause'"),
        ("ouput_share", "0.5", "If it is 'output_share'"),
        ("capacity (%)", "2 x 50", "Not read: 'capacity"),
        ("spare cost", "ask the vendor", "Not read: 'spare cost'. In row 2"),
        ("crew_cost (per month)", "5000", "costs must be for a year"),
    ],
)
def test_a_column_that_the_plant_can_do_without_only_warns(heading, cell, message):
    with pytest.warns(UserWarning, match=message):
        assert read_plant(sheet(heading, cell)).stages == (Stage("s0", 0.01, 0.2, units=2),)


def test_costs_in_any_currency():
    source = sheet("spare_cost (EUR/year),crew_cost", "€ 12.000,50;", "8 000 EUR;0", separator=";")
    assert read_costs(source) == {"spare": {"s0": 12000.5, "s1": 8000}, "crew": {"s1": 0}}
    assert read_costs(sheet("spare_cost", "", "-")) == {}


@pytest.mark.parametrize(("cell", "message"), [("-5", "negative"), ("12.000", "decimal mark")])
def test_costs_that_are_asked_for_must_be_readable(cell, message):
    with pytest.raises(ValueError, match=message):
        read_costs(sheet("spare_cost", cell, separator=";"))
