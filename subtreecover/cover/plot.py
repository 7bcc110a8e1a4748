"""A picture of a cover: the tree with one colour a salesman, and the loads beside the bound."""

import colorsys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from subtreecover.errors import Error, InputError
from subtreecover.tree import Tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PALETTE = (
    "#0072b2 #e69f00 #009e73 #d62728 #9467bd #56b4e9 #e377c2 #8c564b #bcbd22 "
    "#17e0d0 #a0106a #7ed957 #ff9d8a #3a2fd0 #f5d800 #4d6b1f #c9b3f0 #ff5a00"
)
_SHARED = "#222222"
# Numbers of leaves: up to which they are named, from which the tree is drawn round, and past which they are sampled.
_MAX_NAMED, _MAX_UNROLLED, _MAX_DRAWN = 60, 300, 20_000
_ARC_POINTS = 24


class _Tours(Protocol):
    """What is drawn of any result."""

    @property
    def tree(self) -> Tree: ...
    @property
    def status(self) -> str: ...
    @property
    def assignment(self) -> NDArray[np.int64] | None: ...
    @property
    def loads(self) -> tuple[float, ...]: ...
    @property
    def lower_bound(self) -> float: ...


class _Cover(_Tours, Protocol):
    @property
    def makespan(self) -> float: ...


class _Fleet(_Tours, Protocol):
    @property
    def max_weight(self) -> float: ...
    @property
    def num_tours(self) -> int | None: ...


@dataclass(frozen=True)
class _Sketch:
    """The tree's geometry. A branch is a run of edges with the same visitors; it is known by its lowest vertex."""

    depth: NDArray[np.float64]  # a vertex's distance from the root
    row: NDArray[np.float64]  # its place across the leaves, which are one apart
    leaves: list[int]
    branches: NDArray[np.int64]
    tops: NDArray[np.int64]  # the vertex from which each branch starts
    visitors: NDArray[np.int64]  # how many salesmen visit each vertex


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise Error("plots need Matplotlib: pip install 'subtreecover[plot]'") from None


def plot_cover(
    result: _Cover | _Fleet,
    *,
    layout: Literal["auto", "rectangular", "radial"] = "auto",
    title: str | None = None,
    figure: "Figure | None" = None,
) -> "Figure":
    """Draw a cover or a fleet, and return the Matplotlib figure, to show or to `savefig`.

    Distance from the root is to scale. Edges that several salesmen walk are dark, and thicker the more do.

    Parameters
    ----------
    layout
        By default "radial" for over 300 leaves that mostly lie far out, and otherwise "rectangular".
    title
        By default the result in a line.
    figure
        An empty figure to draw in; by default a new one from pyplot.
    """
    if layout not in ("auto", "rectangular", "radial"):
        raise InputError(f"layout must be 'auto', 'rectangular' or 'radial', not {layout!r}")
    if result.assignment is None:
        raise InputError("there is no cover to draw")
    require_matplotlib()
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    tree, assignment = result.tree, result.assignment
    sketch = _sketch(tree, assignment)
    fills_a_circle = np.median(sketch.depth[sketch.leaves]) > 0.4 * sketch.depth.max()
    radial = layout == "radial" or (layout == "auto" and tree.num_leaves > _MAX_UNROLLED and bool(fills_a_circle))
    figure.set_size_inches(11, 8 if tree.num_leaves > _MAX_UNROLLED else np.clip(1.6 + 0.16 * tree.num_leaves, 4, 7))
    figure.set_layout_engine("constrained")
    figure.suptitle(_headline(result) if title is None else title, parse_math=False)
    tree_axes, load_axes = figure.subplots(1, 2, width_ratios=[3, 1.1])
    working = int(assignment.max()) + 1
    colours = _colours(working)
    _draw_tree(tree_axes, tree, sketch, colours[assignment[sketch.branches]], radial)
    alone = sketch.visitors == 1
    _draw_loads(load_axes, result, np.bincount(assignment[alone], tree.weights[alone], working), colours)
    return figure


