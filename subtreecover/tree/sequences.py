"""Pack the caller's sequences into one array of tokens, and build their prefix trie."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Set, Sized
from contextlib import suppress
from itertools import compress
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from subtreecover._core import Ints
from subtreecover._core.tree.trie import build_trie, pack_integers
from subtreecover.errors import InputError
from subtreecover.tree.edges import Rooted, check_size
from subtreecover.tree.foreign import as_array, by_value, is_tensor, on_cpu, reading


class Packed(NamedTuple):
    """Sequence i is tokens[offsets[i] : offsets[i + 1]]. They are integers, or else stand for the `originals`."""

    tokens: NDArray[Any]
    offsets: Ints
    originals: list[Any] | None = None


def rooted_trie(sequences: Any, mask: Any = None) -> tuple[Rooted, Ints, Ints]:
    """The compressed trie, in which an edge weighs its number of tokens; the vertex at which each sequence ends; and
    the vertices, sorted by the first token of the edge above them.
    """
    if isinstance(sequences, str | bytes | Mapping | Set) or not isinstance(sequences, Iterable):
        raise InputError(f"sequences must be a list of sequences, not {type(sequences).__name__}")
    sequences = list(sequences) if isinstance(sequences, Iterator) else sequences  # its errors are the caller's own
    with reading("sequences"):
        packed = _packed(sequences) if mask is None else _unpadded(sequences, mask)
    tokens, size = packed.tokens, packed.tokens.itemsize
    parents, depths, ends, witnesses = build_trie(tokens.view(np.uint8), packed.offsets * size, size)
    check_size(len(parents))
    weights = depths - depths[parents]
    weights[0] = 0
    first_tokens = tokens[packed.offsets[witnesses[1:]] + depths[parents[1:]]]
    return Rooted(parents, weights, range(len(parents))), ends, _sorting_order(first_tokens, packed.originals) + 1


def _sorting_order(tokens: NDArray[Any], originals: list[Any] | None) -> Ints:
    if originals is not None:
        values = [originals[token] for token in tokens.tolist()]
        with suppress(TypeError):  # tokens that have no order go by first appearance
            return np.array(sorted(range(len(values)), key=values.__getitem__), np.int64)
    return np.argsort(tokens, kind="stable")


def _packed(sequences: Any) -> Packed:
    if is_tensor(sequences) and on_cpu("sequences", sequences).is_nested:
        sequences = sequences.unbind()
    elif hasattr(getattr(sequences, "type", None), "value_type"):
        return _arrow_lists(sequences)
    elif getattr(sequences, "ndim", 1) == 2:
        sequences = as_array("sequences", sequences)
    if type(sequences) is np.ndarray and sequences.ndim == 2 and sequences.dtype.kind in "iu":
        return Packed(sequences.ravel(), np.arange(len(sequences) + 1, dtype=np.int64) * sequences.shape[1])
    return _pack_rows([_as_tokens(index, sequence) for index, sequence in enumerate(sequences)])


def _arrow_lists(lists: Any) -> Packed:
    """Lists of integers are read in place; any other kind, and any with a null, as Python's."""
    lists = lists.combine_chunks() if hasattr(lists, "combine_chunks") else lists
    if hasattr(lists, "value_lengths") and not lists.null_count:
        tokens = lists.flatten().to_numpy(zero_copy_only=False)
        if tokens.dtype.kind in "iu":
            return Packed(tokens, _offsets(lists.value_lengths().to_numpy()))
    rows = lists.to_pylist()
    for index, row in enumerate(rows):
        if isinstance(row, list) and None in row:
            raise InputError(f"sequences[{index}] has a missing token, at position {row.index(None)}")
    return _packed(rows)


def _unpadded(sequences: Any, mask: Any) -> Packed:
    matrix, keep = as_array("sequences", sequences), as_array("mask", mask)
    if matrix.ndim != 2 or keep.shape != matrix.shape:
        raise InputError(f"sequences and mask must be matrices of one shape, not {matrix.shape} and {keep.shape}")
    if keep.dtype.kind != "b":
        for row, column in np.argwhere((keep != 0) & (keep != 1))[:1].tolist():
            raise InputError(
                f"mask[{row}, {column}] is {keep[row, column]}; it must be 1 for a token, or 0 for padding"
            )
        keep = keep.astype(np.bool_)
    if type(matrix) is np.ndarray and matrix.dtype.kind in "iu":
        return Packed(matrix[keep], _offsets(keep.sum(axis=1)))
    return _packed([row[kept] for row, kept in zip(matrix, keep, strict=True)])


def _offsets(lengths: Any) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _as_tokens(index: int, sequence: Any) -> Any:
    if (type(sequence) is np.ndarray and sequence.ndim == 1) or isinstance(sequence, (str, list, tuple)):
        return sequence
    name = f"sequences[{index}]"
    if isinstance(sequence, PurePath):
        return sequence.parts
    if isinstance(sequence, bytes | bytearray):
        return np.frombuffer(sequence, np.uint8)
    if isinstance(sequence, np.ma.MaskedArray) and sequence.ndim == 1:
        return sequence.compressed()
    if hasattr(sequence, "as_py"):
        return _as_tokens(index, sequence.as_py())
    if hasattr(sequence, "__array__"):
        array = as_array(name, sequence)
        if array.ndim == 1:
            return np.asarray(array)
    elif isinstance(sequence, Sized) and isinstance(sequence, Iterable) and not isinstance(sequence, Mapping | Set):
        return list(sequence)
    raise InputError(f"{name} must be a string, a path, or a flat list of tokens, not {sequence!r:.60}")


def _pack_rows(rows: list[Any]) -> Packed:
    lengths = list(map(len, rows))
    offsets, rows = _offsets(lengths), list(compress(rows, lengths))
    kinds = set(map(type, rows))
    if all(issubclass(kind, str) for kind in kinds):
        text = "".join(rows)
        if text.isascii():
            return Packed(np.frombuffer(text.encode(), np.uint8), offsets)
        return Packed(np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32), offsets)
    if kinds == {np.ndarray}:
        dtypes = {row.dtype for row in rows}
        if all(dtype.kind in "iu" for dtype in dtypes) and np.result_type(*dtypes).kind in "iu":
            return Packed(np.concatenate(rows), offsets)
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    tokens = np.empty(offsets[-1], np.int64)
    if pack_integers(rows, tokens):
        return Packed(tokens, offsets)
    numbers: dict[Hashable, int] = {}
    values = (token if type(token) in (str, int) else by_value("a token", token) for row in rows for token in row)
    try:
        tokens = np.fromiter((numbers.setdefault(value, len(numbers)) for value in values), np.int64, len(tokens))
    except TypeError as error:
        raise InputError(f"tokens must be hashable, such as numbers or strings: {error}") from None
    return Packed(tokens, offsets, list(numbers))
