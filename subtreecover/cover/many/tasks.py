"""The kinds of work on one component: finding covers, bounding by prices, and the strategies for few tours."""

import math
import random
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from subtreecover import limits
from subtreecover.budget import Budget
from subtreecover.cover.few.strategies import make_strategies, narrow_at_once
from subtreecover.cover.first_covers import contiguous_cover
from subtreecover.cover.least_total import least_total
from subtreecover.cover.many.beam import Beam, is_large
from subtreecover.cover.many.division import Component, Division
from subtreecover.cover.many.priced_bound import PROOF, PricedBound
from subtreecover.cover.many.regions import Tours
from subtreecover.cover.paper.small_cap import fewest_tours_for_small_cap
from subtreecover.cover.request import Request
from subtreecover.cover.scheduling.bracket import Bracket
from subtreecover.cover.scheduling.portfolio import Portfolio


@dataclass(frozen=True)
class TaskParams:
    # Beam searches over a whole component start at this width. Its first cover came from a narrower one.
    first_width: int = 12
    # A large component gets its first good cover from a beam search of this width, which all threads share.
    first_large_width: int = 4
    # Beam searches get this share on a large component, where they go on gaining for long.
    large_share: float = 4
    # Beam searches get this share among many components, where prices have a worker on every thread.
    divided_share: float = 2.5
    # Each beam search is this many times wider than the last.
    widening: float = 1.7
    # Beams wider than this gain less than new draws of the settings.
    max_width: int = 250
    # A beam search expects a tour to lose at least this fraction of the cap.
    least_waste: float = 0.001
    # For variety, a beam search may expect a tour to lose any fraction of the cap up to or down to this range.
    usual_waste: tuple[float, float] = (0.015, 0.04)
    # A component with no more tours than this is its own region.
    region_tours: int = 60
    # Past this width, beam searches over a whole component gain so little that regions get their turn.
    regions_from: int = 40
    # Regions get this many times the work of the beam searches over the whole component.
    region_odds: float = 0.5

    # Prices get this share, which is enough for a thread of their own beside two workers that find covers.
    proving_share: float = 4
    # Prices tire if this many more gains like their last would not raise the bound.
    efforts_in_sight: int = 8
    # Each time, their share is multiplied by this.
    tiring: float = 0.5
    # Their share falls no lower than this.
    least_proving_share: float = 0.5

    # The strategies for few tours get this share where they are at home.
    settling_share: float = 4
    # Past this many tours, the share of the strategies for few tours falls with the square of the tours.
    few_tours: int = 20
    # The configuration LP is at home where a tour has at most this many leaves, however many tours there are.
    few_leaves: int = 4
    # The configuration LP is at home only up to this many leaves.
    few_rows: int = 1000
    # The strategies for few tours always keep this share, as only they are complete.
    least_settling_share: float = 0.02
    # While other components wait, one gets this much work in its first turn, and twice as much in each further one.
    first_turn: int = 500_000
    # Setting a portfolio up counts as this much work.
    set_up_work: int = 100_000
    # Setting up a portfolio, or the regions, takes this much work for each vertex.
    work_per_vertex: int = 100

    # The tree-fold program is worth a try up to a cap of this many units. A pass costs about their cube.
    small_cap: int = 32
    # The tree-fold program gets this share of the time.
    small_cap_share: float = 2
    # The first try of the tree-fold program gets this much work, beside that for the vertices.
    small_cap_work: int = 2_000_000
    # Each further try of the tree-fold program starts anew, with this many times more work.
    small_cap_growth: int = 4


PARAMS = TaskParams()


class Task(ABC):
    """`request` has the seed and the memory limit. Its tree need not be the component's."""

    share = 1.0  # as for a worker; 0 ends the task
    is_shared = False  # whether several threads may step it at once
    is_for_all_threads = False  # as for a worker

    def __init__(self, division: Division, component: Component, request: Request) -> None:
        self.division, self.component, self.tree = division, component, component.reduction.tree
        self.request = replace(request, reduction=component.reduction, initial=None)

    @abstractmethod
    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        """If many components wait, it must keep no large tables until its next step."""


class Finding(Task):
    """Ever wider beam searches over the whole component, and regions once those gain little."""

    is_shared = True

    def __init__(self, division: Division, component: Component, request: Request) -> None:
        super().__init__(division, component, request)
        self._width, self._lead = float(PARAMS.first_width), 0.0  # of the regions' work over their due
        self._tours: Tours | None = None
        self._beams: list[Beam] = []  # that no thread is using. Each has kept the best fronts of its blocks
        if not division.has_a_giant:
            self.share = PARAMS.divided_share
        if is_large(self.tree):
            self.share, self.is_shared, self.is_for_all_threads = PARAMS.large_share, False, True
            self._width = PARAMS.first_large_width

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        if self._lead < 0:
            self._improve_a_region(rng, budget)
            self._lead += budget.work
            return
        component, width = self.component, int(self._width)
        self._width = min(max(self._width * PARAMS.widening, PARAMS.first_width), PARAMS.max_width)
        try:
            beam = self._beams.pop()
        except IndexError:
            own = random.Random(rng.getrandbits(64))
            beam = Beam(own, self.request.memory_limit, self.division.shared_work, self.is_for_all_threads)
        owner = beam.search(self.tree, component.cap, width, budget, self._waste(rng))
        if not is_crowded:
            self._beams.append(beam)
        if owner is not None:
            self.division.offer(component, owner)
        elif not budget.exhausted:
            self.share = 0
        if component.count > PARAMS.region_tours and self._width > PARAMS.regions_from:
            self._lead -= PARAMS.region_odds * budget.work

    def _waste(self, rng: random.Random) -> float:
        """What the tours of a better cover could lose beside the multiplicity bound; or another, for variety."""
        least = max(1 - self._least_tours / max(self.component.count - 1, 1), PARAMS.least_waste)
        low, high = PARAMS.usual_waste
        return least if self.is_for_all_threads else rng.uniform(min(least, low), max(least, high))

    @cached_property
    def _least_tours(self) -> float:
        return least_total(self.tree, self.component.cap, self.component.count) / self.component.cap

    def _improve_a_region(self, rng: random.Random, budget: Budget) -> None:
        component, tours = self.component, self._tours
        if tours is None or tours.count > component.count:
            tours = self._tours = Tours(self.tree, component.cap, component.owner, self.request.memory_limit)
            budget.charge(PARAMS.work_per_vertex * self.tree.size)
        if tours.improve(rng, budget):
            self.division.offer(component, tours.owners())


