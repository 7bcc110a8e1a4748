"""`read_tree`, which picks the reader for a file."""

import re
from collections.abc import Hashable
from pathlib import PurePath
from typing import Any

from subtreecover.errors import InputError
from subtreecover.io.options import ReadOptions
from subtreecover.io.tables.workbook import text_of
from subtreecover.io.text import Source, name_of, naming
from subtreecover.io.trees.edge_list import parse_edge_list
from subtreecover.io.trees.graphml import parse_graphml
from subtreecover.io.trees.job_list import Problem, job_table_in, looks_like_jobs, parse_jobs
from subtreecover.io.trees.linked_jobs import edges_or_hint, tree_in_job_table
from subtreecover.io.trees.newick import looks_like_newick, parse_newick
from subtreecover.io.trees.nexus import parse_nexus
from subtreecover.io.trees.swc import parse_swc
from subtreecover.io.trees.tree_json import parse_tree_json
from subtreecover.tree.tree import Tree

_PARSERS = {
    "edges": parse_edge_list,
    "newick": parse_newick,
    "nexus": parse_nexus,
    "swc": parse_swc,
    "graphml": parse_graphml,
    "json": parse_tree_json,
}
_JOB_FORMATS = ("jobs", "times", "binpacking")
FORMATS = (*_PARSERS, *_JOB_FORMATS)
# Each of these is a suffix, and another name for its format.
_ALIASES = {
    **{name: name for name in FORMATS},
    **dict.fromkeys(["csv", "tsv", "tab", "edgelist", "xlsx", "xlsm"], "edges"),
    "bpp": "binpacking",
    **dict.fromkeys(["nwk", "nw", "nh", "nhx", "tre", "tree", "treefile"], "newick"),
    **dict.fromkeys(["nex", "nxs", "trees"], "nexus"),
}
# The options that each format heeds, beside the root.
_OPTIONS = {
    "edges": ("parent", "child", "weight", "separator", "decimal", "negative"),
    "newick": ("weight", "negative"),
    "nexus": ("weight", "negative"),
    "swc": ("separator", "decimal"),
    "graphml": ("weight", "label", "negative"),
    "jobs": ("weight", "label", "separator", "decimal"),
    "times": ("separator", "decimal"),
    "binpacking": ("separator", "decimal"),
}
# No other format begins like these, so they outrank the suffix.
_SIGNATURES = {
    "nexus": rb"(?is)\s*(?:\[[^\]]*\]\s*)*+(?:#nexus\b|begin\s+(?:trees|taxa|data)\s*;)",
    "graphml": rb"\s*<(?:\?xml|graphml|!--)",
    "json": rb'\s*\{\s*"[^"]*"\s*:',
}
_OPENINGS = {
    "json": rb'\s*\{\s*"',
    "swc": rb"(?:[ \t]*(?:#.*)?\n)*+[ \t]*(?:[-+.\deE]+[ \t]+){6}-1\s",
    "newick": rb"\s*(?:\[[^\]]*\]\s*)*\((?![^\n]*\{(?:'[^\n]*)?\}\n)",
}
_SECTION = re.compile(rb"\n[ \t]*\[([A-Za-z_]+)\][ \t]*(?:;.*)?$", re.MULTILINE)
_LINK_SECTIONS = {b"PIPES": "EPANET", b"CONDUITS": "SWMM"}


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
    label: str | int | None = None,
    negative: str | None = None,
    sheet: str | int | None = None,
) -> Tree:
    """Read a tree from a file. What has to be assumed is said in a warning, and what is ambiguous is refused.

    Parameters
    ----------
    source
        A path, "-" for standard input, or an open file. It may be compressed with gzip, bzip2 or xz.
    root
        The root's label; by default the one vertex without a parent. In a file of several trees, it picks one.
    format
        "edges", "newick", "nexus", "swc", "graphml", "json" or "jobs"; or "times" or "binpacking", for a list of
        numbers that could be read in two ways. By default the text decides, or else the suffix.
    parent, child, weight
        An edge list's columns, by name or by number from 1. `weight` may also name an edge attribute or a job
        table's times, or give the number of the field that is a length in Newick's `:support:length`.
        `weight="none"` makes every edge of a table or a graph weigh 1.
    separator, decimal
        A table's separator (" " for any run of blanks) and decimal mark, where the text does not settle them.
    encoding
        The encoding of a file without a byte-order mark; by default UTF-8, or failing that Windows-1252.
    label
        The GraphML attribute, or the column of a job table, that names the vertices.
    negative
        "zero" counts every negative length as 0, and not just those of rounding size.
    sheet
        The sheet of an .xlsx workbook, by name or by number from 1. It needs the extra `xlsx`.

    Raises
    ------
    InputError
        If the file cannot be read, or holds no tree. The message names the file, the line and the cause.
    LimitError
        If the file, the tree or a number is past one of `subtreecover.limits`.
    """
    options = {"parent": parent, "child": child, "weight": weight, "separator": separator, "decimal": decimal}
    options |= {"label": label, "negative": negative}
    return read_problem(source, root=root, format=format, encoding=encoding, sheet=sheet, **options).tree


