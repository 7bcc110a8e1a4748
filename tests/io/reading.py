"""Read trees from text in memory, and damage such text."""

import io
import warnings

import subtreecover as sc

PIECES = [*(bytes([byte]) for byte in b"\n\r\t ,;:|\"'()[]{}#-.e019\0\xff\xc2\xa0"), b"1e999", b"9" * 30, b"null", b""]


def read(text, format="edges", **options):
    """Any warning is a failure."""
    with warnings.catch_warnings(action="error"):
        return read_aloud(text, format, **options)


def read_aloud(text, format="edges", **options):
    return sc.read_tree(io.BytesIO(text.encode() if isinstance(text, str) else text), format=format, **options)


def read_quietly(text, format="edges", **options):
    with warnings.catch_warnings(action="ignore"):
        return read_aloud(text, format, **options)


def mangle(data, rng, most=4):
    for _ in range(rng.randint(1, most)):
        start, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = rng.choice([rng.choice(PIECES), data[other : other + 12]])
        data = data[:start] + piece + data[start + rng.choice([0, 0, 1, 1, 3, 999]) :]
    return data
