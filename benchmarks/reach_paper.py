"""Where the paper's route stops being usable. Run `python -m benchmarks.reach_paper`; it takes about three minutes.

Each line is `fewest_tours` on a seeded tree. Its time is CPU time, with that of HiGHS's process.
"""

import os

import subtreecover as sc
from tests.cover.paper.trees import layered_tree

# method, time limit, and for each tree: height, heaviest edge, children of the root, B
RUNS = [
    (
        "treefold",
        60,
        [(3, 2, 100, 8), (2, 2, 30, 10), (2, 2, 300, 8), (2, 2, 300, 10), (2, 2, 30, 12), (2, 2, 3000, 6)],
    ),
    ("treefold-graver", 10, [(2, 2, 300, 4), (2, 2, 10, 5), (2, 2, 30, 5), (2, 2, 3, 6), (2, 2, 10, 6), (2, 2, 10, 7)]),
]


def main() -> None:
    for method, time_limit, cases in RUNS:
        for height, heaviest, branches, cap in cases:
            tree, start = layered_tree(height, heaviest, branches), sum(os.times()[:4])
            try:
                fleet = sc.fewest_tours(tree, cap, method=method, time_limit=time_limit)
                outcome = f"{fleet.status}, {fleet.num_tours} tours, bound {fleet.lower_bound}"
            except sc.LimitError:
                outcome = "too many configurations"
            seconds = sum(os.times()[:4]) - start
            print(
                f"{method:16} height {height} {tree.num_leaves:5} leaves B={cap:<3}{seconds:6.2f} s  {outcome}",
                flush=True,
            )


if __name__ == "__main__":
    main()
