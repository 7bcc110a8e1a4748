"""How far the paper's route goes. `python -m benchmarks.reach_paper [growth] [limits]` takes about two minutes.

`growth` plots the time to a proof against the leaves, for fixed B, to build/paper.png. `limits` prints the table of
docs/paper.md. Each figure is one call of `fewest_tours` on a seeded tree.
"""

import sys
import time
from pathlib import Path

import subtreecover as sc
from tests.cover.paper.trees import layered_tree

TIME_LIMIT = 10
# method, height, heaviest edge, B, and the numbers of children of the root
GROWTH = [
    ("treefold", 2, 2, 6, [30, 300, 3_000, 30_000, 300_000]),
    ("treefold", 2, 4, 20, [30, 300, 3_000, 30_000, 300_000]),
    ("treefold", 3, 2, 8, [10, 100, 1_000]),
    ("treefold-graver", 2, 2, 6, [30, 300, 3_000, 30_000, 300_000]),
]
# method, height, heaviest edge, B, children of the root
LIMITS = [
    ("treefold", 2, 4, 20, 30_000),
    ("treefold", 2, 10, 50, 300),
    ("treefold", 3, 2, 8, 1_000),
    ("treefold", 3, 2, 14, 300),
    ("treefold", 3, 2, 8, 10_000),
    ("treefold", 5, 2, 12, 10),
    ("treefold-graver", 2, 2, 6, 30_000),
    ("treefold-graver", 2, 2, 8, 3_000),
    ("treefold-graver", 2, 2, 10, 300),
    ("treefold-graver", 3, 2, 6, 100),
]


def run(method: str, height: int, heaviest: int, cap: int, branches: int) -> tuple[int, sc.Fleet, float]:
    tree, start = layered_tree(height, heaviest, branches), time.perf_counter()
    fleet = sc.fewest_tours(tree, cap, method=method, time_limit=TIME_LIMIT)
    return tree.num_leaves, fleet, time.perf_counter() - start


def limits() -> None:
    print("| `method` | height | weights | B | leaves | tours | bound | seconds |\n" + "|---" * 8 + "|")
    for method, height, heaviest, cap, branches in LIMITS:
        leaves, fleet, seconds = run(method, height, heaviest, cap, branches)
        bound = "proved" if fleet.status == "optimal" else f"{fleet.lower_bound:,}"
        bound += " by HiGHS" if fleet.status == "optimal" and "HiGHS" in fleet.proof else ""
        cells = f'`"{method}"`', height, f"1 to {heaviest}", cap, f"{leaves:,}", f"{fleet.num_tours:,}", bound
        print("|", " | ".join(map(str, cells)), f"| {seconds:.2g} |", flush=True)


def growth() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for method, height, heaviest, cap, sizes in GROWTH:
        runs = [run(method, height, heaviest, cap, branches) for branches in sizes]
        points = [(leaves, seconds) for leaves, fleet, seconds in runs if fleet.status == "optimal"]
        label = f"{method}, B = {cap}, height {height}"
        print(label, *(f"{leaves:,}: {fleet.status} {seconds:.3f} s" for leaves, fleet, seconds in runs), sep="; ")
        axes.loglog(*zip(*points, strict=True), marker="o", label=label)
    axes.set(xlabel="leaves", ylabel="seconds to a proven optimum")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    Path("build").mkdir(exist_ok=True)
    figure.savefig("build/paper.png", dpi=100)


def main() -> None:
    for method in ("treefold", "treefold-graver"):  # load the engines
        run(method, 2, 2, 6, 10)
    for name in sys.argv[1:] or ["growth", "limits"]:
        {"growth": growth, "limits": limits}[name]()


if __name__ == "__main__":
    main()
