"""Read fault trees in the Open-PSA Model Exchange Format.

The ``and``, ``or`` and ``atleast`` gates are read, nested or named, over house events and basic
events. Whatever else could change the answer is refused by name. The guide's page "Fault tree
files" lists what is read.
"""

import math
import os
import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from reliabkit.boolean.gates import Gate
from reliabkit.boolean.structure import Structure
from reliabkit.errors import InputError
from reliabkit.readers._psa_names import Definition, Names, definitions, name_of

__all__ = ["FaultTree", "read_open_psa"]

_REFERENCES = {"gate", "basic-event", "house-event", "event"}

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
            raise InputError(
                f"The file gives no probability for the basic event {missing[0]!r}{more}. Add "
                "them, or pass your own to structure.unreliability(unreliabilities=...)."
            )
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
        model = _Model(root, mission_time)
        tree = model.tree(top)
    except ValueError as error:
        raise InputError(f"{named}: {error}") from None
    twice = "defined twice, and the last was taken", model.events.twice + model.parameters.twice
    for problem, names in twice, ("not defined, so taken as basic events", model.undefined):
        if listed := ", ".join(map(repr, dict.fromkeys(names))):
            warnings.warn(f"{named}: {problem}: {listed}.", stacklevel=2)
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
        raise ValueError(
            f"{path.name} is not well-formed XML ({error}). Check the markup there, and that it is "
            "saved in the encoding it declares, or in UTF-8."
        ) from None
    for element in root.iter() if root.tag.startswith("{") else ():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "opsa-mef":
        raise ValueError(f"the root element is <{root.tag}>, and Open-PSA's is <opsa-mef>.")
    return root


class _Model:
    """The definitions of a model. A formula is built into a gate, or into True or False."""

    def __init__(self, root: Element, mission_time: float | None) -> None:
        self.mission_time, given = mission_time, list(definitions(root))
        self.units = {x.get("unit", "").removesuffix("-1") for x in root.iterfind(".//*[@unit]")}
        self.events = Names([each for each in given if each.kind != "parameter"])
        self.parameters = Names([each for each in given if each.kind == "parameter"])
        self.gates = {name: each for name, each in self.events.items() if each.kind == "gate"}
        self.undefined: list[str] = []

    def tree(self, top: str | None) -> FaultTree:
        """Build the tree under a gate or, by default, under the only gate that no other uses."""
        if not self.gates:
            raise ValueError("no gate is defined.")
        if top is not None and (top := self.events.meant(top, "")) not in self.gates:
            raise ValueError(f"the top gate {top!r} is not defined.")
        uses, built = self._built([*self.gates] if top is None else [top])
        below = {used for own in uses.values() for used in own}
        top, *rivals = (name for name in uses if name not in below)
        if rivals:
            tops = ", ".join(map(repr, [top, *rivals]))
            raise ValueError(f"there are several top gates ({tops}); choose one with top=.")
        if isinstance(gate := built[top], bool):
            outcome = "always" if gate else "never"
            raise ValueError(f"with the house events as they are set, {top!r} {outcome} occurs.")
        structure = Structure(gate if isinstance(gate, Gate) else Gate(1, [gate]))
        valued = {name for name, event in self.events.items() if event.body}
        given = [str(name) for name in structure.components if name in valued]
        return FaultTree(top, structure, {name: self._probability(name) for name in given})

    def _built(self, pending: list[str]) -> tuple[dict[str, list[str]], dict[Any, Any]]:
        """Build some gates and all below them. Return the gates that each uses, and all built."""
        uses, named = dict[str, list[str]](), dict[Element, str]()
        for name in (name for name in pending if name not in uses):
            parts = self.gates[name].only("formula").iter()
            own = {part: self._resolve(part, name) for part in parts if part.tag in _REFERENCES}
            uses[name] = [used for used in own.values() if used in self.gates]
            pending += uses[name]
            named |= own
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = " -> ".join(reversed(error.args[1]))
            raise ValueError(f"the gates form a cycle: {cycle}.") from None
        built: dict = {n: _is_true(h) for n, h in self.events.items() if h.kind == "house-event"}
        for name in order:
            # Backwards, each part of a formula comes before the whole, with no need of recursion.
            for part in reversed(list(self.gates[name].body[0].iter())):
                used, inputs = named.get(part), [built[each] for each in part]
                built[part] = built.get(used, used) if used else _gate(part, name, inputs)
            built[name] = built[part]
        return uses, built

    def _resolve(self, reference: Element, owner: str) -> str:
        name = self.events.meant(name_of(reference), self.gates[owner].scope)
        kind = reference.get("type", "").strip() or reference.tag
        gate, actual = f"gate {owner!r}", self.events[name].kind if name in self.events else ""
        if kind not in _REFERENCES:
            raise ValueError(f"{gate} gives {name!r} the type {kind!r}; write gate or basic-event.")
        if actual and kind not in (actual, "event"):
            raise ValueError(f"{gate} uses {name!r} as a {kind}, but it is a {actual}.")
        if not actual and kind in ("gate", "house-event"):
            raise ValueError(f"{gate} uses the {kind} {name!r}, which is not defined.")
        # The format allows this, but beside defined ones it may be a misspelling.
        if not actual and (kind == "event" or len(self.events) > len(self.gates)):
            self.undefined.append(name)
        return name

    def _probability(self, name: str) -> float:
        event = self.events[name]
        if (value := self._value(event.only("probability"), event.scope, (name,))) > 1:
            raise ValueError(f"basic event {name!r} has the probability '{value}', above 1.")
        return value

    def _value(self, expression: Element, scope: str, path: tuple[str, ...]) -> float:
        """Work out an expression, reached by a `path` from a basic event through parameters."""
        tag, event = expression.tag, f"basic event {path[0]!r}"
        if tag == "parameter":
            name = self.parameters.meant(name_of(expression), scope)
            if name in path[1:] or not (parameter := self.parameters.get(name)):
                problem = "defined by itself" if name in path[1:] else "not defined"
                raise ValueError(f"parameter {name!r} of {event} is {problem}.")
            return self._value(parameter.only("value"), parameter.scope, (*path, name))
        if tag == "exponential" and len(expression) == 2:
            if "fit" in self.units or {"hours", "years"} <= self.units:
                raise ValueError("units are not converted; give all rates and times in one unit.")
            rate, time = (self._value(each, scope, path) for each in expression)
            return -math.expm1(-rate * time)
        if tag not in ("float", "int", "system-mission-time"):
            remedy = "give a <float>, or an <exponential> of a rate and a time"
            raise ValueError(f"{event} uses <{tag}>, which is not supported; {remedy}.")
        is_mission = tag == "system-mission-time"
        text = str(self.mission_time) if is_mission else expression.get("value", "")
        if not re.fullmatch(r"\s*\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*", text, re.I):
            what = "needs mission_time=, which is" if is_mission else "has the value"
            raise ValueError(f"{event} {what} {text!r}; give a number, 0 or more.")
        return float(text)


