import signal

import numpy as np
import pytest

import subtreecover as sc

STEM = sc.Tree.from_parents([-1, 0, 1, 1, 1], [0, 10, 4, 4, 4])


def test_each_count_gets_its_cover():
    covers = sc.sweep(STEM, [4, 1, 2, 2, 3])
    assert [(count, cover.num_salesmen, cover.makespan) for count, cover in covers.items()] == [
        (1, 1, 22), (2, 2, 18), (3, 3, 14), (4, 4, 14),
    ]  # fmt: skip


def test_each_count_starts_from_the_last():
    tree = sc.Tree.star(np.random.default_rng(0).integers(1000, 2000, 24))
    good = sc.solve(tree, 5, work_limit=10**7)
    assert good.makespan < sc.solve(tree, 5, time_limit=0).makespan
    makespans = [cover.makespan for cover in sc.sweep(tree, range(5, 25), time_limit=0, initial=good).values()]
    assert makespans[0] <= good.makespan
    assert makespans == sorted(makespans, reverse=True)


def test_the_callback_can_end_it():
    def until_15(cover):
        if cover.makespan <= 15:
            raise StopIteration

    assert list(sc.sweep(STEM, range(1, 100), progress=until_15)) == [1, 2, 3]


def test_ctrl_c_keeps_the_covers_so_far():
    with pytest.raises(sc.Interrupted) as caught:
        sc.sweep(STEM, range(1, 5), progress=lambda cover: cover.makespan == 18 and signal.raise_signal(signal.SIGINT))
    assert list(caught.value.result) == [1, 2]


@pytest.mark.parametrize(
    ("counts", "error"),
    [(3, sc.InputError), ([], sc.InputError), (range(3), sc.InputError), (range(1, 10**15), sc.LimitError)],
)
def test_bad_counts(counts, error):
    with pytest.raises(error):
        sc.sweep(STEM, counts)
