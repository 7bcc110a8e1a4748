"""Covers and fleets as versioned JSON, which `verify` and a warm start read back."""

import math
from collections.abc import Hashable, Iterator
from types import NoneType
from typing import Any
from unicodedata import normalize

from subtreecover.cover.results import Certificate, Cover, Fleet
from subtreecover.errors import InputError, VerificationError
from subtreecover.io import json_file
from subtreecover.io.json_file import field, integers, to_json
from subtreecover.io.text import Source, naming, read_text
from subtreecover.status import Status
from subtreecover.tree import Tree

# The attributes that are written, in order. Those that follow from the others are there for whoever reads the file.
_COVER_KEYS = ("status", "makespan", "longest_tour", "lower_bound", "gap", "num_salesmen")
_FLEET_KEYS = ("status", "num_tours", "lower_bound", "max_weight")
_COMMON_KEYS = ("proof", "resolution", "loads")
_DERIVED_KEYS = ("longest_tour", "gap", "num_salesmen", "subtrees", "tours", "sequences")
KINDS = ("cover", "fleet")


def figures_of(result: Cover | Fleet) -> dict[str, Any]:
    """The result without its tours. JSON has no infinity, so the gap above a bound of 0 is null."""
    keys = _COVER_KEYS if isinstance(result, Cover) else _FLEET_KEYS
    figures = {key: getattr(result, key) for key in (*keys, *_COMMON_KEYS)}
    return figures | ({"gap": None} if figures.get("gap") == math.inf else {})


def encode_result(result: Cover | Fleet) -> Iterator[str]:
    """The result's JSON, in pieces."""
    tree = result.tree
    fields = figures_of(result) | {"root": tree.root, "labels": tree.labels, "assignment": result.assignment}
    for key in ("subtrees", "tours", *(() if tree.sequence_vertices is None else ("sequences",))):
        fields[key] = iter(getattr(result, key)) if result.assignment is not None else []
    fields["certificate"] = result.certificate and certificate_fields(result.certificate)
    if result.weaker_certificate is not None:
        fields["weaker_certificate"] = certificate_fields(result.weaker_certificate)
    return json_file.encode("cover" if isinstance(result, Cover) else "fleet", fields)


def certificate_fields(certificate: Certificate) -> dict[str, Any]:
    """The later keys are written only where they say something, and a reader of 0.2.0 passes them over."""
    later = {"num_components": certificate.num_components, "bound": certificate.bound}
    fields = {"kind": certificate.kind, "vertices": certificate.vertices, "values": certificate.values}
    return fields | {key: value for key, value in later.items() if value}


def read_cover(source: Source, tree: Tree) -> Cover | Fleet:
    """Read a cover or a fleet of `tree` that `write_cover` saved as JSON.

    Its loads, bound and status are taken as written. Pass it to `verify` to check them, or to a solver as `initial`.

    Raises
    ------
    InputError
        If the file is malformed, or of a newer format.
    VerificationError
        If it belongs to another tree, or its tours are not those of its assignment.
    """
    if not isinstance(tree, Tree):
        raise InputError(f"read_cover takes a path and then a Tree, not {type(tree).__name__}")
    return SavedResult(source).of(tree)


class SavedResult:
    """A result's file, which can tell its root before the tree is read."""

    def __init__(self, source: Source, fields: dict[str, Any] | None = None) -> None:
        self._source = source
        with naming(source):
            self._fields = fields or json_file.decode(read_text(source), KINDS)
            self.root: Hashable = json_file.as_label(self._fields.get("root"))

    def of(self, tree: Tree) -> Cover | Fleet:
        with naming(self._source):
            _check_labels(self._fields, tree)
            result = _build(self._fields, tree)
            _check_derived(self._fields, result)
        return result


