"""`read_jobs`, which picks the reader for a file."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import PurePath

from subtreecover.errors import InputError
from subtreecover.io.jobs.hmetis import parse_hmetis
from subtreecover.io.jobs.jobs_json import parse_jobs_json
from subtreecover.io.jobs.need_table import ROLES, parse_cost_table, parse_need_table
from subtreecover.io.jobs.options import DEPENDENCIES, NEEDS, JobOptions, Listing
from subtreecover.io.options import ReadOptions
from subtreecover.io.tables.workbook import text_of
from subtreecover.io.text import Source, name_of, naming
from subtreecover.jobs.jobs import Jobs

FORMATS = (NEEDS, DEPENDENCIES, "hmetis")
_HMETIS_SUFFIXES = {".hgr", ".hmetis", ".hmet"}
_JSON_OPENING = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[\]])')
_ONLY_NUMBERS = re.compile(rb"(?:%[^\n]*\n|[0-9\s])*")


def read_jobs(
    source: Source,
    *,
    format: str | None = None,
    job: str | int | None = None,
    need: str | int | None = None,
    cost: str | int | None = None,
    time: str | int | None = None,
    within: str | None = None,
    costs: Source | None = None,
    targets: Sequence[Hashable] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Jobs:
    """Read jobs from a table, from JSON or from an hMETIS file. What is ambiguous is refused.

    Jobs and things are sorted by name, so the order of the rows changes nothing. A file from `write_jobs` keeps its
    order. `source`, `separator`, `decimal`, `encoding` and `sheet` are as for `read_tree`.

    Parameters
    ----------
    format
        "needs", if each job needs just what is listed for it; "dependencies", if it also needs itself and all that it
        reaches; or "hmetis". By default the headings, the keys or the suffix decide.
    job, need, cost, time
        A table's columns, by name or by number from 1; "none" leaves a column of costs or times unread.
    within
        The mark between several needs in one cell, or "none" if a cell is always one name.
    costs
        A second table, of each thing and its cost.
    targets
        Of dependencies, those that are jobs. By default they are the ones that nothing needs.
    """
    if format is not None and (format := str(format).lower()) not in (*FORMATS, "json"):
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if within is not None and not (isinstance(within, str) and within):
        raise InputError(f"within must be the mark between needs, such as ';', not {within!r}")
    columns = {role: name for role, name in zip(ROLES, (job, need, cost, time), strict=True) if name is not None}
    kind = format if format in (NEEDS, DEPENDENCIES) else None
    with naming(source):
        text, table = text_of(source, encoding, sheet, ReadOptions(separator=separator, decimal=decimal))
        is_json = format == "json" or _JSON_OPENING.match(text) is not None
        found: Jobs | Listing
        if not is_json and not _is_hmetis(source, text, format, bool(columns)):
            found = parse_need_table(text, JobOptions(kind, table, columns, within, costs is not None))
        elif unfit := [*columns, *["within"] * bool(within)]:
            raise InputError(f"{unfit[0]}= (--{unfit[0]}) applies to tables only")
        else:
            found = parse_jobs_json(text, kind) if is_json else parse_hmetis(text)
        if isinstance(found, Jobs):
            if costs is not None or targets is not None:
                raise InputError("costs= and targets= (--costs, --target) do not apply to this format")
            return found
        if costs is not None and found.costs is not None:
            raise InputError("there are costs both here and in costs= (--costs); leave a column out with cost='none'")
    if costs is not None:
        with naming(costs):
            found.costs = parse_cost_table(*text_of(costs, encoding, None, ReadOptions(decimal=decimal)))
    with naming(source):
        return (found if targets is None else replace(found, targets=_checked_targets(targets))).to_jobs()


def _checked_targets(targets: Sequence[Hashable]) -> list[Hashable]:
    if isinstance(targets, str):
        raise InputError(f"targets must be a list, such as [{targets!r:.60}]")
    return list(targets)


def _is_hmetis(source: Source, text: bytes, format: str | None, has_columns: bool) -> bool:
    if format is not None or has_columns:
        return format == "hmetis"
    if not _HMETIS_SUFFIXES.isdisjoint(suffix.lower() for suffix in PurePath(name_of(source)).suffixes):
        return True
    if text.strip() and _ONLY_NUMBERS.fullmatch(text[:4096].rpartition(b"\n")[0] + b"\n" if b"\n" in text else text):
        raise InputError("it holds only numbers; pass format='hmetis' (--format hmetis), or format='needs' for pairs")
    return False
