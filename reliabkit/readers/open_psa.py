"""Read fault trees in the Open-PSA Model Exchange Format.

The ``and``, ``or`` and ``atleast`` gates are read, nested or named, over house events and basic
events. Whatever else could change the answer is refused by name. The guide's page "Fault tree
files" lists what is read.
"""

import math
import os
import re
import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from reliabkit.boolean.gates import Gate
from reliabkit.boolean.structure import Structure
from reliabkit.errors import InputError
from reliabkit.readers._errors import say
from reliabkit.readers._psa_names import CONTAINERS, DEFINITIONS, REFERENCES, qualify

__all__ = ["FaultTree", "read_open_psa"]

_NOTES = {"label", "attributes"}

File = str | os.PathLike[str]


@dataclass(frozen=True)
class FaultTree:
    """A fault tree, as a structure and its components' probabilities of failure.

    Attributes
    ----------
    top
        The name of the top gate.
    structure
        Works while the top event has not occurred. Its components are the basic events, so
        its minimal cuts are the tree's.
    probabilities
        The probability of each basic event under the top gate, where the file gives one.
    """

    top: str
    structure: Structure
    probabilities: dict[str, float] = field(repr=False)

    def probability(self) -> float:
        """Return the exact probability of the top event."""
        if missing := [c for c in self.structure.components if c not in self.probabilities]:
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise InputError(say("no_probability", name=missing[0], more=more))
        return self.structure.unreliability(unreliabilities=self.probabilities)


def read_open_psa(
    path: File | Sequence[File], *, top: str | None = None, mission_time: float | None = None
) -> FaultTree:
    """Read a fault tree from one Open-PSA XML file, or several.

    A tree with no probabilities still gives its cut sets. Names may be dotted paths. A private
    name that the file uses more than once is known by its full path, such as ``cooling.pump``.

    Parameters
    ----------
    path
        The file, or a list of the files that make up one model.
    top
        The gate to analyse. By default, the one gate that no other uses.
    mission_time
        The value of ``<system-mission-time/>``, in the unit of time that the rates use.

    Raises
    ------
    InputError
        Naming the unsupported gate or expression, the undefined gate, or the cycle.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> xml = '''<opsa-mef><define-fault-tree name="cooling">
    ...   <define-gate name="no-flow"><and><event name="a"/><event name="b"/></and></define-gate>
    ...   <define-basic-event name="a"><float value="0.5"/></define-basic-event>
    ...   <define-basic-event name="b"><float value="0.1"/></define-basic-event>
    ... </define-fault-tree></opsa-mef>'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "cooling.xml").write_text(xml)
    ...     tree = read_open_psa(pathlib.Path(folder, "cooling.xml"))
    >>> tree.top, tree.probability(), tree.structure.minimal_cuts()
    ('no-flow', 0.05, [('a', 'b')])
    """
    files = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    named = ", ".join(map(str, files))
    try:
        root = Element("opsa-mef")
        root.extend([element for file in files for element in _with_inclusions(file)])
        # Scopes take time to work out, and matter only where there are paths or private names.
        scoped = ("." in each.get("name", "") or each.get("role") for each in root.iter())
        if "." in (top or "") or any(scoped):
            top = qualify(root, top)
        model = _Model(root, mission_time)
        tree = model.tree(top)
    except ValueError as error:
        raise InputError(f"{named}: {error}") from None
    for problem, names in model.doubtful.items():
        warnings.warn(f"{named}: {problem}: {', '.join(map(repr, names))}.", stacklevel=2)
    return tree


def _with_inclusions(path: Path, including: tuple[Path, ...] = ()) -> Element:
    """Parse a file, and put in place of each ``<include>`` what the file that it names holds."""
    if path.resolve() in including:
        raise ValueError(f"{path.name} includes itself.")
    root = _parse(path)
    for parent in root.findall(".//include/.."):
        for include in parent.findall("include"):
            at, file = list(parent).index(include), path.parent / include.get("file", "")
            parent[at : at + 1] = list(_with_inclusions(file, (*including, path.resolve())))
    return root


def _parse(path: Path) -> Element:
    content = path.read_bytes().lstrip(b" \t\r\n")
    # The parser itself knows no encoding of several bytes but Unicode's, and so not GBK.
    declared = re.match(rb"""<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""", content)
    try:
        root = ElementTree.fromstring(content.decode(declared[1].decode()) if declared else content)
    except DefusedXmlException:
        raise ValueError("XML entities are not read; write their values out.") from None
    except (ParseError, LookupError, UnicodeError) as error:
        raise ValueError(say("malformed", file=path.name, error=error)) from None
    for element in root.iter() if root.tag.startswith("{") else ():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "opsa-mef":
        raise ValueError(f"the root element is <{root.tag}>, and Open-PSA's is <opsa-mef>.")
    return root


