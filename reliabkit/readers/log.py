"""Read a maintenance log, and account for each of its columns and rows."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from reliabkit.markov.plant import Plant
from reliabkit.readers._loading import Source
from reliabkit.readers._log.draft import Draft
from reliabkit.readers.recipe import Recipe
from reliabkit.stats.log import Log, reading_of

__all__ = ["Draft", "read_log"]


def read_log(
    source: Source | Sequence[Source],
    *,
    recipe: Recipe | str | PathLike[str] | None = None,
    window: tuple[Any, Any] | None = None,
    columns: Mapping[str, str | None] | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    time_zone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | Sequence[str] | None = None,
    plant: Plant | None = None,
    units: Mapping[str, str] | None = None,
    failures: Mapping[str, Any] | None = None,
    planned: Mapping[str, Any] | None = None,
    count_planned: bool = False,
    only: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | None = None,
    skip_bad_rows: bool = False,
) -> Log:
    """Read a maintenance log from text files, workbooks or DataFrames.

    A row may be a stop, a change of state, a failure alone, or a running time, a repair time or
    both, in at most 5,000,000 rows. Unless a recipe says how to read them, one is proposed from
    the headings and the cells, and each option is an edit to it. Print :meth:`Log.account` to see
    what became of each column and row, and use :class:`reliabkit.readers.log.Draft` to save the
    recipe.

    Parameters
    ----------
    source : path, open file or pandas.DataFrame, or a list of them
        Several are read as one log.
    recipe : Recipe or path, optional
        Follow this recipe, and guess nothing.
    window : (start, end), optional
        When observation began and ended, as date-times or as numbers in the log's time unit.
        Either may be None, for the first failure or the last event.
    columns : mapping, optional
        The heading of each field that is not recognised, as in ``{"equipment": "Anlage"}``.
        None says that a field has no column.
    time_unit : str, optional
        The unit of numbers that state none, and of the result. Date-times give hours by default.
    day_first : bool, optional
        Whether 01/02/2024 is the first of February. Needed only if no date settles it.
    time_zone : str, optional
        The zone of date-times that state none, such as ``"Europe/Berlin"`` or ``"+05:30"``.
    decimal : {".", ","}, optional
        The decimal mark. Needed only if no number settles it.
    encoding : str, optional
        The encoding of a text file; it is detected by default.
    sheet : str or list of str, optional
        The worksheet, or several as one log. Needed only if several look like a log.
    plant : Plant, optional
        Refuse, with its row, any equipment that is not a stage of this plant.
    units : mapping, optional
        The unit of single columns, by field or heading, as in ``{"downtime": "min"}``. ``"date"``
        marks a spreadsheet's serial dates.
    failures : mapping, optional
        A column, and all its values that mark a failure, as in ``{"status": 1}``.
    planned : mapping, optional
        A column, and values of it that mark planned work, besides the usual words and codes.
    count_planned : bool
        Count planned work as failures.
    only, exclude : mapping, optional
        Keep only, or leave out, the rows with these values, as in ``{"Line": ["A", "B"]}``.
    skip_bad_rows : bool
        Leave out the rows that cannot be read, with a warning.

    Raises
    ------
    ValueError
        If the table is wrong or ambiguous. One message lists every question and bad row.

    Warns
    -----
    UserWarning
        For each doubt about the reading, and if rows were skipped.

    Examples
    --------
    >>> import io
    >>> text = "Asset;Start;End\\nPump;30.01.2024 08:00;30.01.2024 14:30\\n"
    >>> log = read_log(io.StringIO(text), window=("2024-01-01", "2024-02-01"))
    >>> log.summary().loc["Pump", ["operating_time", "downtime"]].tolist(), log.time_unit
    ([737.5, 6.5], 'h')
    """
    draft = Draft(**locals())
    log = draft.read()
    for caution in (*reading_of(log).doubts, *reading_of(log).warnings):
        warnings.warn(f"{draft.name}: {caution}", stacklevel=2)
    return log
