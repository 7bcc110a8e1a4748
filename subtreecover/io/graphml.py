"""GraphML, read by NetworkX."""

import re
import warnings
from dataclasses import replace
from typing import Any

from subtreecover.errors import InputError
from subtreecover.io.cells import is_number
from subtreecover.io.layout import columns_for
from subtreecover.io.options import NO_WEIGHT, ReadOptions
from subtreecover.tree.edges import name_some, number_edges, warn
from subtreecover.tree.tree import Tree, assemble

# The text is UTF-8 by now, whatever this declares.
_DECLARATION = re.compile(rb"\A\s*<\?xml[^>]*\?>")


def parse_graphml(text: bytes, options: ReadOptions) -> Tree:
    graph = _read_graph(_DECLARATION.sub(lambda found: b"\n" * found[0].count(b"\n"), text))
    defaults = graph.graph.get("edge_default", {})
    rows = [(tail, head, defaults | attributes) for tail, head, attributes in graph.edges(data=True)]
    name = _weight_name(sorted({str(key) for *_, attributes in rows for key in attributes}), options.weight)
    if name is None:
        if rows and options.weight is None:
            warn("the edges have no weight or length attribute, so every edge weighs 1")
        edges = number_edges((row[:2] for row in rows), graph)
    else:
        edges = number_edges(((tail, head, _number(values.get(name))) for tail, head, values in rows), graph)
    directed = graph.is_directed()
    edges = replace(edges, place=None, directed=directed)
    return assemble(edges.rooted(options.root, pick="by root" if directed else "by any vertex"))


def _read_graph(text: bytes) -> Any:
    from networkx.readwrite.graphml import GraphMLReader

    if b"xmlns" not in text[:4096]:
        text = text.replace(b"<graphml", b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1)
    try:
        with warnings.catch_warnings(action="ignore"):  # about ports and untyped keys, which do not bear on the tree
            graphs = list(GraphMLReader()(string=text))
    except Exception as error:  # NetworkX lets through whatever a malformed file causes
        raise InputError(f"this is not valid GraphML: {error}") from None
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} GraphML graphs, not one")
    return graphs[0]


def _weight_name(names: list[str], given: str | int | None) -> str | None:
    if given is not None:
        if given in names or given == NO_WEIGHT:
            return str(given) if given in names else None
        raise InputError(
            f"the edges have no attribute {given!r}; they have {name_some(names, range(len(names))) or 'none'}"
        )
    fitting = columns_for("weight", names)
    if len(fitting) > 1:
        raise InputError(f"the weight could be {name_some(names, fitting)}; choose with weight= (--weight)")
    return names[fitting[0]] if fitting else None


def _number(value: Any) -> Any:
    """OSMnx and others declare every attribute a string."""
    if isinstance(value, str) and is_number(value):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value
