"""Work out an edge list's layout from its first rows: the separator, the header, and the three columns that count."""

import re
from collections import Counter
from typing import NamedTuple

from subtreecover import limits
from subtreecover.errors import InputError
from subtreecover.io.cells import is_blank, is_number
from subtreecover.io.options import NO_WEIGHT, ReadOptions
from subtreecover.io.table import SEPARATORS, Row, head_rows
from subtreecover.tree.edges import name_some

# The words of a column's name that show its role, in tiers: a name with a word of an earlier tier wins.
_ROLE_WORDS = {
    "parent": ["parent", "from source src tail", "u start origin upstream predecessor node1 vertex1"],
    "child": ["child", "to target dst head", "v end dest destination downstream successor node2 vertex2"],
    "weight": ["weight weights", "length lengths len distance dist cost time duration", "w km metres meters seconds"],
    "vertex": ["id node vertex", "name label"],
}
_COMPOUND = re.compile(
    r"(parent|child|from|to|source|target)(?:node|bus|vertex)?(?:id)?|(?:edge|branch)(weight|length)"
)
# A title is a few lines; a row further down that looks like a header is an edge.
_MOST_TITLE_ROWS = 30


class Layout(NamedTuple):
    """Columns count from 0, and `weight` is None for unit weights. The rows `above` are a title or a header."""

    separator: str
    parent: int
    child: int
    weight: int | None
    width: int
    first: Row
    header: Row | None
    above: list[Row]


def columns_for(role: str, names: list[str]) -> list[int]:
    """The columns whose names best fit a role of `_ROLE_WORDS`."""
    words = [_words(name) for name in names]
    for tier in _ROLE_WORDS[role]:
        fitting = [column for column, found in enumerate(words) if not set(found).isdisjoint(tier.split())]
        if fitting:
            return [column for column in fitting if len(words[column]) == 1] or fitting
    return []


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()
    words = re.findall(r"[^\W_]+", spaced)
    return [found[1] or found[2] if (found := _COMPOUND.fullmatch(word)) else word for word in words]


def find_layout(text: bytes, options: ReadOptions) -> Layout:
    heads = {separator: head_rows(text, separator) for separator in options.separator or SEPARATORS}
    separator = max(heads, key=lambda separator: _fit(heads[separator], separator, options))
    rows = heads[separator]
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        if not rows:
            raise InputError("there are no rows, other than comments or ones with a stray quote")
        raise InputError(f"line {rows[0].line} has one column, but an edge needs a parent and a child")
    header = _named_header(rows, options) or _comment_header(text, rows[0], separator, options)
    if header is not None:
        body = [row for row in rows if row.line > header.line]
    else:
        header, body = _unnamed_header(rows, max(widths, key=lambda width: (widths[width], width)))
    if not body:
        raise InputError("there is a header, but there are no edges")

    widths = Counter(len(row.cells) for row in body)
    width = max(widths, key=lambda width: (widths[width], width))
    names = header.cells if header else []
    if header and width == len(names) + 1 and all(row.cells[0] == str(n) for n, row in enumerate(body, 1)):
        names = ["", *names]  # R's row names, which have no heading
    if header:
        line = text[header.position : text.find(b"\n", header.position)].decode().rstrip(" ")
        width = len(names) + (len(line) - len(line.rstrip(separator)))  # a spreadsheet's columns without a heading
    parent, child, weight = _choose_columns(names, body, max(width, 2), options)
    above = [] if header and _names_ends(names, options) else [row for row in rows if row.line < body[0].line]
    return Layout(separator, parent, child, weight, max(width, 2), body[0], header, above)


def _fit(rows: list[Row], separator: str, options: ReadOptions) -> tuple[int, ...]:
    """How much the rows look like edges under this separator. A tie goes to the earlier of `SEPARATORS`."""
    header = _named_header(rows, options)
    body = [row for row in rows if header is None or row.line > header.line]
    if separator == " ":  # "bus 1,bus 2" is not three cells
        body = [row for row in body if row.quoted or not re.search("[,;|]", "".join(row.cells[:2]))]
    filled = [[cell for cell in row.cells if cell] for row in body]
    split = sum(len(cells) > 1 for cells in filled)
    weighted = sum(any(map(is_number, cells[2:])) for cells in filled)
    padded = separator == "\t" and _is_padded(rows)
    return split > len(body) // 2, header is not None, weighted > len(body) // 2, not padded, split


def _is_padded(rows: list[Row]) -> bool:
    """Whether runs of tabs line up three columns, which leaves empty cells in changing places."""
    three_words = all(sum(map(bool, row.cells)) == 3 and " " not in "".join(row.cells) for row in rows)
    return three_words and len({tuple(map(bool, row.cells)) for row in rows}) > 1


def _find_name(names: list[str], name: str | int | None) -> int | None:
    """The column with this name; letter case counts only where it tells two columns apart."""
    if not isinstance(name, str):
        return None
    folded = [other.casefold() for other in names]
    return names.index(name) if name in names else folded.index(name.casefold()) if name.casefold() in folded else None


def _names_ends(names: list[str], options: ReadOptions) -> bool:
    """Whether these cells name the columns of both ends."""
    given = [name for name in (options.parent, options.child) if isinstance(name, str) and not name.isdecimal()]
    if given:
        return all(_find_name(names, name) is not None for name in given)
    parents, children = columns_for("parent", names), columns_for("child", names) or columns_for("vertex", names)
    return bool(parents and children) and len({*parents, *children}) > 1 and not any(map(is_number, names))


