"""NEXUS files: the trees of the TREES block, with the names of its TRANSLATE table."""

import re
from collections.abc import Iterator

from subtreecover._core.text.newick import skip_blanks, skip_word
from subtreecover.errors import InputError
from subtreecover.io.newick import Scanned, build_tree, scan_tree, unquote
from subtreecover.io.options import ReadOptions
from subtreecover.io.text import line_at
from subtreecover.tree.tree import Tree

_BARE_WORD = re.compile(rb"[^\s\[;,=]+|.", re.DOTALL)


class _Words:
    """The file's words and punctuation, without its comments."""

    def __init__(self, text: bytes) -> None:
        self.text, self.position = text, 0

    def until(self, last: str) -> Iterator[str]:
        """The words up to `last`, a semicolon or the end of the file; they keep their quotes."""
        while (word := self.next()) not in (last, ";", ""):
            yield word

    def next(self) -> str:
        start = self.position = skip_blanks(self.text, self.position)
        first = self.text[start : start + 1]
        if first in (b"'", b"["):
            self.position = skip_word(self.text, start)
            if self.position == start:
                what = "comment" if first == b"[" else "quote"
                raise InputError(f"{line_at(self.text, start)}: a {what} is not closed")
        elif word := _BARE_WORD.match(self.text, start):
            self.position = word.end()
        return self.text[start : self.position].decode(errors="replace")


def parse_nexus(text: bytes, options: ReadOptions) -> Tree:
    words = _Words(text)
    trees: list[Scanned] = []
    titles: list[str] = []
    translation: dict[str, str] = {}
    block = ""
    while command := words.next().casefold():
        if command in ("#nexus", ";"):
            continue
        if block == "trees" and command in ("tree", "utree"):
            titles.append(" ".join(unquote(word) for word in words.until("=") if word != "*"))
            trees.append(scan_tree(text, words.position))
            words.position = trees[-1].end
            continue
        start = words.position
        arguments = list(words.until(";"))
        if command in ("begin", "end", "endblock"):
            block = "".join(arguments).casefold()
        elif block == "trees" and command == "translate":
            if trees:
                raise InputError(f"{line_at(text, start)}: a second TREES block has its own names; save it apart")
            translation = _pairs(arguments, line_at(text, start))
    return build_tree(text, trees, titles, translation, options)


def _pairs(words: list[str], place: str) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for word in words:
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(unquote(word))
    for entry in entries:
        if len(entry) not in (0, 2):
            raise InputError(f"{place}: TRANSLATE takes pairs of a key and a name, not {' '.join(entry)!r:.60}")
    return {entry[0]: entry[1] for entry in entries if entry}
