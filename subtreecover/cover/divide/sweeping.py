"""A cover under a cap from one sweep of a beam, with settings drawn at random."""

import random
from dataclasses import dataclass

from subtreecover._core import Ints
from subtreecover._core.cover.sweep import BYTES_PER_STATE, Sweep
from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.errands import Errands
from subtreecover.cover.search.tuning import Settings

MAX_CAP = 2**56  # a sweep adds up to 64 rooms


@dataclass(frozen=True)
class SweepTuning:
    """A pair is a range from which each sweep draws. "Waste" is the part of the cap that a tour is expected to lose.

    A room r is guessed to be worth r * r / (r + bend), in proportion.
    """

    discount: tuple[float, float] = (
        0.05,
        1.5,
    )  # in wastes, off an empty salesman's worth: some rooms stay empty
    bend: tuple[float, float] = (2, 8)  # in wastes
    grain: tuple[float, float] = (0.04, 0.8)  # in wastes: rooms this close count as equal
    window: tuple[float, float] = (7, 18)  # in wastes: how far behind the best state another may be
    whole: tuple[float, float] = (1, 4)  # in wastes: lighter subtrees are never split
    noise: tuple[float, float] = (0.1, 1)  # the bend differs from merge to merge by up to half of this part
    waste: tuple[float, float] = (1e-6, 0.05)  # an estimate is held to this range
    max_whole: float = 0.12  # where the waste is large, those two are held to so many caps
    max_grain: float = 0.008
    open_limit: int = 7  # pieces of a state that can still be joined
    work_per_vertex: int = 10  # to set a sweep up
    work_between_pauses: int = 1_000_000


TUNING = SweepTuning()
_DRAWN = ("discount", "bend", "grain", "window", "whole", "noise")


class Sweeper:
    """Its settings drift towards those that were last rewarded. It serves one thread at a time."""

    def __init__(self, rng: random.Random, memory_limit: int, errands: Errands | None = None) -> None:
        """A long sweep pauses to help with `errands`."""
        self._rng, self._memory_limit, self._errands = rng, memory_limit, errands
        self.settings = Settings(rng, TUNING, _DRAWN)

    def sweep(
        self, tree: Preorder, cap: int, width: int, budget: Budget, waste: float = 1, is_all: bool = True
    ) -> Ints | None:
        """Owners under `cap`, or None if work or memory runs out. Unless the tree `is_all`, slack is of use outside."""
        width = min(width, self._memory_limit // (BYTES_PER_STATE * tree.num_leaves))
        if width < 1 or cap >= MAX_CAP:
            return None
        budget.charge(TUNING.work_per_vertex * tree.size)
        waste, drawn = min(max(waste, TUNING.waste[0]), TUNING.waste[1]), self.settings.draw()
        style = {name: value * waste for name, value in drawn.items()} | {"noise": drawn["noise"]}
        style["whole"], style["grain"] = min(style["whole"], TUNING.max_whole), min(style["grain"], TUNING.max_grain)
        beyond, seed = cap + 1 if is_all else 1, self._rng.getrandbits(64)
        sweep = Sweep(tree, cap, beyond, width, TUNING.open_limit, style, seed)
        while self._errands is not None and sweep.advance(budget, TUNING.work_between_pauses):
            self._errands.help()
        return sweep.run(budget)
