"""Propose which column tells failures from other rows, and a class for each of its labels.

Until the last step a label may also be "unknown", "paperwork" (an order's progress) or "other" (no
failure, and otherwise whatever the shape of the log suggests). That shape is "stops", "moments",
"cycles" or "lives".
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from reliabkit._common.names import quoted
from reliabkit.readers._contents import key_of, tidy_name
from reliabkit.readers._headings import Heading
from reliabkit.readers._rules import RULES, ruling, those
from reliabkit.readers._table import Table
from reliabkit.readers._words import cells, concepts, pattern, unaccented, words_of
from reliabkit.readers.recipe import Recipe

FEW, MANY = 12, 200  # distinct values: of an unnamed column of codes, and of any such column
_SPELT = r"[^\W\d]{4}"  # a word, rather than a code
_SILENT = "unknown", "paperwork", "skipped"  # meanings that do not say whether a machine failed


class Rank(IntEnum):
    """How surely a column says what its rows record."""

    CAUSE, STATE, TYPE, FLAG, CHOSEN = range(5)


@dataclass
class Candidate:
    """A column that may say what its rows record."""

    heading: Heading
    meanings: dict[str, str]
    rank: Rank

    def having(self, *meanings: str) -> list[str]:
        """List the labels that have one of some meanings."""
        return [label for label, meaning in self.meanings.items() if meaning in meanings]

    def change(self, *meanings: str, to: str) -> None:
        """Give another meaning to the labels that have one of some meanings."""
        self.meanings |= dict.fromkeys(self.having(*meanings), to)

    @property
    def censors(self) -> bool:
        """Whether it speaks of censoring in so many words."""
        worded = any(says(label, "censored") for label in self.having("running"))
        return worded or self.heading.means("censoring")

    @property
    def may_censor(self) -> bool:
        """Whether it could mark the lives that had not ended."""
        others = self.having("running", "other") or 1 < len(self.having("unknown")) < 4
        return self.rank > Rank.CAUSE and bool(others or self.censors)

    @property
    def is_state(self) -> bool:
        """Whether it holds a machine's states, rather than marking unfinished times."""
        failed = any(label.lower().startswith("fail") for label in self.having("failure"))
        worded = self.rank < Rank.FLAG and not (failed and len(self.meanings) < 3)
        running = [label for label in self.having("running") if not says(label, "ended")]
        return worded and bool(running) and not self.censors

    def rows(self, table: Table, *meanings: str) -> np.ndarray:
        """Mark the rows whose label has one of some meanings."""
        return table.labels(self.heading).isin(self.having(*meanings))


def says(label: str, *entries: str) -> bool:
    """Tell whether a label has a word of any of these entries of the vocabulary."""
    return not concepts("labels", words_of(label)).isdisjoint(entries)


def meaning_of(label: str, without: Collection[str] = ()) -> str:
    """Say what one label means by itself."""
    return ruling(RULES["labels"], concepts("labels", words_of(label)) - {*without}, "unknown")


def plainly_planned(label: str) -> bool:
    """Tell "Planned maintenance" from a cause such as "lubrication", or "found during PM"."""
    opening = pattern("labels", "planned", "preventive", "planned_after")
    if not opening.match(unaccented(label[:40]).replace("_", " ").lstrip("([ ")):
        return False  # quickly, since free text has a label for every row
    rest = opening.sub("", words_of(label), count=1).strip()
    goes_on = pattern("labels", "planned", "preventive", "activity", "filler").match(rest)
    return bool(goes_on or not rest) and meaning_of(label) == "planned"


def may_be_no_failure(cause: str) -> bool:
    """Tell whether a cause sounds like planned or idle time, or like a loss that is no stop."""
    words = words_of(cause)
    if len(words.split()) > 3:  # a description, which may only mention such things
        words = pattern("labels", "aside").split(words_of(re.split("[;(]", cause)[0]))[0]
    return says(words, "no_failure", "negated") or meaning_of(words) in ("planned", "idle")


