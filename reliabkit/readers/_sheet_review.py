"""Look for signs that a plant sheet was meant otherwise than it is read."""

import difflib
import re
from collections.abc import Sequence

from reliabkit._common.names import name_key, quoted
from reliabkit.markov.stage import Stage
from reliabkit.markov.stagewise import best_output
from reliabkit.readers._contents import tidy_name
from reliabkit.readers._headings import Heading, parse_unit, squash
from reliabkit.readers._rules import RULES, ruling, those
from reliabkit.readers._table import Table
from reliabkit.readers._words import concepts, pattern

_RULES = RULES["sheet"]


def review_columns(table: Table) -> None:
    """Refuse a misspelt heading, and warn of any other unread column that may matter."""
    settled = {*table.found, *table.schema.mapping, *["units"] * ("spare units" in table)}
    settled |= {field for pair in _RULES["either"] if settled & {*pair} for field in pair}
    missing = {squash(field): field for field in table.schema.fields if field not in settled}
    means = [concepts("sheet_hints", table.heading(f).words) for f in table.among("mtbf", "mttr")]
    shared = {f"has_{field}" for field in settled} | those(means=all("mean" in m for m in means))
    for heading in filter(lambda heading: heading.text, table.unused()):
        hints = concepts("sheet_hints", heading.words) - settled
        close = (missing[key] for key in difflib.get_close_matches(heading.name, missing, 3, 0.8))
        field = next((f for f in (*close, *sorted(hints)) if f in _RULES["suggested"]), "")
        gone = [v for v in heading.values if pattern("cells", "retired").fullmatch(str(v).lower())]
        traits = {*shared, *hints, *concepts("headings", heading.words), f"is_{heading.kind}"}
        traits |= those(unit=parse_unit(heading.remark), small=_small_counts(heading), retired=gone)
        traits |= {f"like_{field}"} | those(like_a_field=field)
        code = ruling(_RULES["unread"], traits, "")
        if code in ("misspelt", "spares"):
            raise table.header_error(code, text=quoted(heading.text), field=field)
        if code:
            example = ("columns", {field: heading.text}) if field else None
            table.doubt(code, column=heading.text, field=field, values=gone, option=example)


def _small_counts(heading: Heading) -> bool:
    """Tell small whole numbers, in any language, from row numbers and ranks."""
    cells = [tidy_name(value) for value in heading.values]
    numbering = heading.filled > 1 and cells == [str(n + 1) for n in range(heading.filled)]
    return all(re.fullmatch(r"1?\d", cell) for cell in cells) and not (numbering or heading.remark)


def review_stages(table: Table, stages: Sequence[Stage]) -> None:
    """Warn where an equipment list leaves it to the defaults to say how its machines work."""
    settled = {*table.found, *table.schema.mapping}
    if (best := best_output(stages)) < 1:
        table.doubt("never_full", share=float(best))
    # Whoever heads a column "units" knows the format; a quantity may mean that all must work.
    foreign = "units" in table and not table.heading("units").is_called("units")
    several = [stage.name for stage in stages if stage.units > 1]
    if foreign and several and settled.isdisjoint(["needed", "standby", "output_share"]):
        table.doubt("spares_assumed", names=several)
    single = {name_key(stage.name): stage.name for stage in stages if stage.units == 1}
    twins = [key for key in single if re.search(r"[^a-z]a$", key) and f"{key[:-1]}b" in single]
    for key in twins[:1] if settled.isdisjoint(["needed", "train"]) else ():
        table.doubt("twins", first=single[key], second=single[f"{key[:-1]}b"])
