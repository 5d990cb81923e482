"""A table's cells, with enough of their origin to point at any one, and what is said of them."""

import copy
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from reliabkit._common.doubts import Doubt
from reliabkit._common.names import listed, name_key, quoted
from reliabkit._common.reading import Reading
from reliabkit.errors import InputError
from reliabkit.readers import _errors as errors
from reliabkit.readers._contents import BLANKS, tidy_name
from reliabkit.readers._headings import Heading, Schema
from reliabkit.readers._words import pattern, words_of

Result = TypeVar("Result")
Column = str | Heading  # a field stands for its column


@dataclass
class Table:
    """Cells by column. Text is stripped, an empty cell is ``""``, and others keep their type."""

    name: str
    schema: Schema
    columns: list[Heading]
    load: Callable[[Heading, int], pd.Series]  # gives at least so many of a column's first cells
    rows: pd.Index  # the numbers or labels by which the user knows them
    places: np.ndarray  # among those rows, of the ones that have not been left out
    header_row: int | None = None
    separator: str = ""
    guesses: Sequence[str] = ()  # at its encoding, the one that was used first
    found: dict[str, list[Heading]] = field(default_factory=dict)  # the columns of each field
    cells: dict[int, pd.Series] = field(default_factory=dict)  # of the columns loaded so far
    uses: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # notes that deserve a warning
    doubts: list[Doubt] = field(default_factory=list)
    counted: dict[str, int] = field(default_factory=dict)  # rows that are not stops, by kind
    merged: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, int] = field(default_factory=dict)
    faults: list[errors.Fault] = field(default_factory=list)
    questions: dict[str, list[errors.Answer]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def __getitem__(self, column: Column) -> pd.Series:
        heading = self.heading(column)
        if heading.position not in self.cells:
            cells = self.load(heading, self.places.max(initial=0) + 1)
            self.cells[heading.position] = cells.iloc[self.places].reset_index(drop=True)
        return self.cells[heading.position]

    def among(self, *names: str) -> list[str]:
        """List those of some fields that have a column."""
        return [name for name in names if name in self.found]

    def headed(self, texts: Collection[str]) -> list[Heading]:
        """List the columns that have one of some headings."""
        return [heading for heading in self.columns if heading.text in texts]

    def unused(self) -> list[Heading]:
        """List the columns that have no use so far."""
        used = {h.position for headings in self.found.values() for h in headings} | set(self.uses)
        return [h for h in self.columns if h.position not in used and (h.text or h.filled)]

    def heading(self, name: Column) -> Heading:
        """Return a field's heading. Among several it asks, and goes on with the first."""
        if isinstance(name, Heading):
            return name
        if name not in self:
            raise self.header_error("no_field", field=name)
        if len(self.found[name]) > 1:
            self.ask_which(name, self.found[name])
            self.found[name] = self.found[name][:1]
        return self.found[name][0]

    def column(self, text: str) -> Heading:
        """Return the column that the user names, by its heading or by its field."""
        named = [h for h in self.columns if h.text == text] or self.found.get(text, [])
        for heading in named or [h for h in self.columns if h.is_called(text)]:
            return heading
        raise self.header_error("no_column", text=quoted(text))

    def blank(self, column: Column, words: Collection[str] = BLANKS) -> np.ndarray:
        """Mark the cells of a column that hold nothing, or else one of `words`."""
        if (cells := self[column]).dtype != object:
            return cells.isna().to_numpy() & ("" in words)
        spellings = {form for w in words for form in (w, w.upper(), w.title(), w.capitalize())}
        return cells.isin(spellings | ({"NaN", "NaT"} if "nan" in words else set())).to_numpy()

    def nought(self, column: Column) -> np.ndarray:
        """Mark the cells that hold nothing or zero."""
        return self.blank(column, BLANKS | {"0", "0.0", "0,0"}) | (self[column] == 0).to_numpy()

    def labels(self, column: Column) -> pd.Categorical:
        """Return a column as text, with its categories in the order in which they first come."""
        codes, cells = pd.factorize(self[column])  # -1, which picks the last text, if missing
        return _categorical(codes, [*map(tidy_name, cells.tolist()), *[""] * (-1 in codes)])

    def each(self, column: Column, read: Callable[[str], Any]) -> np.ndarray:
        """Read every cell of a column as text, though each distinct one only once."""
        return np.asarray(self.labels(column).map(read, na_action=None))

    def names(self, column: Column) -> pd.Categorical:
        """Read a column of names, giving those that differ only in case or spacing one spelling."""
        labels, usual = self.labels(column), dict[str, str]()
        self.refuse(column, labels == "", "no_name")
        # A doubtful encoding matters only where it reaches a name.
        if self.guesses[1:] and not (plain := self.each(column, str.isascii)).all():
            raw = labels[plain.argmin()].encode(self.guesses[0], "replace")
            texts = {page: quoted(raw.decode(page, "replace")) for page in self.guesses}
            problem = self.about(column, int(plain.argmin()), "which_encoding")
            self.ask(problem, "encoding", {f"it reads {texts[page]}": page for page in texts})
        given = labels.categories.to_numpy()
        commonest_first = given[np.argsort(-np.bincount(labels.codes), kind="stable")]
        spelt = {text: usual.setdefault(name_key(text), text) for text in commonest_first}
        if not (others := [text for text in given if spelt[text] != text]):
            return labels
        facts = {"other": quoted(others[0]), "usual": quoted(spelt[others[0]])}
        self.notes.append(self.say("respelt", count=len(others), **facts))
        return _categorical(labels.codes, [spelt[text] for text in given])

    def copy(self, rows: int | None = None) -> Self:
        """Return a table, or its first rows, that can be changed without changing this one."""
        table = copy.copy(self)
        vars(table).update({k: v.copy() for k, v in vars(self).items() if type(v) in (list, dict)})
        table.drop(np.arange(len(self)) >= (rows or len(self)))
        return table

    def drop(self, unwanted: np.ndarray, why: str = "") -> None:
        """Leave rows out, and count them under `why`."""
        if unwanted.any():
            if why:
                first = self.rows[self.places[unwanted.argmax()]]
                self.skipped[f"{why}, skipped (from row {first})"] = int(unwanted.sum())
            self.cells = {at: c[~unwanted].reset_index(drop=True) for at, c in self.cells.items()}
            self.places = self.places[~unwanted]

    def trim(self, columns: Sequence[Column]) -> None:
        """Take out repeated headings, totals, and rows with nothing in the columns read."""
        first, *others = map(self.heading, columns)
        nothing = self.blank(first, ["", "-"] if others else BLANKS)
        for heading in others if nothing.any() else ():
            nothing = nothing & self.blank(heading)
        self.drop(nothing, "Rows with nothing in the columns read")
        if (repeats := self[first].isin([first.text])).any():
            last = [first, *others][-1]
            self.drop((repeats & self[last].isin([last.text])).to_numpy(), "Repeated headings")
        (nameless := self.copy()).drop(~self.blank(first, [""]))
        # With no name in the row, the word may stand in another column.
        elsewhere = [nameless._totals(heading) for heading in self.columns if len(nameless)]
        totals = np.concatenate([self._totals(first), *elsewhere])
        self.drop(np.isin(self.places, totals), "Rows of totals")
        if not len(self):
            raise self.header_error("no_rows")

    def _totals(self, heading: Heading) -> np.ndarray:
        """Return the places of the rows that a column marks as totals or subtotals."""
        # Among dates, one that is passed over is refused; among names it would be a machine.
        distinct, most = self[heading].unique(), 1_000 if heading.kind == "date" else 20_000
        words = {c: words_of(c) for c in (*distinct[:most], *distinct[-100:]) if isinstance(c, str)}
        totals = [cell for cell in words if pattern("cells", "total").search(words[cell])]
        if heading.kind != "date":  # "Kiln total" is one, but "Total flow meter" is a machine
            marks, names = pattern("cells", "total", "of_total"), {"", *words.values()}
            totals = [cell for cell in totals if marks.sub("", words[cell]).strip() in names]
        return self.places[self[heading].isin(totals)]

    def say(self, code: str, **facts: Any) -> str:
        """Put a message about this table into words."""
        headings = listed([heading.text for heading in self.columns if heading.text], 500)
        return errors.say(code, self.schema.kind, headings=headings, **facts)

    def error(self, code: str, **facts: Any) -> InputError:
        """Return an error about the table as a whole."""
        return InputError(f"{self.name}: {self.say(code, **facts)}.")

    def header_error(self, code: str, column: Column | None = None, **facts: Any) -> InputError:
        """Return an error about the headings, or about one of them."""
        row = f", row {self.header_row}" if self.header_row else ""
        place = f", column {quoted(self.heading(column).text)}" if column else ""
        return InputError(f"{self.name}{row}{place}: {self.say(code, **facts)}.")

    def about(self, column: Column | None, position: int, code: str, **facts: Any) -> str:
        """Say something of a row, or of one of its cells."""
        row = f"row {self.rows[self.places[position]]}"
        if column is None:
            return f"{row}: {self.say(code, **facts)}"
        cell, heading = self[column].iloc[position], quoted(self.heading(column).text)
        if isinstance(cell, str) and cell.startswith("=") and column != self.schema.fields[0]:
            code = "formula"
        return f"{row}, column {heading}: {self.say(code, cell=quoted(cell), **facts)}"

    def refuse(self, column: Column | None, bad: Any, code: str, **facts: Any) -> None:
        """Mark rows as bad. Reading goes on, so that `settle` can report them all at once."""
        at = np.flatnonzero(bad)
        for fault in self.faults:
            at = at[~np.isin(self.places[at], fault.places)]
        if len(at):
            told = [self.about(column, position, code, **facts) for position in at[: errors.QUOTED]]
            self.faults.append(errors.Fault(self.places[at], told, code not in errors.MISREAD))

    def ask(self, problem: str, keyword: str, values: dict[str, Any]) -> None:
        """Note a question, with an option's value for each thing that the user may mean."""
        answers = [errors.Answer(each, keyword, values[each], self.schema.kind) for each in values]
        if answers not in self.questions.values():
            self.questions[problem] = self.questions.get(problem, []) + answers

    def ask_which(self, field: str, rivals: Sequence[Heading]) -> None:
        """Ask which of several columns is a field's."""
        texts = [heading.text for heading in rivals]
        code = "which_column" if len(set(texts)) == len(texts) else "same_headings"
        answers = {f"{field} is {quoted(t)}": {field: t} for t in texts if code == "which_column"}
        problem = self.say(code, texts=" and ".join(map(quoted, texts)), field=field)
        self.ask(problem, "columns", answers)

    def doubt(self, code: str, rows: Any = None, hours: Any = np.nan, **facts: Any) -> None:
        """Note a doubt about the whole table, or about any rows that a mask or a list picks out.

        `hours` may have an entry for each row. An `option` among the facts would settle it.
        """
        hint, at = facts.pop("option", None), np.unique(self.places[[] if rows is None else rows])
        if len(at):
            facts["row"] = self.rows[at[0]]
            hours = np.nansum(hours[rows]) if np.ndim(hours) else hours
        if len(at) or rows is None:
            remedy = errors.remedy(hint, self.schema.kind)
            self.doubts.append(Doubt(code, facts, len(at), hours, remedy))

    def settle(self, read: Callable[[Self], Result], skip_bad_rows: bool) -> Result:
        """Read a copy of the table, again without its bad rows if they may be skipped.

        Otherwise raise one error with every question and every bad row. `read` may fail as it
        likes once it has marked a row as bad.
        """
        trial, gone = self.copy(), list[errors.Fault]()
        while len(trial) or not gone:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "All-NaN")  # every row is then a bad one
                    result = read(trial)
                if not (trial.faults or trial.questions):
                    return result
            except ValueError:
                if not (trial.faults or trial.questions):
                    raise
            if trial.questions or not skip_bad_rows:
                raise trial._unsettled([] if skip_bad_rows else trial.faults)
            gone, trial = gone + trial.faults, self.copy()
            places, trial.faults = np.concatenate([fault.places for fault in gone]), []
            trial.drop(np.isin(trial.places, places))
            trial.skipped[errors.BAD_ROWS] = len(places)
            lines = " ".join(f"In {line}" for line in errors.fault_lines(gone, self.rows, 5))
            trial.cautions.append(self.say("left_out", count=len(places), lines=lines))
        raise trial._unsettled(gone)

    def _unsettled(self, faults: Sequence[errors.Fault]) -> errors.UnsettledError:
        """Put every question and some bad rows in one error."""
        lines = [errors.question(*each) for each in self.questions.items()]
        lines += errors.fault_lines(faults, self.rows, errors.QUOTED)
        answers, count = list(self.questions.values()), sum(len(f.places) for f in faults)
        counts = (len(self.questions), "question"), (count, "bad row")
        title = " and ".join(f"{n:,} {what}{'s' * (n > 1)}" for n, what in counts if n)
        text = "\n  ".join([f"{self.name} has {title}:", *lines]) + "\n"
        if len(lines) == 1 and count <= 1:
            text = f"{self.name}{',' if count else ':'} {lines[0]} "
        # When most rows fail, a column is being misread, and what is left would mislead.
        if 0 < 2 * count <= len(self) and all(fault.skippable for fault in faults):
            skip = errors.Answer("the bad rows may be left out", "skip_bad_rows", True)
            answers += [[skip]] if count > 1 or answers else []
            text += self.say("skipping", rows="rows" if count > 1 else "row")
        return errors.UnsettledError(text.strip(), answers, self.doubts)

    def reading(self, shape: str, **rest: Any) -> Reading:
        """Give the account of the columns and rows. A field's column is used unless told how."""
        uses = {h.position: name for name, own in self.found.items() for h in own} | self.uses
        shown = [heading.text or f"column {heading.position + 1}" for heading in self.columns]
        columns = tuple((shown[at], uses[at]) for at in sorted(uses) if at >= 0)
        unused = tuple(shown[heading.position] for heading in self.unused())
        said = tuple(self.cautions), tuple(self.notes), tuple(self.doubts)
        fates = self.counted, self.merged, self.skipped
        return Reading(shape, columns, unused, *fates, *said, **rest)


def _categorical(codes: np.ndarray, texts: list[str]) -> pd.Categorical:
    """Give each row the text that its code stands for; several codes may have the same."""
    same, distinct = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(same[codes], pd.Index(distinct, dtype=object))
