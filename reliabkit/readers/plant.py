"""Read a plant sheet."""

import warnings
from collections.abc import Mapping
from inspect import signature
from typing import Any

from reliabkit.errors import InputError
from reliabkit.markov.plant import Plant
from reliabkit.markov.stagewise import UNASKED_PAUSE
from reliabkit.readers._loading import Source
from reliabkit.readers._sheet import read_sheet

__all__ = ["read_costs", "read_plant"]


def read_plant(
    source: Source,
    *,
    crews: int | None = None,
    while_down: str = UNASKED_PAUSE,
    columns: Mapping[str, str | None] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    units: Mapping[str, str] | None = None,
    skip_bad_rows: bool = False,
    restart: float | str = 0.0,
) -> Plant:
    """Read a plant, one row a stage, from a CSV, TSV or xlsx file, or from a DataFrame.

    The columns are ``stage``; ``units``, ``needed`` and ``crews`` (each 1 by default);
    ``standby`` (``cold`` by default, or ``hot``); ``failure_rate`` or ``mtbf`` of one running
    unit; and ``repair_rate`` or ``mttr``. A heading may carry its unit, as in ``mttr (min)``.
    Rates may be left out if a log is to supply them. The optional ``output_share``,
    ``common_cause``, ``repair_distribution`` and ``repair_cv`` are those of `Stage`, and so are
    ``output_when_failed``, ``train``, ``train_share``, ``planned_every``, ``planned_for``,
    ``planned_first``, ``tank_hours`` and ``catch_up``. Rows with the same ``stage`` and a different
    ``mode`` are one stage.

    Parameters
    ----------
    source : path, open file or pandas.DataFrame
    crews : int, optional
        Crews shared by all stages, with priority in row order.
    while_down : {"pause", "run"}
        Whether the other stages pause or carry on during a stop. Trains, tanks and
        ``output_when_failed`` imply ``"run"``.
    columns : mapping, optional
        The heading of each field that is not recognised, as in ``{"stage": "Anlage"}``.
        None says that a field has no column.
    time_unit : str, optional
        The unit of numbers that state none, and of the plant. By default the plant takes the
        unit that the sheet states, or hours if it states several.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number settles it.
    encoding : str, optional
        The encoding of a text file; it is detected by default.
    sheet : str, optional
        The worksheet. Needed only if several look like a plant sheet.
    units : mapping, optional
        The unit of single columns, by field or heading, as in ``{"failure_rate": "year"}``.
    skip_bad_rows : bool
        Leave out the rows that cannot be read, with a warning.
    restart : float or str
        How long output stays at zero after each breakdown of the whole plant: a number in the
        plant's unit of time, or text such as ``"90 min"``.

    Raises
    ------
    ValueError
        If the table is wrong or ambiguous. One message lists every question and bad row.

    Warns
    -----
    UserWarning
        If a row, such as one of totals, was skipped, a column that may matter was not read, the
        columns seem to be in different units, the plant can never reach full output, or the
        encoding had to be guessed.

    Examples
    --------
    >>> import io
    >>> plant = read_plant(io.StringIO("stage,mtbf (h),mttr (min)\\nPump,99,60\\n"))
    >>> round(plant.availability(), 6), plant.time_unit
    (0.99, 'h')
    """
    read = read_sheet(**locals())
    for caution in read.reading.warnings:
        warnings.warn(f"{read.name}: {caution}", stacklevel=2)
    return read.plant


def read_costs(source: Source, **options: Any) -> dict[str, dict[str, float]]:
    """Read a plant sheet's yearly costs, as the `costs` of `reliabkit.decisions` takes them.

    The columns are ``spare_cost``, ``crew_cost`` and ``faster_repair_cost``. An empty cell means
    that the improvement is not on offer, and a sheet with no costs gives an empty dict. The
    options are those of `read_plant`.

    Examples
    --------
    >>> import io
    >>> read_costs(io.StringIO("stage,spare_cost\\nPump,8000\\nReactor,\\n"))
    {'spare': {'Pump': 8000.0}}
    """
    (call := signature(read_plant).bind(source, **options)).apply_defaults()
    read = read_sheet(**call.arguments)
    if read.cost_fault:
        raise InputError(f"{read.name}: {read.cost_fault}")
    return read.costs or {}
