import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import subtreecover as sc
from subtreecover.cover import plot

STEM = sc.Tree.from_edges([("r", "s", 6), ("s", "t", 4), ("t", r"$\bad$", 4), ("t", "b", 5), ("t", "c", 6)])


def draw(result, **options):
    figure = result.plot(figure=Figure(), **options)
    figure.draw_without_rendering()
    return figure.axes


def test_the_picture_shows_each_load_in_its_colour():
    cover = sc.solve(STEM, 2)
    tree_axes, load_axes = draw(cover)
    (branches,), (shared, own) = tree_axes.collections, load_axes.collections
    drawn = {}
    for points, colour in zip(branches.get_segments(), branches.get_colors(), strict=True):
        drawn[tuple(colour)] = drawn.get(tuple(colour), 0) + np.ptp(points[:, 0])
    assert drawn.pop(tuple(shared.get_facecolor()[0])) == 10
    assert tuple(10 + drawn[tuple(colour)] for colour in own.get_facecolor()) == cover.loads
    assert tuple(bar.vertices[:, 0].max() for bar in own.get_paths()) == cover.loads
    assert load_axes.lines[0].get_xdata()[0] == cover.lower_bound
    assert {text.get_text() for text in tree_axes.texts} == {r"$\bad$", "b", "c"}


@pytest.mark.parametrize("layout", ["rectangular", "radial"])
@pytest.mark.parametrize("times", [[], [0, 0], range(40)])
def test_odd_covers_have_a_colour_for_each_working_salesman(times, layout):
    _, load_axes = draw(sc.solve(sc.Tree.star(times), 30, time_limit=0), layout=layout)
    assert len(np.unique(load_axes.collections[1].get_facecolor(), axis=0)) == np.clip(len(times), 1, 30)


def test_a_huge_tree_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(plot, "_MAX_DRAWN", 100)
    tree_axes, _ = draw(sc.fewest_tours(sc.Tree.star([1] * 1000), 300))
    assert len(tree_axes.collections[0].get_segments()) == 100
    assert "100 of the 1,000 leaves" in tree_axes.get_xlabel()


def test_what_cannot_be_drawn(monkeypatch):
    with pytest.raises(sc.InputError, match="no cover"):
        sc.fewest_tours(STEM, 1).plot()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(sc.Error, match=r"subtreecover\[plot\]"):
        sc.solve(STEM, 1).plot()