def _in_company(heading: Heading, labels: Sequence[str]) -> list[str]:
    """Read a column of types or states, where some words take their sense from their company."""
    keys, meanings = list(map(key_of, labels)), list(map(meaning_of, labels))
    if "f" in keys and set(keys) <= {*"fscr", ""}:
        return [{"f": "failure", "": "unknown"}.get(key, "running") for key in keys]
    own = [concepts("labels", words_of(t)) | those(plain=plainly_planned(t)) for t in labels]
    shared = {f"beside_{trait}" for traits in own for trait in traits}
    shared |= those(failing="failure" in meanings, censoring=heading.means("censoring"))
    for rules in RULES["company"], RULES["in_context"]:
        pairs = zip(own, meanings, strict=True)
        meanings = [ruling(rules, traits | shared | {f"is_{m}"}, m) for traits, m in pairs]
        shared |= those(
            states="running" in meanings,
            progress="paperwork" in meanings and heading.means("status"),
            jobs="failing" in shared or "running" in meanings or heading.means("work"),
        )
    return meanings


def is_yes_or_no(keys: Collection[str]) -> bool:
    """Tell whether some values are those of a flag."""
    return any(keys) and set(keys) <= cells("yes") | cells("no") | {""}


def _as_flag(heading: Heading, keys: Sequence[str]) -> list[str] | None:
    """Read yes and no by a heading such as "Planned?" or "Status (1 = failed)", if it is one."""
    stated = [(k, meaning_of(text)) for k, text in re.findall(r"(\w) ?= ?(\D\w+)", heading.text)]
    if legend := {key_of(key): meaning for key, meaning in stated if meaning not in _SILENT[:2]}:
        rest = "other" if "failure" in legend.values() else "failure"
        return [legend.get(key, rest) for key in keys]
    core = " ".join(pattern("flags", "filler").sub("", heading.words).split())
    whole = [entry for entry in concepts("flags", core) if pattern("flags", entry).fullmatch(core)]
    senses = ruling(RULES["flags"], whole, None)
    return senses and [senses[key not in cells("yes")] for key in keys]


def _is_signal(heading: Heading) -> bool:
    """Tell a historian's column of ones and zeros."""
    keys = {key_of(tidy_name(value)) for value in heading.values[:3]}
    return heading.means("signal") and keys == {"0", "1"}


def _all_known(heading: Heading, labels: Sequence[str]) -> bool:
    """Tell a column of types or states by its contents alone."""
    if heading.kind != "text" or len(labels) > FEW or "am" in map(key_of, labels):
        return False
    filled = [label for label in labels if key_of(label) not in ("", key_of(heading.text))]
    meanings, keys = _in_company(heading, filled), set(map(key_of, filled))
    sure = any(re.search(rf"{_SPELT}|^pm0|^f$", key) for key in keys) or keys >= {"cm", "pm"}
    return sure and "failure" in meanings and 4 * meanings.count("unknown") <= len(meanings)


def may_hold_labels(heading: Heading) -> bool:
    """Tell whether a column could say what its rows record."""
    if heading.kind not in ("text", "number", "empty") or heading.means("not_label"):
        return False
    flag = concepts("flags", heading.words) - {"filler"} or _is_signal(heading)
    if flag or heading.means("type", "state", "reason"):
        return len(heading.values) < MANY or heading.kind == "text"
    labels = [tidy_name(value) for value in heading.values[:MANY]]
    if heading.means("cause"):
        return any(map(may_be_no_failure, labels))
    # PM 1 may be a paper machine, and PM someone's initials.
    planned = any(plainly_planned(label) for label in labels if re.search(_SPELT, label))
    named = heading.means("machine", "kind_of_machine", "part", "place")
    return not named and (planned or _all_known(heading, labels))


def interpret(table: Table, heading: Heading, chosen: bool) -> Candidate | None:
    """Give each label of a column its meaning; None if the column has nothing to say."""
    labels = list(table.labels(heading).categories)
    keys = [key_of(label) for label in labels[:MANY]]
    real = [key for key in keys if key != key_of(heading.text)]  # headings may be repeated
    cause = heading.means("cause", "reason") and not heading.means("work", "of_a_stop")
    flag = len(real) < 9 and (is_yes_or_no(real) or "=" in heading.text) and _as_flag(heading, keys)
    if flag:
        return Candidate(heading, dict(zip(labels, flag, strict=True)), Rank.FLAG)
    named = (heading.means("state") and not cause) or _is_signal(heading)
    known = _all_known(heading, labels) and (not cause or "running" in map(meaning_of, labels))
    rank = Rank.STATE if named or known else Rank.CAUSE
    rank = Rank.TYPE if heading.means("type") and not cause else rank
    rank = max(rank, Rank(chosen)) if len(labels) < MANY else Rank.CAUSE
    numeric = heading.kind == "number" and not (rank and len(real) < FEW)
    if not chosen and (not any(real) or "am" in real or numeric):
        return None
    if rank:
        meanings = _in_company(heading, labels)
    else:
        meanings = ["planned" if plainly_planned(label) else "unknown" for label in labels]
    return Candidate(heading, dict(zip(labels, meanings, strict=True)), rank)


def take_as_status(table: Table, recipe: Recipe, column: Candidate) -> None:
    """List an order's progress, which may have no cancellation this month and one the next."""
    name, meanings = column.heading.text, column.meanings
    if column.rank > Rank.CAUSE and set(meanings.values()) <= {"paperwork", "skipped"}:
        recipe.columns.setdefault(name, "status")
    if name in recipe.having("status"):
        given = recipe.labels.get(name, {})
        kinds = {label: "skipped" if meanings[label] == "skipped" else "kept" for label in meanings}
        recipe.labels[name] = kinds | given
        new = [t for t in kinds if key_of(t) not in ("", key_of(name)) and t not in given]
        if column.rank < Rank.FLAG and (odd := [t for t in new if meaning_of(t) == "unknown"]):
            table.doubt("unknown_status", column=name, labels=odd)


def classify(
    table: Table, recipe: Recipe, candidates: Sequence[Candidate], shape: str
) -> Candidate | None:
    """Put the labels of the column that says most in the recipe, and return that column."""
    for column in candidates:
        if column.having("skipped") and column.heading.text not in recipe.having("label"):
            recipe.exclude.setdefault(column.heading.text, []).extend(column.having("skipped"))
            table.drop(column.rows(table, "skipped"))
    for column in candidates:
        _fit_to_shape(table, column, shape)
    chosen = [column for column in candidates if column.heading.text in recipe.having("label")]
    telling = [column for column in candidates if set(column.meanings.values()) - {*_SILENT}]
    coded = [column for column in candidates if column.rank > Rank.CAUSE and _unsure(column)]
    # One label throughout, such as "Trip", says less than codes that are not understood.
    weak = telling and telling[0].rank < Rank.TYPE and len(telling[0].meanings) < 2
    used = chosen or (coded + telling if weak else telling + coded)[:1]
    for column in used:
        _adopt(table, recipe, column, shape)
    for column in candidates:
        if column not in used:
            _check_against(table, column, used[0] if used else None)
    return used[0] if used else None


def _fit_to_shape(table: Table, column: Candidate, shape: str) -> None:
    """Keep the labels that are left, and settle those whose meaning depends on the log's shape."""
    column.meanings = {t: column.meanings[t] for t in table.labels(column.heading).categories}
    running, stopped = column.having("running"), column.having("failure", "unknown")
    worded = column.rank < Rank.FLAG or (column.rank == Rank.FLAG and not stopped)
    if running and worded and not column.censors:
        # "Running" may be the machine's state today, beside a stop that is long over.
        both = "uptime" in table and "downtime" in table
        repaired = both and (column.rows(table, "running") & ~table.nought("downtime")).any()
        if repaired or (shape in ("stops", "moments") and not stopped):
            column.change("running", "failure", "idle", to="paperwork")
    work = column.heading.means("type", "cause", "reason", "work")
    traits = those(work=work, chosen=column.rank == Rank.CHOSEN)
    traits |= those(runs="uptime" in table, states=running) | {shape}
    column.change("other", to=ruling(RULES["other"], traits, "idle"))


