"""Write sections as one HTML page that needs no other file and runs no script."""

import base64
import html
import io
import warnings
from collections.abc import Sequence
from typing import Any

from reliabkit import __version__
from reliabkit.cli._report.blocks import Block, Bullets, Facts, Plot, Section, Table, visible
from reliabkit.errors import AccuracyError, TooLargeError

_MOST_ROWS = 250
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { margin-bottom: 0; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; font-size: 1.25rem; }
dl { display: grid; grid-template-columns: fit-content(45%) 1fr; gap: .2rem 1.5rem; }
dd { margin: 0; }
.lead p { font-size: 1.15em; margin: .6rem 0; }
.lead p:first-of-type { font-size: 1em; color: #555; }
.warning { border-left: 4px solid #E69F00; background: #fff8e8;
           padding: .1rem 1rem; margin-top: 1.5rem; }
.warning h2 { margin-top: .6rem; border: 0; }
ul { padding-left: 1.2rem; }
.table { overflow: auto; max-height: 36rem; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e4e4e4; }
td { white-space: nowrap; }
th:first-child { text-align: left; }
thead th { position: sticky; top: 0; background: #f2f2f2; }
tbody th { font-weight: 400; }
figure { margin: 1.5rem 0; text-align: center; break-inside: avoid; }
img { max-width: 100%; }
figcaption, header p, footer { color: #555; font-size: .9rem; }
footer { margin-top: 2.5rem; }
@media (max-width: 36rem) {
  body { font-size: 14px; padding: 0 .6rem; }
  table { font-size: 11px; }
  th, td { padding: .25rem .2rem; }
  td { white-space: normal; }
  .table { max-height: none; }
}
@media print { .table { max-height: none; overflow: visible; } }
"""


def as_html(sections: Sequence[Section], sources: Sequence[str]) -> str:
    """Return the report on the files named in `sources`."""
    body = "\n".join(
        f'<section class="{section.tone}">\n<h2>{_text(section.title)}</h2>\n'
        + "\n".join(map(_block, section.blocks))
        + "\n</section>"
        for section in sections
    )
    files = _text(" and ".join(sources))
    return f"""<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>Availability report: {files}</title>
<style>{_CSS}</style>
</head>
<body>
<header><h1>Availability report</h1><p>From {files}</p></header>
<main>
{body}
</main>
<footer>Made with reliabkit {__version__}.</footer>
</body>
</html>
"""


def _text(text: str) -> str:
    return html.escape(visible(text))


def _block(block: Block) -> str:
    if isinstance(block, Facts):
        pairs = (f"<dt>{_text(label)}</dt><dd>{_text(value)}</dd>" for label, value in block.items)
        return f"<dl>{''.join(pairs)}</dl>"
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in block.items)}</ul>"
    if isinstance(block, Table):
        return _table(block)
    if isinstance(block, Plot):
        return _plot(block)
    return f"<p>{_text(block)}</p>"


def _table(table: Table) -> str:
    head = "".join(f'<th scope="col">{_text(heading)}</th>' for heading in table.headings)
    rows = "\n".join(
        f'<tr><th scope="row">{_text(name)}</th>'
        + "".join(f"<td>{_text(cell)}</td>" for cell in cells)
        + "</tr>"
        for name, *cells in table.rows(_MOST_ROWS)
    )
    rest = f"And {table.length - _MOST_ROWS:,} more." * (table.length > _MOST_ROWS)
    return (
        f'<div class="table" tabindex="0"><table>\n<thead><tr>{head}</tr></thead>\n'
        f"<tbody>\n{rows}\n</tbody></table></div>{_block(rest) if rest else ''}"
    )


def _plot(plot: Plot) -> str:
    import matplotlib as mpl

    from reliabkit._common.style import STYLE

    drawing = io.StringIO()
    # Lettering is left to the browser, whose fonts cover scripts that matplotlib's do not.
    settings: dict[Any, Any] = {**STYLE, "svg.fonttype": "none", "svg.hashsalt": "reliabkit"}
    with mpl.rc_context(settings), warnings.catch_warnings():
        # A log's own warnings are in the report already, and the rest are about fonts.
        warnings.simplefilter("ignore", UserWarning)
        try:
            plot.draw().savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
        except (TooLargeError, AccuracyError) as error:
            return _block(f"A figure is left out: {error}")
    # A control character in a name would make the drawing invalid XML.
    svg = "\n".join(map(visible, drawing.getvalue().split("\n")))
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
    caption = _text(plot.caption)
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )
