"""Gather the ledger from the rows that the executed notebooks hold."""

from pathlib import Path

from reliabkit.book._ledger import COLUMNS, OWN_INPUTS_NOTE, ROWS_TYPE, outputs


def gather(book: Path) -> str:
    """Return the text of the ledger, from the executed notebooks under a folder."""
    parts = [",".join(COLUMNS) + "\n"]
    for notebook in sorted(book.glob("*/*.ipynb")):
        if any(text.startswith(OWN_INPUTS_NOTE) for text in outputs(notebook, "text/markdown")):
            raise ValueError(
                f"{notebook.name} was last run on other inputs than the published ones; "
                "run it on those again before gathering the ledger"
            )
        parts += outputs(notebook, ROWS_TYPE, "metadata")
    return "".join(parts)