def _check_labels(fields: dict[str, Any], tree: Tree) -> None:
    """The assignment follows the order of the vertices. As in `read_tree`, 7 and "7" stand for each other."""
    saved = field(fields, "labels", list, NoneType)
    if saved is None:
        return
    if len(saved) != tree.num_vertices:
        raise VerificationError(f"it is for a tree of {len(saved):,} vertices, but this one has {tree.num_vertices:,}")
    if (vertex := first_difference(saved, tree.labels)) is not None:
        raise VerificationError(
            f"it is for another tree, or another order of it: vertex {vertex} is {saved[vertex]!r:.60} there, "
            f"but {tree.labels[vertex]!r:.60} here"
        )
    if "root" in fields and first_difference([fields["root"]], [tree.root]) is not None:
        raise VerificationError(f"it is for the root {fields['root']!r:.60}, not {tree.root!r:.60}")


def first_difference(saved: list[Any], labels: Any) -> int | None:
    labels = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    if saved == labels:
        return None
    for index, (one, other) in enumerate(zip(saved, labels, strict=False)):
        if normalize("NFC", str(one)) != normalize("NFC", str(other)) and to_json(one) != to_json(other):
            return index
    return None if len(saved) == len(labels) else min(len(saved), len(labels))


def read_number(key: str, value: Any) -> int | float:
    if type(value) not in (int, float) or not abs(value) < math.inf:
        raise InputError(
            f"{key!r} is missing" if value is None else f"{key!r} must be a finite number, not {value!r:.60}"
        )
    return value  # type: ignore[no-any-return]


def read_certificate(fields: dict[str, Any] | None) -> Certificate | None:
    if fields is None:
        return None
    values = field(fields, "values", list)
    if not set(map(type, values)) <= {int}:
        raise InputError("the certificate's values must be whole numbers")
    vertices, count = tuple(integers(fields, "vertices").tolist()), field(fields, "num_components", int, NoneType)
    bound = read_number("bound", fields.get("bound", 0))
    return Certificate(field(fields, "kind", str), vertices, tuple(values), count or 0, bound)


def read_status(fields: dict[str, Any]) -> Status:
    if field(fields, "status", str) not in tuple(Status):
        raise InputError(f"'status' must be one of {', '.join(Status)}, not {fields['status']!r:.60}")
    return Status(fields["status"])


def _build(fields: dict[str, Any], tree: Tree) -> Cover | Fleet:
    common: dict[str, Any] = {
        "tree": tree,
        "status": read_status(fields),
        "proof": field(fields, "proof", str),
        "assignment": None,
        "loads": tuple(read_number("loads", load) for load in field(fields, "loads", list)),
        "certificate": read_certificate(field(fields, "certificate", dict, NoneType)),
        "weaker_certificate": read_certificate(field(fields, "weaker_certificate", dict, NoneType)),
    }
    if fields["type"] == "cover" or fields.get("assignment") is not None:
        common["assignment"] = integers(fields, "assignment")
    if fields["type"] == "cover":
        makespan, bound = (read_number(key, fields.get(key)) for key in ("makespan", "lower_bound"))
        return Cover(makespan=makespan, lower_bound=bound, **common)
    return Fleet(
        max_weight=read_number("max_weight", fields.get("max_weight")),
        num_tours=field(fields, "num_tours", int, NoneType),
        lower_bound=field(fields, "lower_bound", int),
        **common,
    )


def _check_derived(fields: dict[str, Any], result: Cover | Fleet) -> None:
    """People act on the tours in the file, so these must be the ones that `verify` will see."""
    assignment = result.assignment
    if assignment is None:
        return
    if len(assignment) != result.tree.num_vertices or not 0 <= assignment.min() <= assignment.max() < max(
        len(result.loads), 1
    ):
        return  # there are no tours to compare, and `verify` names the fault
    for key in _DERIVED_KEYS:
        if fields.get(key) is None or (key == "sequences" and result.tree.sequence_vertices is None):
            continue
        saved, derived = fields[key], getattr(result, key, None)
        if isinstance(derived, int | float):
            if saved != derived:
                raise VerificationError(f"{key!r} is {saved!r:.60}, but its other entries give {derived}")
        elif derived is not None:
            if len(field(fields, key, list)) != len(derived):
                raise VerificationError(f"it has {len(saved)} {key}, but {len(derived)} loads")
            for salesman, (one, other) in enumerate(zip(saved, derived, strict=True)):
                if not isinstance(one, list) or first_difference(one, other) is not None:
                    raise VerificationError(f"{key}[{salesman}] is not what the assignment gives salesman {salesman}")
