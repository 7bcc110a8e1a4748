"""The kinds of work on one part: finding covers, bounding by prices, and the strategies for few tours."""

import math
import random
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

from subtreecover import limits
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.divide.division import Division, Part
from subtreecover.cover.divide.pricing import PROOF, PricedBound
from subtreecover.cover.divide.regions import Tours
from subtreecover.cover.divide.sweeping import Sweeper
from subtreecover.cover.first import contiguous_cover
from subtreecover.cover.least_total import least_total
from subtreecover.cover.paper.small_cap import fewest_tours_for_small_cap
from subtreecover.cover.portfolio import Portfolio
from subtreecover.cover.request import Request
from subtreecover.cover.strategies import make_strategies, narrow_at_once


@dataclass(frozen=True)
class TaskTuning:
    first_width: int = 12  # of a sweep over the whole part; its first cover came from a narrower one
    widening: float = 1.7
    max_width: int = 120  # wider beams gain less than new draws of the settings
    least_waste: float = 0.001  # see `SweepTuning`
    usual_waste: float = 0.04
    region_tours: int = 60  # a part with fewer is its own region
    regions_from: int = 40  # the width past which sweeps gain so little that regions get
    region_odds: float = 0.5  # so many times their work

    proving_share: float = 4  # enough for a thread of its own, beside two that find

    settling_share: float = 4
    few_tours: int = 20  # past this, the share falls with the square of the tours, unless each has
    few_leaves: int = 4  # at most so many leaves, or the part is a star: the configuration LP is at home there,
    few_rows: int = 1000  # up to so many leaves
    least_settling_share: float = 0.02  # never nothing, as only these strategies are complete
    first_turn: int = 500_000  # of work, while other parts wait; it doubles with each turn
    set_up_work: int = 100_000  # of a portfolio,
    work_per_vertex: int = 100  # and for each vertex

    small_cap: int = 32  # units, up to which the tree-fold program is worth a try: a pass costs about their cube
    small_cap_share: float = 2
    small_cap_work: int = 2_000_000  # for the first try, with `work_per_vertex`; each further one starts anew
    small_cap_growth: int = 4  # with so many times more


TUNING = TaskTuning()


class Task(ABC):
    """`request` has the seed and the memory limit. Its tree need not be the part's."""

    share = 1.0  # as for a worker; 0 ends the task
    is_shared = False  # whether several threads may step it at once

    def __init__(self, division: Division, part: Part, request: Request) -> None:
        self.division, self.part, self.tree = division, part, part.reduction.tree
        self.request = replace(request, reduction=part.reduction, initial=None)

    @abstractmethod
    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        """If many parts wait, it must keep no large tables until its next step."""


class Finding(Task):
    """Ever wider sweeps over the whole part, and regions once those gain little."""

    is_shared = True

    def __init__(self, division: Division, part: Part, request: Request) -> None:
        super().__init__(division, part, request)
        self._width, self._lead = float(TUNING.first_width), 0.0  # of the regions' work over their due
        self._tours: Tours | None = None

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        if self._lead < 0:
            self._improve_a_region(rng, budget)
            self._lead += budget.work
            return
        part, width = self.part, int(self._width)
        self._width = min(self._width * TUNING.widening, TUNING.max_width)
        sweeper = Sweeper(rng, self.request.memory_limit, self.division.errands)
        owner = sweeper.sweep(self.tree, part.cap, width, budget, self._waste(rng))
        if owner is not None:
            self.division.offer(part, owner)
        elif not budget.exhausted:
            self.share = 0
        if part.count > TUNING.region_tours and self._width > TUNING.regions_from:
            self._lead -= TUNING.region_odds * budget.work

    def _waste(self, rng: random.Random) -> float:
        """What the tours of a better cover could lose beside the multiplicity bound; or more, for variety."""
        least = max(1 - self._least_tours / max(self.part.count - 1, 1), TUNING.least_waste)
        return rng.uniform(least, max(least, TUNING.usual_waste))

    @cached_property
    def _least_tours(self) -> float:
        return least_total(self.tree, self.part.cap, self.part.count) / self.part.cap

    def _improve_a_region(self, rng: random.Random, budget: Budget) -> None:
        part, tours = self.part, self._tours
        if tours is None or tours.count > part.count:
            tours = self._tours = Tours(self.tree, part.cap, part.owner, self.request.memory_limit)
            budget.charge(TUNING.work_per_vertex * self.tree.size)
        if tours.improve(rng, budget):
            self.division.offer(part, tours.owners())


