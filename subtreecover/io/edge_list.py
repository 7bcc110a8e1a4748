"""Edge lists: one edge a row, as people save them."""

import re
import unicodedata
from io import BytesIO
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.text.cells import number_distinct
from subtreecover.errors import InputError
from subtreecover.io.cells import Cells, is_blank, is_number
from subtreecover.io.layout import Layout, find_layout
from subtreecover.io.options import NO_WEIGHT, ReadOptions
from subtreecover.io.table import Row, Table
from subtreecover.tree.edges import Edges, warn
from subtreecover.tree.tree import Tree, assemble

# NetworkX's write_edgelist ends each line with a dict of attributes.
_ATTRIBUTES = re.compile(rb"\{(?:'[^\n]*)?\}$", re.MULTILINE)
_WEIGHT_ATTRIBUTE = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")
_NO_PARENT = ("-1", "NA", "NaN", "nan", "None", "NULL", "null")


def parse_edge_list(text: bytes, options: ReadOptions) -> Tree:
    if re.match(rb"\S+ \S+ \{(?:'[^\n]*)?\}$", text[:4096], re.MULTILINE):
        text = _ATTRIBUTES.sub(lambda found: b"".join(_WEIGHT_ATTRIBUTE.findall(found[0])[:1]), text)
    layout = find_layout(text, options)
    columns = [column for column in (layout.parent, layout.child, layout.weight) if column is not None]
    table = Table.split(text, layout.separator, layout.first, columns)
    _check_rows(text, table, layout)

    ends = table.cells(layout.parent, layout.child)
    weight_cells = None if layout.weight is None else table.cells(layout.weight)
    is_edge = ~_root_rows(ends, weight_cells, layout, table)
    is_label = np.column_stack([is_edge, np.ones_like(is_edge)]).ravel()
    named = ends if is_edge.all() else ends.take(is_label)
    vertices = np.zeros(len(ends), np.int64)
    vertices[is_label], firsts = number_distinct(named.text, named.starts, named.ends)
    labels = tuple(named.take(firsts).strings())
    if not text.isascii() and not unicodedata.is_normalized("NFC", text.decode()):
        vertices, labels = _merge_equivalent(vertices, labels)
    lines = table.lines[is_edge]

    def place(edge: int) -> str:
        return f"line {lines[edge]}"

    # An edge whose weight is bad or missing must not pass for a title or a header.
    for row in layout.above:
        if row.cell(layout.child) and (row.cell(layout.parent) in labels or row.cell(layout.child) in labels):
            raise InputError(f"line {row.line}: {_why_no_edge(row, layout)}")

    weights = None
    if weight_cells is not None:
        weights = weight_cells.take(is_edge).numbers("weight", place, options.decimal, layout.separator)
    elif options.weight != NO_WEIGHT:
        warn("the file has no column of weights, so every edge weighs 1")
    edges = Edges(labels, vertices[0::2][is_edge], vertices[1::2][is_edge], weights, place)
    return assemble(edges.rooted(options.root, pick="by root"))


def _why_no_edge(row: Row, layout: Layout) -> str:
    if layout.weight is None or is_number(cell := row.cell(layout.weight)):
        return "this looks like an edge, but stands above the header or lacks a cell"
    return "the weight is missing" if is_blank(cell) else f"the weight {cell!r:.60} is not a number"


def _merge_equivalent(
    vertices: NDArray[np.int64], labels: tuple[str, ...]
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Unicode spells an accented letter in two ways that look alike. The first spelling of a label stands for all."""
    first: dict[str, int] = {}
    same = [first.setdefault(unicodedata.normalize("NFC", label), vertex) for vertex, label in enumerate(labels)]
    if len(first) == len(labels):
        return vertices, labels
    kept, renumbered = np.unique(same, return_inverse=True)
    return renumbered[vertices].astype(np.int64), tuple(labels[vertex] for vertex in kept)


def _check_rows(text: bytes, table: Table, layout: Layout) -> None:
    wide = np.flatnonzero(table.widths > layout.width)
    if len(wide):
        expected = "the header has" if layout.header else "most have"
        raise InputError(
            f"{table.place(wide[0])} has {table.widths[wide[0]]} cells, but {expected} {layout.width}; "
            f"a cell that holds the separator {layout.separator!r} needs quotes"
        )
    childless = np.flatnonzero(table.cells(layout.child).empty())
    if len(childless):
        line = table.lines[childless[0]]
        row = next(islice(BytesIO(text), line - 1, None)).decode().rstrip("\n")
        raise InputError(f"line {line}: the child is missing from {row!r:.80}")


def _root_rows(ends: Cells, weights: Cells | None, layout: Layout, table: Table) -> NDArray[np.bool_]:
    """The rows that declare a root, as a table of vertices has: the parent is empty, or once a word such as NA."""
    parents = ends.take(slice(0, None, 2))
    declares = parents.empty()

    def weightless(row: int) -> bool:
        return weights is None or is_blank(weights[row]) or not weights[row].strip("0.,")

    if layout.header is not None and not declares.any():
        lengths = ends.ends - ends.starts
        initials = np.frombuffer("".join(word[0] for word in _NO_PARENT).encode(), np.uint8)
        short = np.flatnonzero(lengths <= max(map(len, _NO_PARENT)))
        short = short[np.isin(ends.text[ends.starts[short]], initials)]
        marked = [
            cell for cell, word in zip(short.tolist(), ends.take(short).strings(), strict=True) if word in _NO_PARENT
        ]
        if len(marked) == 1 and marked[0] % 2 == 0:
            declares[marked[0] // 2] = weightless(marked[0] // 2)
    rows = np.flatnonzero(declares).tolist()
    if weights is not None and len(rows) == 1 and not weightless(rows[0]):
        warn(
            f"{table.place(rows[0])} has no parent, so it is the root, and its weight {weights[rows[0]]:.60} is ignored"
        )
    return declares