def _unsure(column: Candidate) -> list[str]:
    """List the labels that would count as failures only because nothing says otherwise."""
    unknown = [label for label in column.having("unknown")[:MANY] if key_of(label)]
    # Causes are no doubt failures, unless they sound otherwise or stand among other kinds of row.
    odd = [label for label in unknown if may_be_no_failure(label)]
    among_others = len(column.meanings) < (3 * FEW if column.having("planned") else FEW * bool(odd))
    varied = len(column.meanings) > 1 or column.heading.means("work")
    if varied and (column.rank > Rank.CAUSE or among_others):
        odd += [t for t in unknown if not says(t, "damage", "breakdown", "down", "corrective")]
    # Where some kinds of row are in doubt, one that merely sounds like damage is a guess too.
    return list(dict.fromkeys(odd + unknown if odd and column.rank > Rank.CAUSE else odd))


def _adopt(table: Table, recipe: Recipe, column: Candidate, shape: str) -> None:
    """Put a column's labels in the recipe, and doubt those that were guessed."""
    name, given = column.heading.text, dict(recipe.labels.get(column.heading.text, {}))
    recipe.columns[name] = "label and cause" if name in recipe.having("cause") else "label"
    classes = {t: "failure" if m in _SILENT[:2] else m for t, m in column.meanings.items()}
    if len(classes) >= MANY:  # free text, which cannot be listed
        recipe.patterns.setdefault(name, {"*": "failure"})
        classes = {label: kind for label, kind in classes.items() if kind != "failure"}
    blank = [label for label in column.having("unknown") if not key_of(label)]
    stateless = blank if column.having("running") and shape != "stops" else []
    recipe.labels[name] = classes | dict.fromkeys(stateless, "skipped") | given
    unknown = [label for label in column.having("unknown") if label not in (*blank, *given)]
    short = all(len(key_of(t)) == 1 for t in unknown) or is_yes_or_no([*map(key_of, unknown)])
    censoring = shape == "lives" or (shape == "cycles" and column.censors)
    flag = censoring or (shape == "moments" and short and (column.rank != Rank.TYPE))
    if flag and 1 < len(unknown) == len(classes) - len(blank) <= 2 + (short and shape == "lives"):
        likeliest_first = sorted(unknown, reverse=censoring and not column.censors)
        answers = {f"{quoted(label)} marks a failure": {name: label} for label in likeliest_first}
        what = "censoring flag" if censoring else "state"
        problem = table.say("which_failure", text=quoted(name), what=what)
        table.ask(problem, "failures", answers)
        if not short or column.rank > Rank.STATE:
            table.ask(problem, "columns", {"every row is a failure": {"type": ""}})
    known = column.having("failure", "planned")[:MANY] if column.rank < Rank.FLAG else []
    blank *= column.rank == Rank.TYPE and bool(column.having("planned"))
    doubted = {"unknown_label": _unsure(column) + blank, "no_state": stateless}
    for label in known:
        own = concepts("labels", words_of(label))
        own |= those(beside_emergency=any(says(other, "emergency_code") for other in known))
        own |= those(only_a_code=meaning_of(label, ["failure_code", "planned_code"]) == "unknown")
        if code := ruling(RULES["guessed"], own, ""):
            doubted.setdefault(code, []).append(label)
    for code, labels in doubted.items():
        if labels := [label for label in labels if label not in given]:
            table.doubt(code, column=name, labels=labels, option=("failures", {name: "VALUE"}))


def _check_against(table: Table, column: Candidate, lead: Candidate | None) -> None:
    """Doubt the failures that a column which is not followed would deny."""
    name, failed = column.heading.text, np.ones(len(table), dtype=bool)
    if lead:
        failed = lead.rows(table, "failure", *_SILENT)
        # That a machine was down does not deny that the work was planned.
        differing = failed & column.rows(table, "planned", "running", "idle")
        differing |= ~failed & column.rows(table, "failure") & (column.rank > Rank.STATE)
        facts = {"column": lead.heading.text, "other": name, "option": ("columns", {"type": name})}
        table.doubt("labels_disagree", differing, np.nan, **facts)
    # A stop that was not planned need not be a breakdown.
    if not lead or (lead.rank < Rank.TYPE and not lead.censors) or lead.heading.means("planning"):
        counted = set(table.labels(column.heading)[failed].unique())
        if any(map(may_be_no_failure, labels := [t for t in _unsure(column) if t in counted])):
            example = "planned", {name: "VALUE"}
            table.doubt("unknown_cause", column=name, labels=labels, option=example)
