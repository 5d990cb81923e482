"""The ledger: how notebooks emit its rows, and how their stored outputs are read back."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from reliabkit.book._markdown import number

COLUMNS = ["study", "table", "cell", "printed", "reproduced", "correct", "verdict", "finding"]
ROWS_TYPE = "text/vnd.reliabkit.ledger"
EQUATIONS_KEY = "reliabkit_equations"  # in the metadata of a comparison of equations
OWN_VALUES_KEY = "reliabkit_values"  # in the metadata of a table made from a reader's inputs
OWN_INPUTS_NOTE = "**This run uses your inputs, not the published ones.**"


# nbval compares an output's data but not its metadata. The last of the ledger's digits can depend
# on the processor, so the full rows travel as metadata and shorter ones as data.
LEDGER_DIGITS, CHECKED_DIGITS = 12, 7


def rows_as_text(cells: pd.DataFrame, digits: int) -> str:
    """Write ledger rows as CSV, with our values to a number of significant digits."""
    return cells.to_csv(
        columns=COLUMNS,
        header=False,
        index=False,
        float_format=lambda value: number(value, f"#.{digits}g"),
        lineterminator="\n",
    )


def outputs(notebook: Path, media_type: str, part: str = "data") -> Iterator[str]:
    """Yield the stored outputs of one media type from an executed notebook."""
    cells: list[dict[str, Any]] = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    for cell in cells:
        for output in cell.get("outputs", []):
            if media_type in output.get(part, {}):
                yield "".join(output[part][media_type])
