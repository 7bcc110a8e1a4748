"""`read_tree`, which picks the reader for a file."""

import re
from collections.abc import Hashable
from pathlib import PurePath
from typing import Any

from subtreecover.errors import InputError
from subtreecover.io.edge_list import parse_edge_list
from subtreecover.io.graphml import parse_graphml
from subtreecover.io.jobs import looks_like_jobs, parse_jobs
from subtreecover.io.newick import parse_newick
from subtreecover.io.nexus import parse_nexus
from subtreecover.io.options import ReadOptions
from subtreecover.io.swc import parse_swc
from subtreecover.io.text import Source, name_of, naming, read_text
from subtreecover.io.tree_json import parse_tree_json
from subtreecover.tree.tree import Tree

_PARSERS = {
    "edges": parse_edge_list,
    "newick": parse_newick,
    "nexus": parse_nexus,
    "swc": parse_swc,
    "graphml": parse_graphml,
    "json": parse_tree_json,
}
FORMATS = (*_PARSERS, "jobs")
# Each of these is a suffix, and another name for its format.
_ALIASES = {
    **{name: name for name in FORMATS},
    **dict.fromkeys(["csv", "tsv", "tab", "edgelist"], "edges"),
    **dict.fromkeys(["nwk", "nw", "nh", "nhx", "tre", "tree", "treefile"], "newick"),
    **dict.fromkeys(["nex", "nxs", "trees"], "nexus"),
}
# The options that each format heeds, beside the root.
_OPTIONS = {
    "edges": ("parent", "child", "weight", "separator", "decimal"),
    "swc": ("separator", "decimal"),
    "graphml": ("weight",),
    "jobs": ("decimal",),
}
_OPENINGS = {
    "nexus": rb"\s*#(?i:nexus)",
    "graphml": rb"\s*<(?:\?xml|graphml|!--)",
    "json": rb'\s*\{\s*"',
    "swc": rb"(?:[ \t]*(?:#.*)?\n)*+[ \t]*(?:[-+.\deE]+[ \t]+){6}-1\s",
    "newick": rb"\s*(?:\[[^\]]*\]\s*)*\(",
}


def read_tree(
    source: Source,
    root: Hashable | None = None,
    *,
    format: str | None = None,
    parent: str | int | None = None,
    child: str | int | None = None,
    weight: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Tree:
    """Read a tree from a file. What has to be assumed is said in a warning, and what is ambiguous is refused.

    Parameters
    ----------
    source
        A path, "-" for standard input, or an open file. It may be compressed with gzip, bzip2 or xz.
    root
        The root's label; by default the one vertex without a parent. In a file of several trees, it picks one.
    format
        "edges", "newick", "nexus", "swc", "graphml", "json" or "jobs". By default the suffix decides, or else the text.
    parent, child, weight
        An edge list's columns, by name or by number from 1. `weight` may also name a GraphML attribute, and
        `weight="none"` makes every edge weigh 1.
    separator, decimal
        A table's separator (" " for any run of blanks) and decimal mark, where the text does not settle them.
    encoding
        The encoding of a file without a byte-order mark; by default UTF-8, or failing that Windows-1252.

    Raises
    ------
    InputError
        The file cannot be read, or holds no tree. The message names the file, the line and the cause.
    LimitError
        The file, the tree or a number is past one of `subtreecover.limits`.
    """
    options = {"parent": parent, "child": child, "weight": weight, "separator": separator, "decimal": decimal}
    return read_problem(source, root=root, format=format, encoding=encoding, **options)[0]


def read_problem(
    source: Source, *, format: str | None = None, encoding: str | None = None, **given: Any
) -> tuple[Tree, int | None]:
    """What `read_tree` reads, and the number of salesmen where the file states one."""
    options = ReadOptions(**given)
    if format is not None and str(format).lower() not in _ALIASES:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    with naming(source):
        text = read_text(source, encoding)
        format = _ALIASES[format.lower()] if format else _detect_format(name_of(source), text, options)
        for name, value in given.items():
            if value is not None and name not in ("root", *_OPTIONS.get(format, ())):
                raise InputError(f"{name}= (--{name}) does not apply to the format {format!r}")
        return parse_jobs(text, options) if format == "jobs" else (_PARSERS[format](text, options), None)


def _detect_format(name: str, text: bytes, options: ReadOptions) -> str:
    suffixes = [suffix[1:].lower() for suffix in PurePath(name).suffixes]
    suffixes = [suffix for suffix in suffixes if suffix not in ("gz", "bz2", "xz", "txt")]
    by_suffix = _ALIASES.get(suffixes[-1]) if suffixes else None
    by_text = next((format for format, opening in _OPENINGS.items() if re.match(opening, text[:65536])), None)
    if by_suffix in ("newick", "nexus") and by_text in ("newick", "nexus"):
        return by_text  # .tre and .trees are used for both
    if by_suffix not in (None, "edges"):
        return by_suffix
    if by_suffix is None and by_text is not None:
        return by_text
    is_table = any(option is not None for option in (options.parent, options.child, options.weight, options.separator))
    return "jobs" if not is_table and looks_like_jobs(text) else "edges"
