"""Job lists for identical machines (P||Cmax), which are stars.

There are three layouts: `p p_cmax JOBS MACHINES`, the times and a closing 0; `MACHINES JOBS` and the times; bare times.
"""

import re

import numpy as np

from subtreecover.errors import InputError
from subtreecover.io.cells import Cells, is_number
from subtreecover.io.options import ReadOptions
from subtreecover.io.table import SEPARATORS, head_rows
from subtreecover.io.text import line_at
from subtreecover.tree.edges import UnknownRootError, check_size, warn
from subtreecover.tree.tree import Tree
from subtreecover.tree.weights import checked_weights

_COMMENT = re.compile(rb"^[ \t]*(?:#|c(?:[ \t]|$)).*", re.MULTILINE)
_PROBLEM = re.compile(rb"^[ \t]*p[ \t]+p_cmax\b", re.MULTILINE | re.IGNORECASE)
# Commas that cannot be decimal marks.
_COMMA_LIST = re.compile(rb"(?<![\d.,])(?:[\d.]++,){2,}+[\d.]*|, ")
_TITLE = re.compile(rb"(?:[ \t\"]*[^-+.\d\s\"][^\n]*\n|[ \t]*\n)*")


def looks_like_jobs(text: bytes) -> bool:
    """Whether the first rows are job times rather than edges, which have two or three cells each."""
    if _PROBLEM.search(text[:65536]):
        return True
    rows = [row.cells for row in head_rows(text, " ")]
    rows = rows[next((index for index, cells in enumerate(rows) if is_number(cells[0])), len(rows)) :]
    if not rows or not all(is_number(cell) for cells in rows for cell in cells):
        return False
    if any(separator in cell for cells in rows for cell in cells for separator in SEPARATORS):
        return False
    widths = [len(cells) for cells in rows]
    return widths[:2] in ([1], [1, 1]) or (widths[-1] > 3 and widths[:-1] in ([], [2]))


def parse_jobs(text: bytes, options: ReadOptions) -> tuple[Tree, int | None]:
    """The star of the jobs, and the number of machines if the file gives it."""
    if options.root is not None and str(options.root) != "0":
        raise UnknownRootError(f"the root of a job list is vertex 0, not {options.root!r}")
    text = _COMMENT.sub(b"", text)
    problem = _PROBLEM.search(text)
    heading = problem or _TITLE.match(text[:65536])
    start = heading.end() if heading else 0
    if options.decimal is None and (listed := _COMMA_LIST.search(text, start)):
        if is_number(listed[0].decode()):
            raise InputError(
                f"{line_at(text, listed.start())}: {listed[0].decode()!r:.60} could be one time or several; "
                "put spaces between times, or pass decimal='.' (--decimal .) if it is one"
            )
        text = text.replace(b",", b" ")
    words = _words(text, start)
    check_size(len(words) - 3)

    def place(word: int) -> str:
        return line_at(text, int(words.starts[word]))

    def count(word: int) -> int | None:
        return int(words[word]) if word < len(words) and re.fullmatch("[0-9]{1,18}", words[word]) else None

    machines, first, last = None, 0, len(words)
    if problem:
        jobs, machines, first = count(0), count(1), 2
        if jobs is None or machines is None:
            raise InputError(f"{line_at(text, problem.start())}: expected 'p p_cmax JOBS MACHINES'")
        if count(last - 1) == 0 and last > first:
            last -= last - first != jobs or text[words.ends[-2] : words.starts[-1]].count(b"\n") == 0
    elif (jobs := count(1)) is not None and count(0) and (jobs == last - 2 or _counts_stand_apart(text, words)):
        machines, first = count(0), 2
        if not _counts_stand_apart(text, words):
            warn(f"the first two numbers are read as {machines} machines and {jobs} jobs")
    if machines is not None and last - first != jobs:
        raise InputError(f"{place(0 if problem else 1)} announces {jobs} jobs, but {last - first} follow")
    if first == last:
        raise InputError("there are no job times")
    times = words.take(slice(first, last)).numbers("time", lambda job: place(first + job), options.decimal)
    return Tree.star(checked_weights(times, lambda job: f"{place(first + job)}, job {job}")), machines


def _words(text: bytes, start: int) -> Cells:
    data = np.frombuffer(text, np.uint8)
    in_word = (data > ord(" ")) & (data != ord(";")) & (data != ord('"'))
    in_word[:start] = False
    bounds = np.flatnonzero(np.diff(in_word, prepend=False, append=False))
    return Cells(data, bounds[0::2].copy(), bounds[1::2].copy())


def _counts_stand_apart(text: bytes, words: Cells) -> bool:
    """Whether a line ends after the first two numbers, and the next holds more of them."""
    if len(words) < 4:
        return False
    breaks = [b"\n" in text[words.ends[word] : words.starts[word + 1]] for word in range(min(len(words) - 1, 4))]
    return breaks[1] and not breaks[2] and (breaks[0] or breaks[3:] == [False])
