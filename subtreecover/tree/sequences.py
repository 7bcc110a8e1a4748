"""Pack the caller's sequences into one array of tokens, and build their prefix trie."""

from collections.abc import Hashable, Iterable, Mapping, Set, Sized
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.tree.trie import build_trie, pack_integers
from subtreecover.errors import InputError
from subtreecover.tree.edges import Rooted, check_size


def rooted_trie(sequences: Any) -> tuple[Rooted, NDArray[np.int64]]:
    """The compressed trie, in which an edge weighs its number of tokens, and the vertex at which each sequence ends."""
    if isinstance(sequences, str | bytes | Mapping | Set) or not isinstance(sequences, Iterable):
        raise InputError(f"sequences must be a list of sequences, not {type(sequences).__name__}")
    if getattr(sequences, "ndim", 1) == 2:
        sequences = np.asanyarray(sequences)
    if type(sequences) is np.ndarray and sequences.ndim == 2 and sequences.dtype.kind in "iu":
        tokens, offsets = sequences.ravel(), np.arange(len(sequences) + 1, dtype=np.int64) * sequences.shape[1]
    else:
        rows = [_as_tokens(index, sequence) for index, sequence in enumerate(sequences)]
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        tokens = _pack([row for row in rows if len(row)], int(offsets[-1]))
    parents, depths, ends = build_trie(tokens.view(np.uint8), offsets * tokens.itemsize, tokens.itemsize)
    check_size(len(parents))
    weights = depths - depths[parents]
    weights[0] = 0
    return Rooted(parents, weights, range(len(parents))), ends


def _as_tokens(index: int, sequence: Any) -> Any:
    if isinstance(sequence, str | list | tuple):
        return sequence
    if isinstance(sequence, PurePath):
        return sequence.parts
    if isinstance(sequence, bytes | bytearray):
        return np.frombuffer(sequence, np.uint8)
    if isinstance(sequence, np.ma.MaskedArray) and sequence.ndim == 1:
        return sequence.compressed()
    if hasattr(sequence, "__array__"):
        array = np.asarray(sequence)
        if array.ndim == 1:
            return array
    elif isinstance(sequence, Sized) and isinstance(sequence, Iterable) and not isinstance(sequence, Mapping | Set):
        return list(sequence)
    raise InputError(f"sequences[{index}] must be a string, a path, or a flat list of tokens, not {sequence!r:.60}")


def _pack(rows: list[Any], total: int) -> NDArray[Any]:
    """The tokens of all rows, end to end, as integers that are equal just where the tokens are."""
    if all(isinstance(row, str) for row in rows):
        text = "".join(rows)
        if text.isascii():
            return np.frombuffer(text.encode(), np.uint8)
        return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
    if all(isinstance(row, np.ndarray) for row in rows):
        dtypes = {row.dtype for row in rows}
        if all(dtype.kind in "iu" for dtype in dtypes) and np.result_type(*dtypes).kind in "iu":
            return np.concatenate(rows)
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    tokens = np.empty(total, np.int64)
    if pack_integers(rows, tokens):
        return tokens
    numbers: dict[Hashable, int] = {}
    try:
        return np.fromiter((numbers.setdefault(token, len(numbers)) for row in rows for token in row), np.int64, total)
    except TypeError as error:
        raise InputError(f"tokens must be hashable, such as numbers or strings: {error}") from None
