"""Read trees from text in memory."""

import io
import warnings

import subtreecover as sc


def read(text, format="edges", **options):
    """Any warning is a failure."""
    with warnings.catch_warnings(action="error"):
        return read_aloud(text, format, **options)


def read_aloud(text, format="edges", **options):
    return sc.read_tree(io.BytesIO(text.encode() if isinstance(text, str) else text), format=format, **options)


def read_quietly(text, format="edges", **options):
    with warnings.catch_warnings(action="ignore"):
        return read_aloud(text, format, **options)
