"""A cover under a cap from one beam search, with settings drawn at random."""

import random
from dataclasses import dataclass

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.cover.many.beam_search import BYTES_PER_STATE, MAX_WIDTH, BeamSearch
from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.scheduling.adaptive import AdaptiveSettings
from subtreecover.cover.scheduling.shared_work import SharedWork

# A cap must be under this, since a beam search adds up to 64 rooms.
MAX_CAP = 2**56


@dataclass(frozen=True)
class BeamParams:
    """A pair is a range from which each search draws. "Waste" is the fraction of the cap that a tour may well lose.

    A room r is guessed to be worth r * r / (r + bend), in proportion.
    """

    # An empty salesman is worth this many wastes less than a tour, because some rooms stay empty.
    discount: tuple[float, float] = (0.05, 1.5)
    # The bend is this many wastes.
    bend: tuple[float, float] = (2, 8)
    # Rooms that are this many wastes apart count as equal.
    grain: tuple[float, float] = (0.04, 0.8)
    # A state may be this many wastes behind the best.
    window: tuple[float, float] = (10, 25)
    # A subtree that weighs at most this many wastes is never split.
    whole: tuple[float, float] = (1, 4)
    # The bend differs from merge to merge by up to half of this fraction.
    noise: tuple[float, float] = (0.1, 1)
    # Where the tree forks in two, a state has this many open pieces for each doubling of the width.
    openness: tuple[float, float] = (0.45, 0.9)
    # A subtree gets the full width if it weighs this many tours, and a lighter one less in proportion.
    full_tours: tuple[float, float] = (1.3, 3.3)
    # An estimate of the waste is held to this range.
    waste: tuple[float, float] = (1e-6, 0.05)
    # Much waste means few leaves to a tour, where small rooms count. The openness grows by this times the waste.
    openness_per_waste: float = 10
    # However large the waste, the bend is at most this fraction of the cap.
    max_bend: float = 0.2
    # However large the waste, a state is at most this fraction of a tour behind the best.
    max_window: float = 0.6
    # However large the waste, a subtree that weighs over this fraction of the cap may be split.
    max_whole: float = 0.12
    # However large the waste, the grain is at most this fraction of the cap.
    max_grain: float = 0.006
    # A narrow beam needs its few states to differ, so its grain may be this fraction of the cap over its width.
    narrow_grain: float = 0.13
    # The window spans at least this many units of weight, which matters under a small cap.
    least_window: int = 3
    # A large tree has no time for a bad draw. It takes these values, which are good on most trees, in the order above.
    steady: tuple[float, ...] = (0.2, 2.6, 0.45, 6, 4, 0.1, 0.6, 2.5)
    # From this width on, the settings are drawn on a large tree too.
    steady_width: int = 50
    # A state has at most this many pieces that can still be joined.
    open_limit: int = 7
    # Setting a beam search up takes this much work for each vertex.
    work_per_vertex: int = 10
    # A block has at most the vertices divided by this, so that threads can share the blocks evenly.
    blocks: int = 32
    # The size of the largest block is held to this range, in which neither its Python nor the loss of one matters.
    block_size: tuple[int, int] = (600, 16_384)
    # A search that was cut short is closed at this width over the top's fraction of the tree, which takes little time.
    closing_width: float = 0.5
    # From this many leaves on, threads share one beam search, where otherwise each would make its own.
    large: int = 30_000
    # On a large tree, all other work waits until the beam searches have done this much for each leaf.
    head_start: int = 1500


PARAMS = BeamParams()
_IN_WASTES = ("discount", "bend", "grain", "window", "whole")
_DRAWN = (*_IN_WASTES, "noise", "openness", "full_tours")


class Beam:
    """Its settings drift towards those that were last rewarded. It serves one thread at a time."""

    def __init__(
        self, rng: random.Random, memory_limit: int, shared_work: SharedWork | None = None, wants_help: bool = False
    ) -> None:
        """If it `wants_help`, it offers its blocks to `shared_work`. Otherwise it pauses to help with that."""
        self._rng, self._memory_limit, self._wants_help = rng, memory_limit, wants_help
        self._map = (shared_work if shared_work and wants_help else SharedWork()).map
        self._pause = shared_work.help if shared_work and not wants_help else None
        self.settings = AdaptiveSettings(rng, PARAMS, _DRAWN)
        self._kept: tuple[tuple[Preorder, int, bool], BeamSearch] | None = None

    def search(
        self, tree: Preorder, cap: int, width: int, budget: Budget, waste: float = 1, is_all: bool = True
    ) -> Ints | None:
        """Owners under `cap`, or None if work or memory runs out. Unless the tree `is_all`, slack is of use outside.

        If the question is the last one again, each block keeps the better of its two fronts. Then a search that is cut
        short gives a cover too, from the blocks that it finished and the old fronts of the others.
        """
        width = min(width, self._memory_limit // (BYTES_PER_STATE * tree.num_leaves), MAX_WIDTH)
        if width < 1 or cap >= MAX_CAP:
            return None
        beam, style = self._beam_for(tree, cap, is_all, budget), self._style(waste, width, cap)
        seed, pause = self._rng.getrandbits(63), self._pause

        def search_block(block: int, own: Budget) -> bool:
            return not own.exhausted and beam.search_block(block, width, style, seed + 1 + block, own, pause)

        finished = self._map(search_block, beam.num_blocks, budget)
        if all(finished) and (owner := beam.cover(width, style, seed, budget, pause)) is not None:
            return owner
        if not any(finished) or budget.stopped or not all(map(beam.has_front, range(beam.num_blocks))):
            return None
        haste = int(PARAMS.closing_width / beam.top_fraction)
        return beam.cover(max(min(width, haste), 1), style, seed, Budget())

    def _beam_for(self, tree: Preorder, cap: int, is_all: bool, budget: Budget) -> BeamSearch:
        if self._kept is None or self._kept[0] != (tree, cap, is_all):
            self._kept = None  # so that its memory is free
            size = min(max(tree.size // PARAMS.blocks, PARAMS.block_size[0]), PARAMS.block_size[1])
            self._kept = (tree, cap, is_all), BeamSearch(tree, cap, cap + 1 if is_all else 1, PARAMS.open_limit, size)
            budget.charge(PARAMS.work_per_vertex * tree.size)
        return self._kept[1]

    def _style(self, waste: float, width: int, cap: int) -> dict[str, float]:
        waste, drawn = min(max(waste, PARAMS.waste[0]), PARAMS.waste[1]), self.settings.draw()
        if self._wants_help and width < PARAMS.steady_width:
            drawn = dict(zip(_DRAWN, PARAMS.steady, strict=True))
        style = drawn | {name: drawn[name] * waste for name in _IN_WASTES}
        style["bend"] = min(style["bend"], PARAMS.max_bend)
        style["openness"] *= 1 + PARAMS.openness_per_waste * waste
        style["whole"] = min(style["whole"], PARAMS.max_whole)
        style["grain"] = min(style["grain"], max(PARAMS.max_grain, PARAMS.narrow_grain / width))
        style["window"] = max(min(style["window"], PARAMS.max_window), PARAMS.least_window / cap)
        return style


def head_start(tree: Preorder) -> int:
    """The work that beam searches get before anything else starts."""
    return PARAMS.head_start * tree.num_leaves if is_large(tree) else 0


def is_large(tree: Preorder) -> bool:
    """Whether a beam search takes so long that all threads should work on it together, and it has blocks to share."""
    return tree.num_leaves >= PARAMS.large and np.bincount(tree.parents[1:]).max() * PARAMS.blocks < tree.num_leaves