class Proving(Task):
    """Priced sweeps, with ever more effort."""

    share = TUNING.proving_share

    def __init__(self, division: Division, part: Part, request: Request) -> None:
        super().__init__(division, part, request)
        self._bound = PricedBound(self.tree, random.Random(request.seed), request.memory_limit, division.errands)
        self._level = self._bound.first_level(part.count)
        self.share *= self._bound.suits(part.count)

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        if self._bound.is_idle:
            if (effort := self._bound.effort(self._level)) is None:
                self.share = 0
                return
            self._bound.start(self.part.cap, effort)
        if (tours := self._bound.step(budget)) is not None:
            self._level += 1
            self.division.prove(self.part, math.ceil(tours), PROOF)


class Settling(Task):
    """Asks in turn whether the bound can be met, and whether one tour can be saved."""

    is_shared = True

    def __init__(self, division: Division, part: Part, request: Request) -> None:
        super().__init__(division, part, request)
        is_star = self.tree.num_leaves == self.tree.size - 1
        suits_lp = self.tree.num_leaves <= min(TUNING.few_leaves * part.count, TUNING.few_rows)
        ease = 1 if is_star or suits_lp else min(TUNING.few_tours / part.count, 1)
        self.share = max(TUNING.settling_share * ease * ease, TUNING.least_settling_share)
        self._attempts: dict[int, tuple[Bracket, Portfolio]] = {}
        self._turn, self._steps, self._lock = TUNING.first_turn, 0, threading.Lock()

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        self._step_once(budget)
        if is_crowded:
            while budget.work < self._turn and self.share and not self.part.settled and not budget.exhausted:
                self._step_once(budget)
            self._turn, self._attempts = 2 * self._turn, {}
        elif self.part.settled:
            self._attempts = {}

    def _step_once(self, budget: Budget) -> None:
        with self._lock:
            counts = (self.part.count - 1, self.part.bound)
            if counts[0] < counts[1]:
                return
            known, self._steps = self._attempts, self._steps + 1
            attempts = {count: known.get(count) or self._attempt(count, budget) for count in dict.fromkeys(counts)}
            self._attempts, (bracket, portfolio) = attempts, attempts[counts[self._steps % 2]]
        portfolio.step(budget)
        if bracket.lower > self.part.cap:
            self.division.prove(self.part, bracket.num_salesmen + 1, bracket.proof)
        elif bracket.upper <= self.part.cap:
            self.division.offer(self.part, bracket.owner)
        elif not any(other.settled or rest.has_work for other, rest in attempts.values()):
            self.share = 0

    def _attempt(self, count: int, budget: Budget) -> tuple[Bracket, Portfolio]:
        bracket = Bracket(self.part.reduction, count, cap=self.part.cap)
        bracket.offer(contiguous_cover(self.tree, count))
        if count * bracket.upper > limits.MAX_TOTAL_WEIGHT:  # past the kernels' range
            return bracket, Portfolio(bracket, [])
        narrow_at_once(bracket)
        budget.charge(TUNING.set_up_work + TUNING.work_per_vertex * self.tree.size)
        return bracket, Portfolio(bracket, make_strategies(bracket, self.request, self.request.memory_limit // 2))


class SmallCap(Task):
    """The paper's program in its compact form, for which the size of the tree hardly matters."""

    def __init__(self, division: Division, part: Part, request: Request) -> None:
        super().__init__(division, part, request)
        self.share = TUNING.small_cap_share * (part.cap <= TUNING.small_cap)
        self._work = TUNING.small_cap_work + TUNING.work_per_vertex * self.tree.size

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        part, own = self.part, budget.child(work=self._work)

        def is_enough(count: int, bound: int) -> bool:
            return max(bound, part.bound) >= min(count, part.count)

        answer = fewest_tours_for_small_cap(self.request, part.cap, own, is_enough)
        self.share *= own.exhausted
        self._work *= TUNING.small_cap_growth
        budget.charge(own.work)
        if answer is not None:
            self.division.offer(part, answer.owner)
            self.division.prove(part, answer.bound, answer.proof)
