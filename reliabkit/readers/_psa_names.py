"""Work out which definition each name in an Open-PSA file means.

A definition's path is the names of its fault tree, its components and itself, joined by dots. A
reference is looked up inside its own container first, and then as a public name or a full path.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

_NOTES = {"label", "attributes"}
_CONTAINERS = {"define-fault-tree", "define-component", "model-data"}
_DEFINITIONS = {"define-gate", "define-basic-event", "define-parameter", "define-house-event"}


class Definition(NamedTuple):
    """What a file says of one gate, basic event, house event or parameter."""

    kind: str
    name: str
    body: list[Element]
    scope: str  # its container's path, with a closing dot
    private: bool

    def only(self, what: str) -> Element:
        """Return the one formula or value that it must have."""
        if len(self.body) != 1:
            kind = self.kind.replace("-", " ")
            raise ValueError(f"{kind} {self.name!r} needs one {what}, and has {len(self.body)}.")
        return self.body[0]


def name_of(element: Element) -> str:
    """Return the name that an element must have."""
    if name := element.get("name", "").strip():
        return name
    raise ValueError(f"a <{element.tag}> has no name.")


def definitions(container: Element, scope: str = "", role: str = "public") -> Iterator[Definition]:
    """Yield every definition within a container, in the order written."""
    for element in container:
        tag, own = element.tag, element.get("role", role).strip()
        if tag in _DEFINITIONS:
            kind, body = tag.removeprefix("define-"), [x for x in element if x.tag not in _NOTES]
            yield Definition(kind, name_of(element), body, scope, own == "private")
        elif tag in _CONTAINERS:
            inner = scope if tag == "model-data" else f"{scope}{element.get('name', '').strip()}."
            yield from definitions(element, inner, own)
        elif tag not in _NOTES:
            raise ValueError(f"<{tag}> is not supported; only fault trees are read.")


class Names(dict[str, Definition]):
    """The events, or the parameters, of a file by name. Private namesakes go by their paths."""

    def __init__(self, given: list[Definition]) -> None:
        self.namesakes: dict[str, list[Definition]] = defaultdict(list)
        self.by_path, self.twice = dict[str, str](), list[str]()
        for each in given:
            self.namesakes[each.name].append(each)
        for each in given:
            shared = each.private and len(self.namesakes[each.name]) > 1
            name = self.by_path[each.scope + each.name] = each.scope * shared + each.name
            self.twice += [name] * (name in self)
            self[name] = each  # the last of two counts

    def meant(self, name: str, scope: str) -> str:
        """Return the name of what `name` means in a container; an unknown one comes back as is."""
        if scope + name in self.by_path:
            return self.by_path[scope + name]
        found = self.namesakes.get(name, [])
        if len(found) > 1 and all(each.private for each in found):
            paths = " or ".join(repr(each.scope + name) for each in found)
            raise ValueError(f"{name!r} is private to several containers; write {paths}.")
        return name if found else self.by_path.get(name, name)