def _name(element: Element) -> str:
    if not (name := element.get("name", "").strip()):
        raise ValueError(f"a <{element.tag}> has no name.")
    return name


def _body(definition: Element, what: str) -> Element:
    if len(definition) == 1 and definition[0].tag not in _NOTES:
        return definition[0]
    found = [child for child in definition if child.tag not in _NOTES]
    if len(found) != 1:
        kind = definition.tag.removeprefix("define-").replace("-", " ")
        raise ValueError(f"{kind} {_name(definition)!r} needs one {what}, and has {len(found)}.")
    return found[0]


class _Model:
    """The definitions of a model. A formula is built into a gate, or into True or False."""

    def __init__(self, root: Element, mission_time: float | None) -> None:
        self.mission_time = mission_time
        self.units = {x.get("unit", "").removesuffix("-1") for x in root.iterfind(".//*[@unit]")}
        self.events: dict[Hashable, Element] = {}
        self.parameters: dict[str, Element] = {}
        self.formulas: dict[str, Element] = {}
        self.kinds: dict[str, str] = {}  # the tag that refers to each usable event
        self.built: dict[Element, Gate | bool] = {}
        self.doubtful: dict[str, dict[str, None]] = {}  # the names to which each warning applies
        pending = root[::-1]  # in the order written, since the last of two definitions counts
        while pending:
            element = pending.pop()
            if element.tag in DEFINITIONS:
                self._define(element)
            elif element.tag in CONTAINERS:
                pending += element[::-1]
            elif element.tag not in _NOTES:
                raise ValueError(f"<{element.tag}> is not supported; only fault trees are read.")

    def _define(self, element: Element) -> None:
        name = _name(element)
        known = self.parameters if element.tag == "define-parameter" else self.events
        if name in known:
            self.doubtful.setdefault("defined twice, and the last was taken", {})[name] = None
        known[name] = element
        if known is self.events:
            self.kinds[name] = element.tag.removeprefix("define-")
            self.formulas.pop(name, None)
        if element.tag == "define-gate":
            self.formulas[name] = _body(element, "formula")

    def tree(self, top: str | None) -> FaultTree:
        """Build the tree under a gate or, by default, under the only top gate."""
        chosen = self.top() if top is None else top
        gate = self.build(chosen)
        for name, formula in self.formulas.items():
            if top is None and formula not in self.built:  # out of reach: a cycle holds it
                self.build(name)
        if isinstance(gate, bool):
            outcome = "always" if gate else "never"
            raise ValueError(f"with the house events as they are set, {chosen!r} {outcome} occurs.")
        structure = Structure(gate)
        given = [str(name) for name in structure.components if _is_given(self.events.get(name))]
        return FaultTree(chosen, structure, {name: self._probability(name) for name in given})

    def top(self) -> str:
        """Find the one gate that no other uses."""
        if not self.formulas:
            raise ValueError("no gate is defined.")
        parts = (part for formula in self.formulas.values() for part in formula.iter())
        used = {part.get("name", "").strip() for part in parts}
        tops = [name for name in self.formulas if name not in used]
        if len(tops) == 1:
            return tops[0]
        for name in tops or self.formulas:
            self.build(name)  # a cycle or a misspelt name is the likelier cause: report it
        raise ValueError(say("several_tops", tops=", ".join(map(repr, tops))))

    def build(self, top: str) -> Gate | bool:
        """Build the gates under ``top``, depth first and without recursion."""
        if top not in self.formulas:
            raise ValueError(f"the top gate {top!r} is not defined.")
        built, formulas, kinds = self.built, self.formulas, self.kinds
        formula, owner = formulas[top], top
        inputs = _inputs(formula, owner)
        parts: list[Hashable] = []
        # The formulas waiting for an input: the gate each belongs to, inputs to come, those built.
        waiting: dict[Element, tuple[str, Iterator[Element], list[Hashable]]] = {}
        while True:
            for below in inputs:
                name = below.get("name", "")
                if kinds.get(name) != below.tag:  # anything but a plain, sound reference
                    name = self._resolve(below, owner) if below.tag in REFERENCES else ""
                if name in formulas:
                    below = formulas[name]
                elif name:
                    is_house = kinds.get(name) == "house-event"
                    parts.append(_is_true(self.events[name]) if is_house else name)
                    continue
                if below in built:
                    parts.append(built[below])
                    continue
                waiting[formula] = owner, inputs, parts
                if below in waiting:
                    names = list(dict.fromkeys(entry[0] for entry in waiting.values()))
                    cycle = " -> ".join([*names[names.index(name) :], name])
                    raise ValueError(f"the gates form a cycle: {cycle}.")
                formula, owner = below, name or owner
                inputs, parts = _inputs(formula, owner), []
                break
            else:
                gate = built[formula] = _gate(formula, owner, parts)
                if not waiting:
                    return gate
                formula, (owner, inputs, parts) = waiting.popitem()
                parts.append(gate)

    def _resolve(self, reference: Element, owner: str) -> str:
        name = _name(reference)
        kind = reference.get("type", "").strip() or reference.tag
        if kind not in REFERENCES:
            raise ValueError(say("unknown_type", gate=owner, name=name, type=kind))
        if name not in self.events:
            if kind in ("gate", "house-event"):
                raise ValueError(f"gate {owner!r} uses the {kind} {name!r}, which is not defined.")
            # The format allows this, but beside defined ones it may be a misspelling.
            if kind == "event" or len(self.events) > len(self.formulas):
                self.doubtful.setdefault("not defined, so taken as basic events", {})[name] = None
            return name
        if kind not in (actual := self.kinds[name], "event"):
            raise ValueError(f"gate {owner!r} uses {name!r} as a {kind}, but it is a {actual}.")
        return name

    def _probability(self, name: str) -> float:
        if (value := self._value(_body(self.events[name], "probability"), name, ())) > 1:
            raise ValueError(f"basic event {name!r} has the probability '{value}', above 1.")
        return value

    def _value(self, expression: Element, event: str, followed: tuple[str, ...]) -> float:
        """Work out an expression of a basic event, which was reached through these parameters."""
        if expression.tag == "parameter":
            name = _name(expression)
            if name in followed or name not in self.parameters:
                problem = "defined by itself" if name in followed else "not defined"
                raise ValueError(f"parameter {name!r} of basic event {event!r} is {problem}.")
            return self._value(_body(self.parameters[name], "value"), event, (*followed, name))
        if expression.tag == "exponential" and len(expression) == 2:
            if "fit" in self.units or {"hours", "years"} <= self.units:
                raise ValueError("units are not converted; give all rates and times in one unit.")
            rate, time = (self._value(each, event, followed) for each in expression)
            return -math.expm1(-rate * time)
        if expression.tag not in ("float", "int", "system-mission-time"):
            raise ValueError(say("unknown_expression", event=event, tag=expression.tag))
        is_mission = expression.tag == "system-mission-time"
        text = str(self.mission_time) if is_mission else expression.get("value", "")
        if not re.fullmatch(r"\s*\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*", text, re.I):
            what = "needs mission_time=, which is" if is_mission else "has the value"
            raise ValueError(f"basic event {event!r} {what} {text!r}; give a number, 0 or more.")
        return float(text)