def _headline(result: _Cover | _Fleet) -> str:
    if hasattr(result, "makespan"):
        salesmen = "1 salesman" if len(result.loads) == 1 else f"{len(result.loads):,} salesmen"
        claim = f"{salesmen}: makespan {result.makespan:,.10g}"
    else:
        claim = f"Tours of weight at most {result.max_weight:,.10g}: {result.num_tours:,}"
    return claim + (", optimal" if result.status == "optimal" else f", lower bound {result.lower_bound:,.10g}")


def _colours(count: int) -> NDArray[np.float64]:
    """Hues a golden angle apart follow the palette, so that neighbours always differ."""
    from matplotlib.colors import to_rgb

    chosen = [to_rgb(colour) for colour in _PALETTE.split()[:count]]
    hues = [colorsys.hls_to_rgb(0.382 * k % 1, (0.42, 0.62)[k // 5 % 2], 0.75) for k in range(len(chosen), count)]
    return np.array(chosen + hues)


def _sketch(tree: Tree, assignment: NDArray[Any]) -> _Sketch:
    parents, weights, owners = tree.parents.tolist(), tree.weights.tolist(), assignment.tolist()
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]  # the last holds the root
    for vertex, parent in enumerate(parents):
        children[parent].append(vertex)
    order = list(children[-1])
    for vertex in order:
        order += children[vertex]

    # Upwards: who visits each vertex. Siblings are sorted by their mean salesman, which gathers each colour.
    visitors, size, total = [1] * len(parents), [1] * len(parents), list(owners)
    sets: dict[int, set[int]] = {}
    for vertex in reversed(order):
        below = [sets.pop(child) for child in children[vertex]]
        sets[vertex] = max(below, key=len, default=set())
        sets[vertex].update([owners[vertex]], *below)
        visitors[vertex] = len(sets[vertex])
        children[vertex].sort(key=lambda child: (total[child] / size[child], size[child]))
        size[vertex] += sum(size[child] for child in children[vertex])
        total[vertex] += sum(total[child] for child in children[vertex])

    # Downwards: depths, branches and the order of the leaves.
    depth, top, leaves, stack = [0.0] * len(parents), list(parents), [], [order[0]]
    ends_branch = np.ones(len(parents), np.bool_)
    while stack:
        vertex = stack.pop()
        for child in children[vertex]:
            depth[child] = depth[vertex] + weights[child]
            if len(children[vertex]) == 1 and visitors[child] == visitors[vertex] and parents[vertex] >= 0:
                ends_branch[vertex], top[child] = False, top[vertex]
        stack += reversed(children[vertex])
        if not children[vertex]:
            leaves.append(vertex)

    leaves = leaves[:: -(-len(leaves) // _MAX_DRAWN)]
    row = {leaf: float(rank) for rank, leaf in enumerate(leaves)}
    for vertex in reversed(order):
        if shown := [child for child in children[vertex] if child in row]:  # a trunk stays near its larger branches
            row[vertex] = sum(row[child] * size[child] for child in shown) / sum(size[child] for child in shown)
    drawn, all_rows = np.array(list(row)), np.zeros(len(parents))
    all_rows[drawn] = list(row.values())
    branches = drawn[ends_branch[drawn] & (drawn != order[0])]
    return _Sketch(np.array(depth), all_rows, leaves, branches, np.array(top)[branches], np.array(visitors))


def _draw_tree(axes: "Axes", tree: Tree, sketch: _Sketch, colours: NDArray[np.float64], radial: bool) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgb

    # A branch first runs across, at its top's depth, to its own row, and then outwards.
    count, ends, tops = len(sketch.leaves), sketch.branches, sketch.tops
    rows = np.linspace(sketch.row[tops], sketch.row[ends], _ARC_POINTS if radial else 2, axis=1)
    depths = np.column_stack([np.broadcast_to(sketch.depth[tops, None], rows.shape), sketch.depth[ends]])
    rows = np.column_stack([rows, sketch.row[ends]])
    deepest = float(sketch.depth.max()) or 1.0
    if radial:
        radii, angles = depths + 0.04 * deepest, 2 * np.pi * rows / count
        points = np.stack([radii * np.sin(angles), radii * np.cos(angles)], axis=2)
    else:
        points = np.stack([depths, rows], axis=2)

    visitors = sketch.visitors[ends]
    thin = float(np.clip(900 / count, 0.35, 1.8) if radial else np.clip(220 / count, 0.6, 1.8))
    widths = np.where(visitors > 1, max(thin, 0.9) + 2.2 * np.sqrt((visitors - 1) / visitors.max(initial=1)), thin)
    colours = np.where((visitors > 1)[:, None], to_rgb(_SHARED), colours)
    order = np.lexsort((-np.abs(rows[:, -1] - rows[:, 0]), visitors))  # shared and short runs lie on top
    axes.add_collection(
        LineCollection(list(points[order]), colors=colours[order], linewidths=widths[order], capstyle="round")
    )
    sampled = f" ({count:,} of the {tree.num_leaves:,} leaves are drawn)" if count < tree.num_leaves else ""
    axes.set_yticks([])
    axes.spines[["left", "top", "right"]].set_visible(False)
    if radial:
        axes.plot(0, 0, "o", color=_SHARED)
        axes.set(
            aspect="equal",
            xticks=[],
            xlabel=f"the root is at the dot, and the farthest leaf {deepest:,.6g} away{sampled}",
        )
        axes.spines["bottom"].set_visible(False)
        axes.margins(0.01)
        return
    axes.plot(0, sketch.row[tree.parents.argmin()], "o", color=_SHARED, clip_on=False)
    axes.set(
        xlim=(-0.01 * deepest, 1.01 * deepest), ylim=(count - 0.3, -0.7), xlabel=f"distance from the root{sampled}"
    )
    if count <= _MAX_NAMED:
        _name_leaves(axes, tree, sketch)


def _name_leaves(axes: "Axes", tree: Tree, sketch: _Sketch) -> None:
    style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "parse_math": False, "usetex": False}
    for leaf in sketch.leaves:
        name = "".join(letter if letter.isprintable() else " " for letter in str(tree.labels[leaf]))
        name = name if len(name) <= 30 else f"{name[:14]}\u2026{name[-15:]}"
        axes.annotate(name, (sketch.depth[leaf], sketch.row[leaf]), (4, 0), va="center", **style)


def _draw_loads(axes: "Axes", result: _Cover | _Fleet, own: NDArray[Any], colours: NDArray[np.float64]) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.ticker import MaxNLocator

    loads = np.array(result.loads[: len(own)], np.float64)
    count = max(len(result.loads), 1)
    half = min(0.05 * count + 0.05, 0.38) if count <= 100 else 0.5

    def bars(starts: NDArray[Any], ends: NDArray[Any], **style: Any) -> None:
        rows = np.arange(len(loads))[:, None] + [-half, -half, half, half]
        corners = np.stack([np.column_stack([starts, ends, ends, starts]), rows], axis=2)
        axes.add_collection(PolyCollection(list(corners), linewidths=0, **style))

    shared = loads - own[: len(loads)]
    bars(np.zeros_like(loads), shared, facecolors=_SHARED, label="shared edges")
    bars(shared, loads, facecolors=colours)
    line, name = (
        (result.lower_bound, "lower bound") if hasattr(result, "makespan") else (result.max_weight, "max weight")
    )
    axes.axvline(float(line), color="#555555", linestyle="--", linewidth=1.2, label=name)
    reach = max(loads.max(initial=0), float(line)) or 1.0
    if count <= 24:
        for salesman, load in enumerate(result.loads):
            axes.text(1.03 * reach, salesman, f"{load:,.7g}", va="center", fontsize=8)
    axes.set(xlim=(0, 1.02 * reach), ylim=(count - 0.4, -0.6), xlabel="load", ylabel="salesman")
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.yaxis.set_major_locator(MaxNLocator(min(count, 16) + 1, integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=8, columnspacing=1)
