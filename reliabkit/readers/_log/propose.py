"""Propose whatever a recipe leaves open."""

import contextlib
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from reliabkit.readers._log import labels
from reliabkit.readers._log.columns import Columns
from reliabkit.readers._log.judge import Judge
from reliabkit.readers._log.labels import Candidate, Rank
from reliabkit.readers._log.prepare import prepare
from reliabkit.readers._log.stops import is_timed
from reliabkit.readers._log.traits import rejudged
from reliabkit.readers._table import Table
from reliabkit.readers._words import cells
from reliabkit.readers.recipe import Recipe

_JUDGED_ROWS = 5_000


@dataclass
class Choices:
    """What the user has settled: a part of a recipe, and what a recipe has no need to say."""

    recipe: Recipe = field(default_factory=Recipe)
    denied: set[str] = field(default_factory=set)  # meanings that no column has
    rest: dict[str, str] = field(default_factory=dict)  # by column, what its other labels mean


def propose(source: Table, choices: Choices, stages: Sequence[str]) -> tuple[Recipe, Table]:
    """Return a whole recipe, and a table that holds the doubts and questions about it."""
    recipe, table = deepcopy(choices.recipe), source.copy()
    given = (replace(h, remark=recipe.units.get(h.text, h.remark)) for h in table.columns)
    table.columns = list(map(rejudged, given))
    columns = Columns(table, recipe, choices.denied)
    candidates = _candidates(columns, choices)
    columns.reserved = {c.heading.text for c in candidates if c.rank > Rank.CAUSE}
    dated = any(heading.kind == "date" for heading in table.columns)
    censoring = any(c.censors or (c.may_censor and not dated) for c in candidates)
    columns.choose_times(censoring and not candidates[0].is_state)
    columns.reserved = {c.heading.text for c in candidates if c.rank > Rank.STATE}
    columns.choose_units()
    columns.choose_equipment(stages)
    dated_lives = columns.choose_lives()
    columns.ask(flagged=any(c.may_censor for c in candidates))
    columns.reserved = set()
    columns.take("cause", columns.free())
    for column in candidates:
        labels.take_as_status(table, recipe, column)
    busy = {*recipe.columns} - {*recipe.having("label", "cause")}
    candidates = [column for column in candidates if column.heading.text not in busy]
    recipe.columns = {h.text: recipe.columns.get(h.text, "unused") for h in table.columns}
    _name_the_nameless(columns, gather=not (stages or recipe.settings.get("skip_bad_rows")))
    # What cannot be read is left for following the recipe to point out.
    with contextlib.suppress(ValueError):
        prepare(table, recipe)
        clocked = table.among("start", "end") and not dated_lives
        shape = "cycles" if "downtime" in table else "lives"
        shape = ("stops" if is_timed(table) else "moments") if clocked else shape
        lead = labels.classify(table, recipe, candidates, shape)
        sample = source.copy()
        sample.drop(~np.isin(source.places, table.places[:_JUDGED_ROWS], kind="table"))
        judge = Judge(columns, sample, lead)
        judge.shape("stop" if clocked else "life" if dated_lives else "cycle")
        if not dated_lives:
            (judge.stops if clocked else judge.cycles)()
    return recipe, table


def _candidates(columns: Columns, choices: Choices) -> list[Candidate]:
    """Interpret every column that could say what its rows record, the surest first."""
    found, chosen = [], columns.of("label", "status")
    free = [*columns.free("!named_equipment"), *columns.of("cause")]
    free = [h for h in free if "label" not in choices.denied and labels.may_hold_labels(h)]
    for heading in dict.fromkeys(chosen + free):
        if column := labels.interpret(columns.table, heading, heading in chosen):
            if rest := choices.rest.get(heading.text):
                column.change("failure", "unknown", "paperwork", to=rest)
                column.rank = Rank.CHOSEN
            given = choices.recipe.labels.get(heading.text, {})
            column.meanings |= {t: kind for t, kind in given.items() if t in column.meanings}
            found.append(column)
    kinds = "planned", "running", "idle", "other"
    return sorted(found, key=lambda c: (c.heading not in chosen, not c.having(*kinds), -c.rank))


def _name_the_nameless(columns: Columns, gather: bool) -> None:
    """Carry names down over ditto marks and merged cells, or gather the rows that have none."""
    table, recipe = columns.table, columns.recipe
    if len(columns.of("equipment")) != 1 or recipe.spellings or "fill_down" in recipe.settings:
        return
    (heading,) = columns.of("equipment")
    blank, dittos = table.blank(heading, [""]), table.blank(heading, cells("ditto"))
    merged = blank.sum() > max(1, len(blank) / 3) and table[heading][~blank].is_unique
    if (filled := (blank & merged) | dittos).any() and not filled[0]:
        recipe.settings["fill_down"] = [heading.text]
        if dittos.any():
            recipe.spellings[heading.text] = dict.fromkeys(table[heading][dittos], "")
        table.doubt("filled_down", blank | dittos, column=heading.text)
    elif gather and blank.any() and len(heading.values) > 1:
        trial = table.copy()
        with contextlib.suppress(ValueError):
            prepare(trial, recipe)  # a row of totals has no name either
        if (nameless := trial.blank(heading, [""])).any():
            recipe.spellings[heading.text] = {"": "Unnamed"}
            rows = np.isin(table.places, trial.places[nameless])
            table.doubt("nameless", rows, column=heading.text, name="Unnamed")