def _is_true(house_event: Definition) -> bool:
    """Read a house event, which is false unless it says otherwise."""
    return bool(house_event.body) and _constant(house_event.only("constant"))


def _constant(element: Element) -> bool:
    if (text := element.get("value", "").strip()) not in ("true", "false", "1", "0"):
        raise ValueError(f"a <{element.tag}> has the value {text!r}; write true or false.")
    return text in ("true", "1")


def _gate(formula: Element, owner: str, parts: list[Hashable]) -> Gate | bool:
    """Join a formula's inputs. Those that are True or False drop out, and may decide it."""
    tag, gate = formula.tag, f"gate {owner!r}"
    if tag == "constant":
        return _constant(formula)
    if tag == "not" and parts in ([True], [False]):
        return not parts[0]
    if tag not in ("and", "or", "atleast"):
        supported = "only <and>, <or> and <atleast> are, and <not> on a house event"
        raise ValueError(f"{gate} uses <{tag}>, which is not supported; {supported}.")
    if not parts:
        raise ValueError(f"{gate} has an <{tag}> with no inputs.")
    least = {"and": str(len(parts)), "or": "1"}.get(tag) or formula.get("min", "").strip()
    if not least.isdecimal() or not 1 <= int(least) <= len(parts):
        remedy = f"write a whole number from 1 to {len(parts)}"
        raise ValueError(f"{gate} has <atleast min={least!r}>; {remedy}.")
    uncertain = [part for part in parts if not isinstance(part, bool)]
    if tag == "atleast" and len(set(uncertain)) < len(uncertain):
        raise ValueError(f"{gate} names an input of <atleast> twice; list each once.")
    if not 0 < (to_occur := int(least) - parts.count(True)) <= len(uncertain):
        return to_occur <= 0
    return Gate(len(uncertain) - to_occur + 1, uncertain)  # a Gate counts the parts that work
