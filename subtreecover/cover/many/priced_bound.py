"""Bound the tours under a cap: a search finds prizes, and a beam search turns them into a proof."""

import math
import random
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.cover.many.priced_beam import BYTES_PER_WIDTH, TOUR, PricedBeam
from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.many.coarse_tree import CoarseTree, Floats, bytes_per_cell
from subtreecover.cover.request import Proof
from subtreecover.cover.results import Certificate
from subtreecover.cover.scheduling.contradiction import ContradictionError
from subtreecover.cover.scheduling.shared_work import SharedWork
from subtreecover.tree.reduce import Reduction

PROOF = Proof("a dynamic program over the salesmen's loads, priced by the configuration LP, in exact integers")
_BY_PRIZES = "the configuration LP: prizes of which no tour collects more than one tour's worth, in exact integers"


@dataclass(frozen=True)
class PricingParams:
    # The tours that the search for prizes keeps list this many rows for each vertex.
    entries_per_vertex: int = 100
    # One such entry takes this many bytes, with its share of its tour.
    bytes_per_entry: int = 12
    # Tables take at most this fraction of the memory that those tours leave. The beam's states get the rest.
    table_memory: float = 0.8
    # The first step moves a prize by this many times itself if its row's whole demand is unmet. It is long, because
    # leaves far from all others must gain a lot.
    first_step: float = 4
    # The first step is only this long if the search starts from the prizes of an earlier one.
    warm_step: float = 1.5
    # The last step is this long.
    last_step: float = 0.02
    # With more leaves in a tour than this, steps are shorter in proportion, as each moves more prizes at once.
    usual_leaves: float = 10
    # Shorter steps get more rounds, up to this many times the usual.
    most_rounds: float = 1.6
    # The step falls about like this power of the rounds that are left. A plain power would differ by machine.
    hurry: float = 2.5
    # Each round makes this many passes over the known tours.
    passes: int = 4
    # A state that costs this much more than the cheapest is not worth keeping, however few there are.
    window: int = 2 * TOUR
    # A beam search is preceded by one that is this many times narrower, which finds where width is of use.
    scouting: int = 3
    # No beam search that only scouts is narrower than this.
    least_scout: int = 8
    # A wider search expects each threshold to lead the least cost by at most this many times as much as before.
    growth: float = 1.7
    # A wider search lets each threshold lead by this many mean prizes of a leaf more than it expects.
    margin: float = 0.8
    # There are at most this many cells for each leaf of a tour. Beyond that, width gains more.
    ample_cells: int = 1200
    # However few leaves a tour has, it may have this many cells.
    usual_cells: int = 6144
    # With more leaves in a tour than this, width gains little, so the beam is narrower in proportion.
    leaves_for_width: float = 25
    # Making the coarse tree and the first prizes takes this much work for each vertex.
    work_per_vertex: int = 150
    # After the last effort of the ladder, the width grows by this factor. The time grows with its square.
    widening: float = 1.4
    # The width grows no further than this.
    max_width: int = 8000
    # Prices are given up if the memory holds fewer cells than this.
    least_cells: int = 16
    # The first effort has at least this many cells for each leaf of a tour.
    cells_per_leaf: int = 20
    # Past this many leaves in a tour, rounding the weights and the prizes costs what prices could gain.
    max_leaves_per_tour: int = 150


PARAMS = PricingParams()


class Effort(NamedTuple):
    cells: int  # rooms that are told apart. Rounding costs a tour about four of them
    rounds: int  # of the search for prizes
    width: int  # of the beam


# Each takes two or three times as long as the one before. After the last, only the width grows.
_LADDER = (
    Effort(256, 8, 12),
    Effort(1024, 8, 60),
    Effort(2048, 10, 200),
    Effort(6144, 13, 450),
    Effort(12288, 16, 800),
    Effort(24576, 18, 1200),
)


class Pricing(NamedTuple):
    """What one effort proves under one cap, in tours. The prizes alone prove `certified`, which `verify` can redo."""

    tours: Fraction
    certified: Fraction = Fraction(0)
    vertices: Ints = np.zeros(0, dtype=np.int64)
    prizes: Ints = np.zeros(0, dtype=np.int64)

    def certified_proof(self, reduction: Reduction) -> Proof:
        origins, values = reduction.origin[self.vertices].tolist(), self.prizes.tolist()
        return Proof(_BY_PRIZES, Certificate("prizes", tuple(origins), tuple(values)))