def read_problem(
    source: Source,
    *,
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    **given: Any,
) -> Problem:
    """What `read_tree` reads, and the number of salesmen or their capacity where the file states one."""
    options = ReadOptions(**given)
    if format is not None and str(format).lower() not in _ALIASES:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    with naming(source):
        text, as_read = text_of(source, encoding, sheet, options)
        if as_read is not options and format in ("xlsx", "xlsm"):
            format = None
        options = as_read
        format = _ALIASES[format.lower()] if format else _detect_format(name_of(source), text)
        is_guessed, has_ends = format is None, options.parent is not None or options.child is not None
        if format is None:
            format = (
                "jobs" if not has_ends and (options.label is not None or looks_like_jobs(text, options)) else "edges"
            )
        layout = job_table_in(text, options) if is_guessed and format == "jobs" else None
        if layout is not None and (tree := tree_in_job_table(text, layout, options)) is not None:
            return Problem(tree)
        for name, value in given.items():
            if value is not None and name not in ("root", *_OPTIONS.get(format, ())):
                raise InputError(f"{name}= (--{name}) does not apply to the format {format!r}")
        if format in _JOB_FORMATS:
            return parse_jobs(text, options, format)
        return Problem((edges_or_hint if is_guessed and not has_ends else _PARSERS[format])(text, options))


def _detect_format(name: str, text: bytes) -> str | None:
    """None for a table or a list, which may hold edges or jobs."""

    def by_opening(openings: dict[str, bytes]) -> str | None:
        return next((format for format, opening in openings.items() if re.match(opening, text[:65536])), None)

    if signed := by_opening(_SIGNATURES):
        return signed
    suffixes = [suffix[1:].lower() for suffix in PurePath(name).suffixes]
    suffixes = [suffix for suffix in suffixes if suffix not in ("gz", "bz2", "xz", "txt")]
    by_suffix = _ALIASES.get(suffixes[-1]) if suffixes else None
    if by_suffix in ("newick", "nexus"):
        if re.search(rb"(?m)(?:^|[=\]])[ \t]*\(", text) or text.rstrip().endswith(b";"):
            return "nexus" if re.search(rb"(?im)^\s*begin\s+trees\s*;", text) else "newick"
        by_suffix = None  # .tree is a name for any kind of file
    if by_suffix is None and (opened := by_opening(_OPENINGS)):
        return opened
    if looks_like_newick(text):
        return "newick"
    if by_suffix not in (None, "edges"):
        return by_suffix
    _refuse_sections(text)
    return None


def _refuse_sections(text: bytes) -> None:
    sections = [found[1].upper() for found in _SECTION.finditer(b"\n" + text)] if b"[" in text[:65536] else []
    for links, program in _LINK_SECTIONS.items():
        if links in sections:
            raise InputError(
                f"this is an input file of {program}, which is not read; "
                f"save the rows of its section [{links.decode()}], and any other links, as an edge list"
            )