def _named_header(rows: list[Row], options: ReadOptions) -> Row | None:
    """The last row above the edges that names both ends. A title may name them too, but lies higher."""
    header = None
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if _names_ends(row.cells, options):
            below = {cell for other in rows[index + 1 :] for cell in other.cells}
            if not columns_for("weight", row.cells) and len(row.cells) <= 3 and not below.isdisjoint(row.cells):
                break  # an edge between vertices with such names as "source" and "v"
            header = row
            if len(row.cells) == len(rows[-1].cells):
                break
        elif (
            len(row.cells) == len(rows[-1].cells) > 1 and is_number(row.cells[-1]) and _is_edge(row, rows[index + 1 :])
        ):
            break
    return header


def _is_edge(row: Row, below: list[Row]) -> bool:
    return any(cell in other.cells[:2] for other in below for cell in row.cells[:2] if cell)


def _comment_header(text: bytes, first: Row, separator: str, options: ReadOptions) -> Row | None:
    """A header in the comment just above the first row, as NumPy's savetxt and SNAP write it."""
    comment = text[: first.position].rstrip().rpartition(b"\n")[2]
    rows = head_rows(comment.lstrip(b"# \t"), separator)
    if rows and len(rows[0].cells) == len(first.cells) and _names_ends(rows[0].cells, options):
        return Row(rows[0].cells, first.line - 1, text.rfind(comment, 0, first.position), quoted=False)
    return None


def _unnamed_header(rows: list[Row], width: int) -> tuple[Row | None, list[Row]]:
    """Set the edges apart from a title and a header of unknown words: the edges start where the numbers do."""

    def weighted(row: Row) -> bool:
        return len(row.cells) >= width and any(map(is_number, [cell for cell in row.cells if cell][2:]))

    start = next((index for index, row in enumerate(rows[:_MOST_TITLE_ROWS]) if weighted(row)), None)
    if start is None:
        start = next(index for index, row in enumerate(rows) if len(row.cells) >= width)
        words_above_numbers = not any(map(is_number, rows[start].cells)) and all(
            all(map(is_number, row.cells)) for row in rows[start + 1 :]
        )
        start += words_above_numbers and start + 1 < len(rows)
    is_header = start > 0 and len(rows[start - 1].cells) >= width
    return rows[start - 1] if is_header else None, rows[start:]


def _choose_columns(names: list[str], body: list[Row], width: int, options: ReadOptions) -> tuple[int, int, int | None]:
    def describe(columns: list[int] | range) -> str:
        return name_some([*names, *range(len(names) + 1, width + 1)], columns)

    def ambiguous(role: str, columns: list[int]) -> InputError:
        return InputError(f"the {role} could be in the columns {describe(columns)}; choose with {role}= (--{role})")

    chosen: dict[str, int] = {}
    unit_weights = options.weight == NO_WEIGHT and _find_name(names, NO_WEIGHT) is None
    for role, name in (("parent", options.parent), ("child", options.child), ("weight", options.weight)):
        if name is None or (role == "weight" and unit_weights):
            continue
        column = _find_name(names, name)
        if column is None and str(name).isdecimal() and len(str(name)) < 9:
            column = int(name) - 1
        if column is None or not 0 <= column < min(width, limits.MAX_COLUMNS):
            raise InputError(f"there is no column {name!r} for the {role}; the columns are {describe(range(width))}")
        if column in chosen.values():
            raise InputError(f"the column {name!r} cannot be both the {role} and something else")
        chosen[role] = column

    def free(columns: list[int] | range) -> list[int]:
        return [column for column in columns if column not in chosen.values()]

    # Of "length_to_parent" and "parent", only the second is the parent.
    lengths = [column for column, name in enumerate(names) if columns_for("weight", [name])]
    end_names = ["" if column in lengths else name for column, name in enumerate(names)]
    for role in ("parent", "child", "weight"):
        if role in chosen or (role == "weight" and unit_weights):
            continue
        fitting = free(columns_for(role, names if role == "weight" else end_names))
        if role == "child" and not fitting and "parent" in chosen:
            fitting = free(columns_for("vertex", ["" if c == chosen["parent"] else n for c, n in enumerate(end_names)]))
        if len(fitting) > 1:
            raise ambiguous(role, fitting)
        if fitting:
            chosen[role] = fitting[0]

    # What is left goes by position, passing over empty columns and those without a heading, such as pandas' index.
    used = [column for column in range(min(width, limits.MAX_COLUMNS)) if any(row.cell(column) for row in body)]
    rest = free([column for column in used if not names or (column < len(names) and names[column])])
    for role in ("parent", "child"):
        if role not in chosen:
            if not rest:
                raise InputError(f"line {body[0].line}: no column is left for the {role}")
            chosen[role] = rest.pop(0)
    if "weight" not in chosen and not unit_weights:
        numeric = [column for column in rest if any(is_number(row.cell(column)) for row in body)]
        if len(numeric) > 1 or (numeric and names and len(rest) > 1):
            raise ambiguous("weight", rest if names else numeric)
        lone = len(rest) == 1 and (not names or any(row.cell(rest[0])[:1].isdigit() for row in body))
        if numeric or (lone and not all(is_blank(row.cell(rest[0])) for row in body)):
            chosen["weight"] = (numeric or rest)[0]
    return chosen["parent"], chosen["child"], chosen.get("weight")