class PricedBound:
    """Bounds for one tree, under caps from `least_cap` on, in short steps. Each starts from the last one's prizes."""

    def __init__(
        self, tree: Preorder, least_cap: int, rng: random.Random, memory_limit: int, shared_work: SharedWork
    ) -> None:
        self._tree, self._rng, self._memory_limit, self._shared_work = tree, rng, memory_limit, shared_work
        self._least_cap = least_cap
        self._spare = memory_limit - PARAMS.bytes_per_entry * PARAMS.entries_per_vertex * tree.size
        self._prizes: Floats | None = None
        self._proved: tuple[CoarseTree, Ints] | None = None  # each vertex's visitors, by the last beam search
        self._steps: Generator[None, Budget, Pricing] | None = None

    @cached_property
    def _bytes_per_cell(self) -> int:
        return bytes_per_cell(self._tree, self._least_cap) if self._spare > 0 else 1

    @property
    def _max_cells(self) -> int:
        return int(self._spare * PARAMS.table_memory) // self._bytes_per_cell

    def suits(self, num_tours: int) -> bool:
        if self._tree.num_leaves > PARAMS.max_leaves_per_tour * num_tours:
            return False
        return self._max_cells >= PARAMS.least_cells and self._max_width(self._max_cells) > 0

    def first_level(self, num_tours: int) -> int:
        """Coarser ones would round many leaves to nothing, and their prizes would mislead the next search."""
        least_cells = min(PARAMS.cells_per_leaf * self._tree.num_leaves / num_tours, self._max_cells)
        return sum(effort.cells < least_cells for effort in _LADDER[:-1])

    def effort(self, level: int, num_tours: int) -> Effort | None:
        """None past the greatest."""
        cells, rounds, width = _LADDER[min(level, len(_LADDER) - 1)]
        width = int(width * math.prod([PARAMS.widening] * (level + 1 - len(_LADDER))))
        leaves_per_tour = self._tree.num_leaves / num_tours
        ample = max(PARAMS.ample_cells * leaves_per_tour, PARAMS.usual_cells)
        cells = min(cells, max(each.cells for each in _LADDER if each.cells <= ample), self._max_cells)
        width = math.ceil(width * min(PARAMS.leaves_for_width / leaves_per_tour, 1))
        if level >= len(_LADDER) and width > self._max_width(cells):
            return None
        return Effort(cells, rounds, min(width, self._max_width(cells)))

    def _max_width(self, cells: int) -> int:
        return min(PARAMS.max_width, (self._spare - cells * self._bytes_per_cell) // BYTES_PER_WIDTH)

    @property
    def is_idle(self) -> bool:
        return self._steps is None

    def start(self, cap: int, effort: Effort) -> None:
        self._steps = self._work_out(cap, effort)
        next(self._steps)

    def step(self, budget: Budget) -> Pricing | None:
        """The bounds once they are worked out, and then it is idle again. They are 0 if a budget ran out."""
        steps, self._steps = self._steps, None
        try:
            if steps is not None:
                steps.send(budget)
        except StopIteration as end:
            pricing: Pricing = end.value
            return pricing
        self._steps = steps
        return None

    def _work_out(self, cap: int, effort: Effort) -> Generator[None, Budget, Pricing]:
        budget = yield
        coarse = CoarseTree(self._tree, cap, effort.cells)
        budget.charge(PARAMS.work_per_vertex * self._tree.size)
        if self._proved is not None and self._proved[0].equals(coarse):
            coarse.count_on(self._proved[1])
        if effort.rounds:
            if (owner := coarse.first_cover(self._rng, self._memory_limit, budget)) is None:
                return Pricing(Fraction(0))
            seed = self._rng.getrandbits(64)
            visitors = None if self._proved is None else self._proved[0].to_fine(self._proved[1])
            search = coarse.prize_search(owner, self._prizes, visitors, PARAMS.entries_per_vertex, seed)
            for step in self._schedule(effort.rounds, coarse.fewest):
                search.improve(step, PARAMS.passes, budget, self._shared_work.map)
                budget = yield
            self._prizes = coarse.to_fine(search.prizes)
            del search
        if self._prizes is None or (beam := coarse.priced(self._prizes, budget, self._shared_work)) is None:
            return Pricing(Fraction(0))
        vertices, prizes, needed = coarse.certified(beam.safe_prizes())
        certified, widths = Fraction(needed, TOUR), [effort.width]
        while widths[0] >= PARAMS.scouting * PARAMS.least_scout:
            widths.insert(0, widths[0] // PARAMS.scouting)
        bounds = [self._search(coarse, beam, width, budget) for width in widths if width]
        return Pricing(max([certified, *bounds]), certified, vertices, prizes)

    def _search(self, coarse: CoarseTree, beam: PricedBeam, width: int, budget: Budget) -> Fraction:
        margin = int(PARAMS.margin * TOUR * coarse.fewest / self._tree.num_leaves)
        try:
            cost = beam.least_cost(width, PARAMS.window, budget, self._shared_work.map, PARAMS.growth, margin)
        except ArithmeticError as error:
            raise ContradictionError(f"in a priced beam search, {error}") from error
        self._proved = coarse, beam.least_visitors()
        return Fraction(cost or 0, TOUR)

    def _schedule(self, rounds: int, num_tours: int) -> Iterator[float]:
        """The step of each round."""
        length = max(self._tree.num_leaves / num_tours / PARAMS.usual_leaves, 1)
        step = PARAMS.first_step if self._prizes is None else PARAMS.warm_step
        for left in range(math.ceil(rounds * min(length, PARAMS.most_rounds)), 0, -1):
            yield step / length
            step -= (step - PARAMS.last_step) * min(PARAMS.hurry / left, 1)
