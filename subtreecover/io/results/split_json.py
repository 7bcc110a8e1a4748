"""Splits and packings as versioned JSON, as a table, or as a picture."""

import csv
import io
import math
import os
from collections.abc import Iterator
from types import NoneType
from typing import Any

from subtreecover.errors import InputError, VerificationError
from subtreecover.io import json_file
from subtreecover.io.json_file import field, integers
from subtreecover.io.results.assignment_csv import as_text
from subtreecover.io.results.cover_json import (
    certificate_fields,
    first_difference,
    read_certificate,
    read_number,
    read_status,
)
from subtreecover.io.results.write import write_result
from subtreecover.io.text import Source, naming, read_text
from subtreecover.jobs.jobs import Jobs
from subtreecover.jobs.results import Packing, Split

KINDS = ("split", "packing")
_SPLIT_KEYS = ("status", "makespan", "lower_bound", "gap", "num_workers", "speeds", "head_starts")
_PACKING_KEYS = ("status", "num_workers", "lower_bound", "max_load")


def encode_split(result: Split | Packing) -> Iterator[str]:
    """The result's JSON, in pieces. JSON has no infinity, so the gap above a bound of 0 is null."""
    keys = (*(_SPLIT_KEYS if isinstance(result, Split) else _PACKING_KEYS), "proof", "resolution", "loads")
    fields = {key: getattr(result, key) for key in keys}
    fields |= {"gap": None} if fields.get("gap") == math.inf else {}
    fields |= {"names": result.jobs.names, "assignment": result.assignment, "groups": iter(result.groups)}
    fields["certificate"] = result.certificate and certificate_fields(result.certificate)
    return json_file.encode(KINDS[isinstance(result, Packing)], fields)


def _encode_table(result: Split | Packing) -> Iterator[str]:
    if result.assignment is None:
        raise InputError("there is no assignment to write")
    text = io.StringIO()
    rows = zip(map(as_text, result.jobs.names), result.assignment.tolist(), strict=True)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    yield from ("job,worker\r\n", text.getvalue())


def write_split(result: Split | Packing, path: str | os.PathLike[str]) -> None:
    """Save a split or a packing, atomically, in the form that the suffix names.

    `.csv` gives a table of each job's worker; `.png`, `.svg`, `.pdf` and `.jpg` give the picture; and any other gives
    versioned JSON, which `read_split` reads back.
    """
    if not isinstance(result, Split | Packing):
        raise InputError(f"write_split takes a Split or a Packing and then a path, not {type(result).__name__}")
    write_result(result, path, _encode_table, encode_split)


def read_split(source: Source, jobs: Jobs) -> Split | Packing:
    """Read a split or a packing of `jobs` that `write_split` saved as JSON.

    Its loads, bound and status are taken as written. Pass it to `verify` to check them, or to a solver as `initial`.

    Raises
    ------
    InputError
        If the file is malformed, or of a newer format.
    VerificationError
        If it belongs to other jobs, or its groups are not those of its assignment.
    """
    if not isinstance(jobs, Jobs):
        raise InputError(f"read_split takes a path and then Jobs, not {type(jobs).__name__}")
    with naming(source):
        return split_of(json_file.decode(read_text(source), KINDS), jobs)


def split_of(fields: dict[str, Any], jobs: Jobs) -> Split | Packing:
    if len(names := field(fields, "names", list)) != jobs.num_jobs:
        raise VerificationError(f"it is for {len(names):,} jobs, but there are {jobs.num_jobs:,}")
    if (job := first_difference(names, jobs.names)) is not None:
        raise VerificationError(
            f"it is for other jobs: job {job} is {names[job]!r:.60} there, but {jobs.names[job]!r:.60} here"
        )
    result = _build(fields, jobs)
    assignment, groups = result.assignment, field(fields, "groups", list, NoneType)
    if groups is None or assignment is None or len(assignment) != jobs.num_jobs:
        return result
    # People act on the groups in the file, so these must be the ones that `verify` will see.
    if ((assignment >= 0) & (assignment < len(result.loads))).all():
        if len(groups) != len(result.loads):
            raise VerificationError(f"it has {len(groups)} groups, but {len(result.loads)} loads")
        for worker, (saved, derived) in enumerate(zip(groups, result.groups, strict=True)):
            if not isinstance(saved, list) or first_difference(saved, derived) is not None:
                raise VerificationError(f"groups[{worker}] is not what the assignment gives worker {worker}")
    return result


def _build(fields: dict[str, Any], jobs: Jobs) -> Split | Packing:
    def numbers(key: str, *types: type) -> Any:
        values = field(fields, key, list, *types)
        return values if values is None else tuple(read_number(key, value) for value in values)

    has_assignment = fields["type"] == "split" or fields.get("assignment") is not None
    common: dict[str, Any] = {
        "jobs": jobs,
        "status": read_status(fields),
        "proof": field(fields, "proof", str),
        "assignment": integers(fields, "assignment") if has_assignment else None,
        "loads": numbers("loads"),
        "certificate": read_certificate(field(fields, "certificate", dict, NoneType)),
    }
    if fields["type"] == "split":
        common |= {key: read_number(key, fields.get(key)) for key in ("makespan", "lower_bound")}
        return Split(speeds=numbers("speeds", NoneType), head_starts=numbers("head_starts", NoneType), **common)
    return Packing(
        max_load=read_number("max_load", fields.get("max_load")),
        num_workers=field(fields, "num_workers", int, NoneType),
        lower_bound=field(fields, "lower_bound", int),
        **common,
    )
