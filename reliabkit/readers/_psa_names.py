"""Work out which definition each name in an Open-PSA file means.

A definition's path is the names of its fault tree, its components and itself, joined by dots. A
reference is looked up inside its own container first, and then as a public name or a full path.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

CONTAINERS = {"define-fault-tree", "define-component", "model-data"}
DEFINITIONS = {"define-gate", "define-basic-event", "define-parameter", "define-house-event"}
REFERENCES = {"gate", "basic-event", "house-event", "event"}


class _Definition(NamedTuple):
    element: Element
    scope: str  # its container's path, with a closing dot
    name: str
    private: bool


def qualify(root: Element, top: str | None) -> str | None:
    """Give each definition one name throughout the document, and return that of `top`."""
    definitions = list(_definitions(root))
    parameters = [each for each in definitions if each.element.tag == "define-parameter"]
    events = [each for each in definitions if each.element.tag != "define-parameter"]
    names = {"parameter": _Names(parameters)} | dict.fromkeys(REFERENCES, _Names(events))
    for each in definitions:
        for reference in each.element.iter():
            if reference.tag in names:
                meant = names[reference.tag].meant(reference.get("name", "").strip(), each.scope)
                reference.set("name", meant)
    return None if top is None else names["gate"].meant(top, "")


def _definitions(root: Element) -> Iterator[_Definition]:
    containers = [(root, "", "public")]
    for container, scope, inherited in containers:
        for element in container:
            name, role = element.get("name", "").strip(), element.get("role", inherited).strip()
            if element.tag in DEFINITIONS:
                yield _Definition(element, scope, name, role == "private")
            elif element.tag in CONTAINERS:
                inner = scope if element.tag == "model-data" else f"{scope}{name}."
                containers.append((element, inner, role))


class _Names:
    """The events, or the parameters, of a file. Private namesakes are renamed to their paths."""

    def __init__(self, definitions: list[_Definition]) -> None:
        self.namesakes: dict[str, list[_Definition]] = defaultdict(list)
        for each in definitions:
            self.namesakes[each.name].append(each)
        self.by_path: dict[str, str] = {}
        for element, scope, name, private in definitions:
            shared = private and len(self.namesakes[name]) > 1
            self.by_path[scope + name] = scope + name if shared else name
            element.set("name", self.by_path[scope + name])

    def meant(self, name: str, scope: str) -> str:
        """Return the name of what `name` means in a container; an unknown one comes back as is."""
        if scope + name in self.by_path:
            return self.by_path[scope + name]
        found = self.namesakes.get(name, [])
        if len(found) > 1 and all(each.private for each in found):
            paths = " or ".join(repr(each.scope + name) for each in found)
            raise ValueError(f"{name!r} is private to several containers; write {paths}.")
        return name if found else self.by_path.get(name, name)
