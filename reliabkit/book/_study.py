"""One study notebook's inputs, printed tables and findings."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reliabkit._common.sources import data_path
from reliabkit.book import _inputs, _ledger, _markdown, _side_by_side
from reliabkit.book._display import publish, say, show
from reliabkit.book._figures import figure
from reliabkit.book._inputs import Grid, Parameters
from reliabkit.book._markdown import Digits
from reliabkit.book._verdicts import Comparison, Reading, Values, judge, parse_printed

_OVERTURNS = 3  # the highest grade of impact


class Study:
    """The data of one study notebook, and the comparison of its results with print.

    Parameters
    ----------
    name
        A folder under ``data/``, such as ``"<study>"`` or ``"<study>/<system>"``.
    inputs_file
        A TOML file of your own, shaped like that folder's ``inputs.toml``. What it leaves out
        keeps its published value.
    changes
        New values for some rates, by the source's names or by the plain ones of that folder's
        ``names.toml``. They are laid over the file's.

    Attributes
    ----------
    inputs
        The inputs, as parsed.
    findings
        The title, summary and impact of each finding, by id.
    """

    def __init__(
        self,
        name: str,
        inputs_file: str | Path | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        self._study = name.split("/")[0]
        self._folder = data_path(name)
        self.inputs = _inputs.read_toml(self._folder / "inputs.toml")
        self._fingerprint = self.inputs.pop(_inputs.FINGERPRINT_KEY, None)
        if inputs_file is not None:
            own = _inputs.read_toml(Path(inputs_file))
            own.pop(_inputs.FINGERPRINT_KEY, None)
            self.inputs = _inputs.overlay(self.inputs, own, Path(inputs_file).name)
        self._names = self._optional("names.toml")
        if changes:
            self.inputs = _inputs.with_changes(self.inputs, changes, self._names)
        self.findings = self._optional("findings.toml")
        if not self.published:
            say(
                f"{_ledger.OWN_INPUTS_NOTE} Tables and figures follow them. The comparisons with "
                "print step aside, and the key results at the top do not describe this run."
            )

    @property
    def published(self) -> bool:
        """Whether the inputs are still exactly the published ones."""
        return _inputs.fingerprint(self.inputs) == self._fingerprint

    @property
    def rates(self) -> Parameters:
        """The base values, from the ``[rates]`` section of the inputs."""
        return Parameters(self.inputs.get("rates", {}), names=self._names)

    def tabulate(self, table: str, function: Callable[[Parameters], Any]) -> pd.DataFrame:
        """Evaluate a function of each cell's parameters over the grid of a table."""
        return self._grid(table).evaluate(function)

    def printed(self, table: str) -> pd.DataFrame:
        """Return the numbers of a printed table; NaN where it has none."""
        layout = _inputs.read_toml(self._folder / "inputs.toml")
        if table == "text":
            texts = self._quoted().to_frame()
        else:
            grid = Grid({}, layout["tables"][table])
            texts = grid.frame(self._printed_texts(table, grid))
        return texts.map(lambda text: parse_printed(text)[0])

    def compare(
        self,
        table: str,
        caption: str,
        *,
        stated: Values | None,
        correct: Values | None,
        readings: Sequence[Reading] = (),
        remainder: str | None = None,
        discount_lone_hits: bool = False,
    ) -> Comparison:
        """Rebuild a table, judge each printed cell, show the result and emit its ledger rows.

        Parameters
        ----------
        table
            The table's number in the source, or ``"text"`` for results quoted in prose.
        caption
            What the table shows.
        stated
            What the stated inputs and formula give: a function of a cell's parameters or a whole
            table; for ``"text"``, a dict by cell. ``None`` if they are lost.
        correct
            The same from a model that passes the book's checks, at the values in the inputs file.
        readings
            Other accounts of the table. Exact ones are tried first, each kind in order.
        remainder
            The finding that slips and unexplained cells rest on.
        discount_lone_hits
            Take it for chance when the stated formula, or a reading, gives just one of its cells.
        """
        title = "**Results quoted in the text.**" if table == "text" else f"**Table {table}.**"
        if table == "text":
            names = [*dict(stated if stated is not None else correct)]  # type: ignore[arg-type]
            labels = pd.DataFrame(0.0, index=names, columns=["value"])
        else:
            grid = self._grid(table)
            names, labels = grid.cell_names(), grid.frame(np.zeros(grid.shape))

        def array(values: Values | None, where: Any = None) -> np.ndarray:
            if values is None:
                return np.full(labels.shape, np.nan)
            if table == "text":
                return _by_name(values, names)
            return _over_grid(values, where, grid, table)

        if not self.published:
            own = labels + array(correct if correct is not None else stated)
            shown = _markdown.table(own, ".6g", _markdown.with_maths)
            values = dict(zip(names, map(repr, own.to_numpy().ravel().tolist()), strict=True))
            publish(
                {"text/markdown": f"{title} {caption}\n\n{shown}"},
                {_ledger.OWN_VALUES_KEY: {"table": table, "cells": values}},
            )
            say("*From your inputs: the comparison with print steps aside.*")
            return Comparison(pd.DataFrame(columns=_ledger.COLUMNS))

        if len(set(names)) < len(names):
            raise ValueError(f"Table {table} has two rows or two columns with the same labels")
        if table == "text":
            printed = self._quoted().loc[names].to_numpy(dtype=object)[:, None]
        else:
            printed = self._printed_texts(table, grid)
        attempts = [(reading, array(reading.values, reading.where)) for reading in readings]
        reproduced, verdict, finding = judge(
            printed,
            array(stated),
            attempts,
            adjacent=table != "text",
            discount_lone_hits=discount_lone_hits,
        )
        left = (printed != "") & np.isin(verdict, ["slip", "unexplained"])
        if left.any() and remainder is None:
            raise ValueError(
                f"Table {table} has {left.sum()} cells that nothing reproduces, the first at "
                f"{names[left.argmax()]}: name their finding with remainder="
            )
        finding[left] = remainder
        columns = (printed, reproduced, array(correct), verdict, finding)
        positions = pd.DataFrame(
            {"study": self._study, "table": table, "cell": names}
            | {name: v.ravel() for name, v in zip(_ledger.COLUMNS[3:], columns, strict=True)}
        )
        cells = positions[positions["printed"] != ""].reset_index(drop=True)
        titles = {name: self._finding(name)["title"] for name in cells["finding"].unique() if name}
        body = (
            _side_by_side.quotations(cells)
            if table == "text"
            else _side_by_side.side_by_side(labels, positions)
        )
        verdicts = _side_by_side.verdict_line(cells, titles)
        checked = _ledger.rows_as_text(cells, _ledger.CHECKED_DIGITS)
        full = _ledger.rows_as_text(cells, _ledger.LEDGER_DIGITS).splitlines(keepends=True)
        page = f"{title} {caption}\n\n{body}\n\n{verdicts}"
        publish({"text/markdown": page, _ledger.ROWS_TYPE: checked}, {_ledger.ROWS_TYPE: full})
        return Comparison(cells)

    def equations(
        self,
        group: str,
        caption: str,
        *,
        ours: Any,
        labels: Any = None,
        finding: str | None = None,
    ) -> pd.Series:
        """Compare printed equations with ours, term by term, and show where they differ.

        Parameters
        ----------
        group
            A section of the study's ``equations.toml``. Each entry is one printed equation's
            right-hand side in SymPy's syntax, or ``""`` where the scan is illegible.
        caption
            What the equations are, with their numbers in the source.
        ours
            A symbolic `Chain` or `Plant`, whose entry ``p3`` is the derivative of the probability
            ``p3`` of the state labelled 3; or a SymPy expression for each legible entry.
        labels
            The source's number for each state, as a dict, a list or a function.
        finding
            The finding that the differences rest on.

        Returns
        -------
        Series
            ``"agrees"``, ``"differs"`` or ``"illegible"``, for each equation.
        """
        from reliabkit.book import _equations

        printed = _inputs.read_toml(self._folder / "equations.toml")[group]
        expected = ours if isinstance(ours, Mapping) else _equations.derivatives(ours, labels)
        outcomes, differences = _equations.compare(printed, expected)
        if differences and finding is None:
            raise ValueError(f"name the finding for these equations, which differ: {differences}")
        title = self._finding(finding)["title"] if finding and differences else None
        counts = {"study": self._study, **outcomes.value_counts().to_dict()}
        publish(
            {"text/markdown": _equations.report(caption, outcomes, differences, title)},
            {_ledger.EQUATIONS_KEY: json.dumps(counts, sort_keys=True)},
        )
        return outcomes

    def table(
        self, number: str, frame: pd.DataFrame, caption: str, *, digits: Digits = "g"
    ) -> None:
        """Show, under its number, a table of the source that holds only inputs."""
        show(frame, f"**Table {number}.** {caption}", digits=digits)

    def figure(self, number: str, fig: Figure, caption: str, *, alt: str) -> None:
        """Show a figure of the source under its number, saying that it is rebuilt."""
        note = "*Rebuilt from the source's text and equations.*"
        figure(fig, f"**Figure {number}.** {caption} {note}", alt=alt)

    def finding(self, name: str) -> None:
        """Show a finding just after its demonstration; in a box if it overturns a conclusion."""
        finding = self._finding(name)
        scope = "Finding" if self.published else "Finding (about the published inputs)"
        summary = " ".join(finding["summary"].split())
        box = "> " if finding.get("impact") == _OVERTURNS else ""
        say(f"{box}**{scope}: {finding['title'].rstrip('.')}.** {summary} <!-- finding {name} -->")

    def say(self, text: str, *, check: Any = True) -> None:
        """Show prose that holds only for the published inputs, if ``check`` bears it out."""
        self.check(check)
        say(text if self.published else "*A remark on the published inputs steps aside here.*")

    def claim(self, text: str, *, holds: Any) -> None:
        """Show prose whenever ``holds`` is true of this run; at the published inputs it must be."""
        self.check(holds)
        say(text if np.all(holds) else "*A remark that does not hold at your inputs steps aside.*")

    def check(self, *conditions: Any) -> None:
        """Assert what the prose claims of the published inputs; on others, do nothing."""
        for position, condition in enumerate(conditions, 1):
            if self.published and not np.all(condition):
                raise AssertionError(f"claim {position} does not hold at the published inputs")

    def _optional(self, file: str) -> dict[str, Any]:
        return _inputs.read_toml(self._folder / file) if (self._folder / file).exists() else {}

    def _finding(self, name: str) -> dict[str, Any]:
        if name not in self.findings:
            raise ValueError(f"findings.toml has no finding {name!r}")
        return dict(self.findings[name])

    def _grid(self, table: str) -> Grid:
        if table not in self.inputs.get("tables", {}):
            raise ValueError(f'the inputs have no section [tables."{table}"]')
        return Grid(self.rates, self.inputs["tables"][table], self._names)

    def _read(self, file: str) -> pd.DataFrame:
        return pd.read_csv(self._folder / file, dtype=str, keep_default_na=False)

    def _quoted(self) -> pd.Series:
        return self._read("text.csv").set_index("cell")["printed"]

    def _printed_texts(self, table: str, grid: Grid) -> np.ndarray:
        rows, columns = grid.shape
        texts = self._read(f"table-{table}.csv").to_numpy(dtype=object)[:, -columns:]
        if texts.shape != grid.shape:
            raise ValueError(
                f"Table {table} is printed with {len(texts)} rows of {texts.shape[1]} cells, "
                f"but its grid has {rows} rows of {columns}"
            )
        return texts


def _by_name(values: Any, names: list[str]) -> np.ndarray:
    given: Mapping[str, Any] = dict(values)
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"{unknown[0]!r} is not among the quoted results being compared")
    return np.array([[given.get(name)] for name in names], dtype=float)


def _over_grid(values: Any, where: Any, grid: Grid, table: str) -> np.ndarray:
    if callable(values):
        return grid.evaluate(lambda p: values(p) if where is None or where(p) else None).to_numpy()
    array = np.asarray(values, dtype=float)
    array = array[:, None] if array.ndim == 1 else array
    if array.shape != grid.shape:
        raise ValueError(f"Table {table} has the shape {grid.shape}, not {array.shape}")
    return array if where is None else np.where(grid.evaluate(where), array, np.nan)
