"""Write sections for a terminal."""

import textwrap
import unicodedata
from collections.abc import Sequence

from reliabkit.cli._report.blocks import Block, Bullets, Facts, Section, Table, visible

_WIDTH = 88
_MOST_ROWS = 20


def as_text(sections: Sequence[Section]) -> str:
    """Return the summary. Plots are left out."""
    parts = []
    for section in sections:
        body = "\n\n".join(text for block in section.blocks if (text := _block(block)))
        parts += [f"{section.title}\n{textwrap.indent(body, '  ')}"] * bool(body)
    return "\n\n".join(parts)


def _block(block: Block) -> str:
    if isinstance(block, str):
        return _wrap(block)
    if isinstance(block, Bullets):
        return "\n".join(_wrap(item, "- ") for item in block.items)
    if isinstance(block, Facts):
        return _align(block.items, left=2)
    if isinstance(block, Table):
        table = _align([block.headings, *block.rows(_MOST_ROWS)], left=1)
        rest = block.length - _MOST_ROWS
        return table + f"\nAnd {rest:,} more; --json lists them all." * (rest > 0)
    return ""


def _wrap(text: str, marker: str = "") -> str:
    return textwrap.fill(
        visible(text),
        _WIDTH,
        initial_indent=marker,
        subsequent_indent=" " * len(marker),
        break_on_hyphens=False,
    )


def _align(rows: Sequence[Sequence[str]], *, left: int) -> str:
    """Set rows in columns, the first `left` of them flush left and the rest flush right."""
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [
            cell + gap if column < left else gap + cell
            for column, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    spacing = [c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf")]
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)
