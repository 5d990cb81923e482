"""A study's inputs file: its rates, the grids of its tables, and its fingerprint."""

import hashlib
import itertools
import json
import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reliabkit.book._markdown import label

FINGERPRINT_KEY = "published_fingerprint"


class Parameters(Mapping[str, Any]):
    """Read-only named values, reached by key or as attributes.

    In a function that fills a table, ``row`` and ``column`` are the cell's position, from 0.
    ``names`` gives values a second, plain name; iteration yields only the first.

    >>> rates = Parameters({"alpha": 0.01, "beta": 0.5}, names={"pump_failure": "alpha"})
    >>> rates.replace(pump_failure=0.02).alpha, rates["alpha"]
    (0.02, 0.01)
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        *,
        row: int = 0,
        column: int = 0,
        names: Mapping[str, str] | None = None,
    ) -> None:
        self._values, self._names = dict(values), dict(names or {})
        self.row, self.column = row, column

    def replace(self, **changes: Any) -> "Parameters":
        """Return a copy with some values changed or added."""
        values = self._values | {self._names.get(name, name): v for name, v in changes.items()}
        return Parameters(values, row=self.row, column=self.column, names=self._names)

    def __getitem__(self, name: str) -> Any:
        return self._values[self._names.get(name, name)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"the inputs give no value for {name!r}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Parameters({self._values})"


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file as an editor saved it, with or without a byte-order mark."""
    raw = path.read_bytes()
    try:
        utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError as error:
        raise ValueError(f"{path.name} is not UTF-8 text: save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path.name} is not valid TOML: {error}") from error


def fingerprint(inputs: Mapping[str, Any]) -> str:
    """Hash the values of an inputs file, whatever its comments and layout."""
    values = {key: value for key, value in inputs.items() if key != FINGERPRINT_KEY}
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:16]


def overlay(published: dict[str, Any], own: dict[str, Any], file: str) -> dict[str, Any]:
    """Lay a reader's inputs over the published ones; a misspelt name is an error."""
    if not any(values != {} for values in own.values()):
        raise ValueError(f"{file} sets no inputs; it needs a section such as [rates] with values")
    merged = dict(published)
    for section, values in own.items():
        if section not in published:
            raise ValueError(
                f"{file}: unknown entry {section!r}; expected one of {list(published)}"
            )
        if not isinstance(published[section], dict):
            merged[section] = values
            continue
        if not isinstance(values, dict):
            raise ValueError(f"{file}: {section!r} must be a section, headed [{section}]")
        if unknown := [name for name in values if name not in published[section]]:
            raise ValueError(
                f"{file}: unknown name {unknown[0]!r} in [{section}]; "
                f"expected one of {list(published[section])}"
            )
        merged[section] = published[section] | values
    for name, value in own.get("rates", {}).items():
        if _is_amount(published["rates"][name]) and not _is_amount(value):
            raise ValueError(f"{file}: {name} must be a number, zero or more, not {value!r}")
    return merged


def with_changes(
    inputs: dict[str, Any], changes: Mapping[str, Any], names: Mapping[str, str]
) -> dict[str, Any]:
    """Change some rates, each given by its plain name or by the source's."""
    if not isinstance(changes, Mapping):
        raise ValueError(f'changes must look like {{"name": 0.01}}, not {changes!r}')
    rates = dict(inputs.get("rates", {}))
    for name, value in changes.items():
        source_name = names.get(name, name)
        if source_name not in rates:
            known = [*names, *(other for other in rates if other not in names.values())]
            raise ValueError(f"changes: there is no rate {name!r}; choose from {', '.join(known)}")
        if _is_amount(rates[source_name]) and not _is_amount(value):
            raise ValueError(f"changes: {name} must be a number, zero or more, not {value!r}")
        rates[source_name] = value
    return inputs | {"rates": rates}


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


class Grid:
    """The rows and columns of one table, and the parameters of each of its cells."""

    def __init__(
        self,
        rates: Mapping[str, Any],
        layout: Mapping[str, Any],
        names: Mapping[str, str] | None = None,
    ) -> None:
        if unknown := set(layout) - {"fixed", "rows", "columns"}:
            raise ValueError(f"a table has fixed, rows and columns, not {min(unknown)!r}")
        self._base = {**rates, **_untie(layout.get("fixed", {}))}
        self._names = names
        self.rows = _settings(layout.get("rows", {}))
        self.columns = _settings(layout.get("columns", {}))
        self.shape = len(self.rows), len(self.columns)

    def evaluate(self, function: Callable[[Parameters], Any]) -> pd.DataFrame:
        """Fill the table with a function's values; ``None`` leaves a cell empty."""
        values = [function(self._cell(row, column)) for row, column in np.ndindex(self.shape)]
        numbers = [math.nan if value is None else float(value) for value in values]
        return self.frame(np.reshape(numbers, self.shape))

    def _cell(self, row: int, column: int) -> Parameters:
        values = self._base | _untie(self.rows[row]) | _untie(self.columns[column])
        return Parameters(values, row=row, column=column, names=self._names)

    def frame(self, values: Any) -> pd.DataFrame:
        """Put the table's labels on an array of its shape."""
        return pd.DataFrame(values, index=_index(self.rows), columns=_index(self.columns))

    def cell_names(self) -> list[str]:
        """Name each cell in words, row by row."""
        return [
            "; ".join(filter(None, (_words(row), _words(column))))
            for row, column in itertools.product(self.rows, self.columns)
        ]


def _settings(axis: Any) -> list[dict[str, Any]]:
    if isinstance(axis, list):
        return axis
    for name, values in axis.items():
        if not isinstance(values, list) or not values:
            raise ValueError(f"the table's {name} must be a list of values, not {values!r}")
    return [dict(zip(axis, values, strict=True)) for values in itertools.product(*axis.values())]


def _untie(setting: Mapping[str, Any]) -> dict[str, Any]:
    return {name.strip(): value for key, value in setting.items() for name in key.split("=")}


def _heading(key: str) -> str:
    return " = ".join(name.strip() for name in key.split("="))


def _words(setting: Mapping[str, Any]) -> str:
    return ", ".join(
        value
        if isinstance(value, str) and key == "quantity"
        else f"{_heading(key)} = {label(value)}"
        for key, value in setting.items()
    )


def _index(settings: list[dict[str, Any]]) -> pd.Index:
    keys = list(settings[0])
    if not keys or any(list(setting) != keys for setting in settings):
        return pd.Index([_words(setting) or "value" for setting in settings])
    labels = [tuple(setting.values()) for setting in settings]
    if len(keys) == 1:
        return pd.Index([only for (only,) in labels], name=_heading(keys[0]))
    return pd.MultiIndex.from_tuples(labels, names=[_heading(key) for key in keys])
