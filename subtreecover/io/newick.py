"""Newick trees, such as `((a:4,b:4):10,c:2);`."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtreecover import limits
from subtreecover._core.text.newick import scan, skip_blanks
from subtreecover.errors import InputError
from subtreecover.io.cells import Cells
from subtreecover.io.options import ReadOptions
from subtreecover.io.text import line_at
from subtreecover.tree.edges import Edges, check_size, name_some, warn
from subtreecover.tree.tree import Tree, assemble

# Lines above the first tree that cannot be part of one: a title, or PAML's counts.
_TITLE = re.compile(rb"(?>#[^\n]*\n|[^(\[;\n]*\n)+(?=[ \t]*[(\[])")
_UNCLOSED = {"[": "a comment is not closed", "'": "a quote is not closed", '"': "a quote is not closed"}


class Scanned(NamedTuple):
    """One tree of a file, in preorder, and the position after it."""

    parents: NDArray[np.int64]
    names: Cells
    lengths: Cells
    end: int


def parse_newick(text: bytes, options: ReadOptions) -> Tree:
    title = _TITLE.match(text[:65536])
    position = title.end() if title else 0
    trees = []
    while (position := skip_blanks(text, position)) < len(text):
        trees.append(scan_tree(text, position))
        position = trees[-1].end
    return build_tree(text, trees, [unquote(tree.names[0]) for tree in trees], {}, options)


def unquote(word: str) -> str:
    quote = word[:1]
    return word[1:-1].replace(quote * 2, quote) if quote in ("'", '"') else word


def scan_tree(text: bytes, start: int) -> Scanned:
    """Scan the tree at `start`. It ends with a semicolon, which the last tree of a file may lack."""
    # The first semicolon ends the tree, unless a name or a comment holds it; then the text up to the next is added.
    end = start
    while True:
        end = text.find(b";", 2 * end - start) + 1 or len(text)
        most = text.count(b",", start, end) + text.count(b"(", start, end) + 1
        if most > limits.MAX_VERTICES and not any(text.find(mark, start, end) >= 0 for mark in (b"[", b"'", b'"')):
            check_size(most)
        parents, spans, stop, closed = scan(memoryview(text)[:end], start, most)
        found = text[stop : stop + 4].decode(errors="ignore")[:1]
        if end == len(text) or found not in _UNCLOSED:
            break
    check_size(len(parents))
    if not closed or (found != ";" and (found or len(parents) == 1)):
        if found in _UNCLOSED and not (found != "[" and text.count(found.encode(), stop) > 1):
            why = _UNCLOSED[found]
        elif found in ("", ";"):
            why = "the tree ends before its brackets close" if not closed else "this is not a Newick tree"
        else:
            why = f"{found!r} is out of place"
        column = stop - text.rfind(b"\n", 0, stop)
        near = text[max(stop - 20, 0) : stop + 20].decode(errors="ignore")
        raise InputError(f"{line_at(text, stop)}, column {column}: {why}, near {near!r}")
    data = np.frombuffer(text, np.uint8)
    return Scanned(parents, Cells(data, spans[0], spans[1]), Cells(data, spans[2], spans[3]), min(stop + 1, len(text)))


def build_tree(
    text: bytes, trees: Sequence[Scanned], titles: list[str], translation: Mapping[str, str], options: ReadOptions
) -> Tree:
    """Build the file's one tree, or the one that `root` picks by its title or its number."""
    if not trees:
        raise InputError("the file holds no tree")
    root, tree = options.root, trees[0]
    if len(trees) > 1:
        numbers = [str(number) for number in range(1, len(trees) + 1)]
        titles = [title or number for title, number in zip(titles, numbers, strict=True)]
        choices = titles if titles.count(str(root)) == 1 else numbers
        if root is None or str(root) not in choices:
            raise InputError(
                f"the file holds {len(trees):,} trees, {name_some(titles, range(len(titles)))}; "
                "pick one by its name or number with root= (--root)"
            )
        root, tree = None, trees[choices.index(str(root))]

    def place(edge: int) -> str:
        return line_at(text, int(tree.lengths.starts[edge + 1]))

    given = np.flatnonzero(~tree.lengths.empty()[1:])
    num_edges = len(tree.parents) - 1
    if tree.lengths[0].strip("0.eE+-"):
        warn(f"the edge above the root, of length {tree.lengths[0]:.60}, is ignored")
    weights = None
    if len(given):
        values = tree.lengths.take(given + 1).numbers("length", lambda index: place(int(given[index])))
        weights = np.zeros(num_edges, values.dtype)
        weights[given] = values
        if len(given) < num_edges:
            warn(f"a missing length counts as 0 ({num_edges - len(given):,} of {num_edges:,} edges)")
    elif num_edges:
        warn("the tree has no lengths, so every edge weighs 1")
    edges = Edges(_labels(tree, translation), tree.parents[1:], np.arange(1, num_edges + 1), weights, place)
    return assemble(edges.rooted(root))


def _labels(tree: Scanned, translation: Mapping[str, str]) -> tuple[str, ...]:
    """Distinct labels. A vertex whose name is empty or taken, as support values often are, gets #index added."""
    names = tree.names.strings()
    is_leaf = np.ones(len(names), np.bool_)
    is_leaf[tree.parents[1:]] = False
    named = np.flatnonzero(~tree.names.empty())
    for vertex in named[np.isin(tree.names.text[tree.names.starts[named]], list(b"'\""))].tolist():
        names[vertex] = unquote(names[vertex])
    taken = {""}
    repeated = []
    for leaves in (True, False):  # leaves have the first claim to a name
        for vertex in np.flatnonzero(is_leaf == leaves).tolist():
            name = translation.get(names[vertex], names[vertex]) if leaves else names[vertex]
            if leaves and name and name in taken:
                repeated.append(name)
            while name in taken:
                name += f"#{vertex}"
            taken.add(name)
            names[vertex] = name
    if repeated:
        warn(f"leaves share a name ({name_some(repeated, range(len(repeated)))}), so the later ones get #index added")
    return tuple(names)