def _is_given(event: Element | None) -> bool:
    return event is not None and any(child.tag not in _NOTES for child in event)


def _is_true(house_event: Element) -> bool:
    """Read a house event, which is false unless it says otherwise."""
    return _is_given(house_event) and _constant(_body(house_event, "constant"))


def _constant(element: Element) -> bool:
    if (text := element.get("value", "").strip()) not in ("true", "false", "1", "0"):
        raise ValueError(f"a <{element.tag}> has the value {text!r}; write true or false.")
    return text in ("true", "1")


def _inputs(formula: Element, owner: str) -> Iterator[Element]:
    if formula.tag in REFERENCES:
        return iter([formula])
    if formula.tag not in ("and", "or", "atleast", "not", "constant"):
        raise ValueError(say("unknown_formula", gate=owner, tag=formula.tag))
    if not len(formula) and formula.tag != "constant":
        raise ValueError(f"gate {owner!r} has an <{formula.tag}> with no inputs.")
    return iter(formula)


def _gate(formula: Element, owner: str, parts: list[Hashable]) -> Gate | bool:
    """Join a formula's inputs. Those that are True or False drop out, and may decide it."""
    if formula.tag == "constant":
        return _constant(formula)
    if formula.tag == "not":
        if parts not in ([True], [False]):
            raise ValueError(f"gate {owner!r} uses <not>, which is read only on a house event.")
        return not parts[0]
    uncertain = [part for part in parts if not isinstance(part, bool)]
    least = _least(formula, owner, len(parts)) if formula.tag == "atleast" else 1
    to_occur = (len(parts) if formula.tag == "and" else least) - parts.count(True)
    if formula.tag == "atleast" and len(set(uncertain)) < len(uncertain):
        raise ValueError(f"gate {owner!r} names an input of <atleast> twice; list each once.")
    if not 0 < to_occur <= len(uncertain):
        return to_occur <= 0
    return Gate(len(uncertain) - to_occur + 1, uncertain)  # a Gate counts the parts that work


def _least(formula: Element, owner: str, most: int) -> int:
    """Return how many of its inputs must occur for an ``atleast`` to occur."""
    if not (text := formula.get("min", "").strip()).isdecimal() or not 1 <= int(text) <= most:
        raise ValueError(say("bad_least", gate=owner, least=text, most=most))
    return int(text)
