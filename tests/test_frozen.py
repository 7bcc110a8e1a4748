import pickle

import numpy as np
import pytest

import subtreecover as sc

TREE = sc.Tree.star([0.5, 2, 1])
PROGRAM = sc.TreeFoldProgram([[[2, 3]]], [[1]], [7], cost=1)


@pytest.mark.parametrize(
    ("make", "arrays_of"),
    [
        (lambda: TREE, lambda tree: [tree.parents, tree.weights, tree.scaled.units]),
        (lambda: sc.solve(TREE, 2), lambda cover: [cover.assignment, cover.tree.parents]),
        (lambda: PROGRAM, lambda program: [program.cost, *program.blocks, *program.rhs]),
        (lambda: sc.solve_treefold(PROGRAM), lambda result: [result.x]),
    ],
)
def test_arrays_unpickled_at_an_odd_address_are_aligned_and_read_only(make, arrays_of):
    value, buffers = make(), []
    message = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    copy = pickle.loads(message, buffers=[memoryview(bytearray(b"." + buffer.raw()))[1:] for buffer in buffers])
    for old, new in zip(arrays_of(value), arrays_of(copy), strict=True):
        assert np.array_equal(old, new)
        assert new.flags.aligned
        assert not new.flags.writeable
