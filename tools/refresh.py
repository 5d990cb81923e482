"""Execute notebooks and store their outputs: ``python -m tools.refresh [NOTEBOOK ...]``.

With no argument it takes the whole book. Then it gathers the ledger and runs the pages that
read it.
"""

import sys
from pathlib import Path

import nbformat

from reliabkit.book._execute import executed
from tools.ledger import gather
from tools.tidy import tidy

ROOT = Path(__file__).resolve().parents[1]
BOOK = ROOT / "book"


def refresh(paths: list[Path]) -> None:
    """Execute notebooks in place, leaving nothing in them that changes from run to run."""
    for path, notebook in executed(paths):
        nbformat.write(tidy(notebook), path)


def main() -> None:
    """Refresh the chapters, then the ledger, then the pages at the top of the book."""
    summaries = sorted(BOOK.glob("*.ipynb"))
    named = [Path(name).resolve() for name in sys.argv[1:]] or sorted(BOOK.glob("*/*.ipynb"))
    refresh([path for path in named if path not in summaries])
    (ROOT / "data" / "ledger.csv").write_text(gather(BOOK), encoding="utf-8", newline="")
    refresh(summaries)


if __name__ == "__main__":
    main()
