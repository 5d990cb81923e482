"""The one call to Graphviz, which places the nodes of a diagram and draws nothing.

Graphs come here with blank labels. With no text to measure, Graphviz gives the same layout
whatever the fonts, and never starts Fontconfig, which can warn on stderr.
"""

import json

import numpy as np

from reliabkit._common import browser

_GRAPHS = {"dot": ("digraph", "->"), "neato": ("strict graph", "--")}


def places(engine: str, settings: str, count: int, links: list[tuple[int, int]]) -> np.ndarray:
    """Place the nodes 0 to ``count - 1``, and return the x and y of each, in inches.

    ``settings`` are statements in the DOT language. Links have a direction only for ``"dot"``.
    """
    kind, edge = _GRAPHS[engine]
    statements = [settings, *map(str, range(count)), *(f"{a} {edge} {b}" for a, b in links)]
    graph = f"{kind} {{ {'; '.join(statements)} }}"
    if browser.IN_BROWSER:
        laid_out = browser.graphviz(graph, engine, "json0")
    else:
        import pygraphviz

        laid_out = pygraphviz.AGraph(string=graph).draw(format="json0", prog=engine)
    points = [node["pos"].split(",") for node in json.loads(laid_out)["objects"]]
    return np.array(points, dtype=float) / 72