class Proving(Task):
    """Priced beam searches, with ever more effort."""

    share = PARAMS.proving_share

    def __init__(self, division: Division, component: Component, request: Request) -> None:
        super().__init__(division, component, request)
        rng = random.Random(request.seed)
        self._bound = PricedBound(self.tree, component.cap, rng, request.memory_limit, division.shared_work)
        self._level, self._tours = self._bound.first_level(component.count), Fraction(0)
        self.share *= self._bound.suits(component.count)

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        if self._bound.is_idle:
            if (effort := self._bound.effort(self._level, self.component.count)) is None:
                self.share = 0
                return
            self._bound.start(self.component.cap, effort)
        if (pricing := self._bound.step(budget)) is not None:
            self._level += 1
            component, certified = self.component, math.ceil(pricing.certified)
            if certified > self.division.certified_bound(component):
                self.division.prove(component, certified, pricing.certified_proof(component.reduction))
            self.division.prove(component, math.ceil(pricing.tours), PROOF)
            gain = max(pricing.tours - self._tours, Fraction(0))
            if pricing.tours + PARAMS.efforts_in_sight * gain < component.bound:
                self.share = max(self.share * PARAMS.tiring, PARAMS.least_proving_share)
            self._tours += gain


class Settling(Task):
    """Asks in turn whether the bound can be met, and whether one tour can be saved."""

    is_shared = True

    def __init__(self, division: Division, component: Component, request: Request) -> None:
        super().__init__(division, component, request)
        is_star = self.tree.num_leaves == self.tree.size - 1
        suits_lp = self.tree.num_leaves <= min(PARAMS.few_leaves * component.count, PARAMS.few_rows)
        ease = 1 if is_star or suits_lp else min(PARAMS.few_tours / component.count, 1)
        self.share = max(PARAMS.settling_share * ease * ease, PARAMS.least_settling_share)
        self._attempts: dict[int, tuple[Bracket, Portfolio]] = {}
        self._turn, self._steps, self._lock = PARAMS.first_turn, 0, threading.Lock()

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        self._step_once(budget)
        if is_crowded:
            while budget.work < self._turn and self.share and not self.component.settled and not budget.exhausted:
                self._step_once(budget)
            self._turn, self._attempts = 2 * self._turn, {}
        elif self.component.settled:
            self._attempts = {}

    def _step_once(self, budget: Budget) -> None:
        with self._lock:
            counts = (self.component.count - 1, self.component.bound)
            if counts[0] < counts[1]:
                return
            known, self._steps = self._attempts, self._steps + 1
            attempts = {count: known.get(count) or self._attempt(count, budget) for count in dict.fromkeys(counts)}
            self._attempts, (bracket, portfolio) = attempts, attempts[counts[self._steps % 2]]
        portfolio.step(budget)
        if bracket.lower > self.component.cap:
            self.division.prove(self.component, bracket.num_salesmen + 1, bracket.proof)
        elif bracket.upper <= self.component.cap:
            self.division.offer(self.component, bracket.owner)
        elif not any(other.settled or rest.has_work for other, rest in attempts.values()):
            self.share = 0

    def _attempt(self, count: int, budget: Budget) -> tuple[Bracket, Portfolio]:
        bracket = Bracket(self.component.reduction, count, cap=self.component.cap)
        bracket.offer(contiguous_cover(self.tree, count))
        if count * bracket.upper > limits.MAX_TOTAL_WEIGHT:  # past the kernels' range
            return bracket, Portfolio(bracket, [])
        narrow_at_once(bracket)
        budget.charge(PARAMS.set_up_work + PARAMS.work_per_vertex * self.tree.size)
        return bracket, Portfolio(bracket, make_strategies(bracket, self.request, self.request.memory_limit // 2))


class SmallCap(Task):
    """The paper's program in its compact form, for which the size of the tree hardly matters."""

    def __init__(self, division: Division, component: Component, request: Request) -> None:
        super().__init__(division, component, request)
        self.share = PARAMS.small_cap_share * (component.cap <= PARAMS.small_cap)
        self._work = PARAMS.small_cap_work + PARAMS.work_per_vertex * self.tree.size

    def step(self, rng: random.Random, budget: Budget, is_crowded: bool) -> None:
        component, own = self.component, budget.child(work=self._work)

        def is_enough(count: int, bound: int) -> bool:
            return max(bound, component.bound) >= min(count, component.count)

        answer = fewest_tours_for_small_cap(self.request, component.cap, own, is_enough)
        self.share *= own.exhausted
        self._work *= PARAMS.small_cap_growth
        budget.charge(own.work)
        if answer is not None:
            self.division.offer(component, answer.owner)
            self.division.prove(component, answer.bound, answer.proof)
