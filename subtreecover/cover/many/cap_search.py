"""Strategies for the least makespan of many salesmen. Each moves a cap, and counts the tours under it."""

import random
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from subtreecover import limits
from subtreecover._core import Ints
from subtreecover.budget import Budget
from subtreecover.cover.few.search.anneal import Polisher
from subtreecover.cover.least_total import least_total
from subtreecover.cover.many.beam import Beam
from subtreecover.cover.many.division import Division
from subtreecover.cover.many.loose_subtrees import loose_groups
from subtreecover.cover.many.priced_bound import PROOF, Effort, PricedBound
from subtreecover.cover.many.start import PIECEWISE, WHOLESALE, divide
from subtreecover.cover.many.task_queues import portfolio_for
from subtreecover.cover.request import Request
from subtreecover.cover.scheduling.bracket import Bracket
from subtreecover.cover.scheduling.portfolio import AMPLE, Portfolio, Strategy


@dataclass(frozen=True)
class CapSearchParams:
    # With this many salesmen, a beam search has a share of 1. The share grows in proportion to them.
    even_salesmen: int = 12
    # The share of a beam search grows no further than this.
    max_share: float = 60
    # Prices get this many times the share of one of the two beam searches, which is enough for a thread of their own.
    proving_odds: float = 4
    # Prices start after this much work, since a short run needs all its time for a good cover.
    patience: int = 40_000_000
    # Division into components gets this many times the share of a beam search.
    dividing_odds: float = 0.3

    # The first beam search has this width.
    first_width: int = 10
    # The width grows by this factor after a beam search that fails narrowly, or succeeds narrowly.
    widening: float = 1.25
    # The width grows no further than this.
    max_width: int = 300
    # The first cap lies under the best cover by a fraction of the gap that is drawn from this range.
    first_stride: tuple[float, float] = (0.4, 0.65)
    # The cap lies at most this fraction of the gap under the best cover.
    max_stride: float = 0.65
    # The cap lies at least this fraction of the gap under the best cover.
    least_stride: float = 0.03
    # A failure multiplies the stride by this, or by less if it needed many tours too many.
    retreat: float = 0.5
    # A beam search that is off by at most this many tours has missed narrowly.
    narrow_miss: int = 2
    # With many salesmen, a beam search that is off by at most this fraction of them has missed narrowly.
    narrow_fraction: float = 0.002
    # A cap that was missed narrowly is tried again up to this many times, since its blocks keep their best fronts.
    retries: int = 2
    # A cap is tried again only within this fraction of the gap. One tour too many can be far off, if tours are few.
    retried_stride: float = 0.12
    # On a large tree, where a miss is dear, the cap falls by only this fraction of what the spare tours promise.
    large_caution: float = 0.75
    # Polishing a cover takes at least this many moves.
    least_moves: int = 1000
    # Polishing gets a further move for this much of the beam search's work.
    work_per_move: int = 300
    # Covers are polished up to this many salesmen. With more, levelling a few loads gains nothing.
    max_polished: int = 256

    # The first cap that prices try lies this fraction of the gap above the bound.
    first_reach: float = 0.3
    # Prices try a cap this fraction of the gap under the one that they seem to reach.
    caution: float = 0.03
    # The second effort is likely to add this fraction of the gap to the bound, and later ones ever less.
    hope: float = 0.15
    # Prices try at most this many caps with each effort.
    tries_per_effort: int = 3
    # With so many of the first efforts, one refutation is enough, as the next effort gains more than another try.
    cheap_efforts: int = 4
    # The priced bound falls this many times faster with the cap than the multiplicity bound does.
    steepness: float = 1.15
    # Prizes lose by a move of the cap, so a try for a certificate goes this fraction further than seems needed.
    certifying_caution: float = 0.3
    # A try that fails multiplies that fraction by this.
    certifying_retreat: float = 4
    # A try for a certificate must promise this fraction of the way from the certified bound to the bound.
    certifying_gain: float = 0.2

    # A division gets this much work under its first cap, and twice as much under each further one.
    first_turn: int = 2_000_000
    # A division's first turn has this much more work for each vertex.
    turn_per_vertex: int = 1000
    # If most leaves hang from stars, a division gets this many times its share, as it alone solves those exactly.
    star_odds: float = 10
    # It loses that once it has done this much work without saving a tour.
    star_patience: int = 60_000_000
    # The cap of a division rises this many times faster after each refutation.
    galloping: int = 3


PARAMS = CapSearchParams()


class _Level(Strategy):
    allowance = AMPLE

    def __init__(self, bracket: Bracket, rng: random.Random, odds: float) -> None:
        super().__init__(bracket)
        self._rng, self.share = rng, odds * min(bracket.num_salesmen / PARAMS.even_salesmen, PARAMS.max_share)
        self._first_bound = bracket.lower

    @cached_property
    def _least_mean_load(self) -> float:
        return least_total(self.bracket.tree, self._first_bound, self.bracket.num_salesmen) / self.bracket.num_salesmen

    @cached_property
    def _units_per_tour(self) -> float:
        """How much more cap saves one tour, going by the multiplicity bound."""
        tree, count, cap = self.bracket.tree, self.bracket.num_salesmen, self._first_bound
        wider = cap + max(cap // 8, 1)
        tours = [least_total(tree, each, count) / each for each in (cap, wider)]
        return (wider - cap) / max(tours[0] - tours[1], 1 / 16) / PARAMS.steepness


class Lowering(_Level):
    """Search under a cap a little below the best cover. The tours that it needs say where to try next."""

    def __init__(
        self, bracket: Bracket, rng: random.Random, memory_limit: int, is_for_all_threads: bool = False
    ) -> None:
        super().__init__(bracket, rng, odds=2 if is_for_all_threads else 1)
        self.is_for_all_threads, self._polisher = is_for_all_threads, Polisher(bracket, rng)
        self._beam = Beam(rng, memory_limit, bracket.shared_work, is_for_all_threads)
        self._width = float(PARAMS.first_width)
        self._narrow_miss = max(PARAMS.narrow_miss, PARAMS.narrow_fraction * bracket.num_salesmen)
        self._retry, self._retries = -1, 0  # the cap to try again, and how often it has been
        self._cap = bracket.upper - rng.uniform(*PARAMS.first_stride) * (bracket.upper - bracket.lower)

    def step(self, budget: Budget) -> None:
        bracket = self.bracket
        upper, gap = bracket.upper, bracket.upper - bracket.lower
        stride = min(
            max(upper - self._cap, PARAMS.least_stride * gap * (1 + self._rng.random())), PARAMS.max_stride * gap
        )
        cap = self._retry if bracket.enough <= self._retry < upper else bracket.cap_below(stride)
        self._retry = -1
        waste = max(cap - self._least_mean_load, (upper - self._first_bound) / 2, 1) / cap
        owner = self._beam.search(bracket.tree, cap, int(self._width), budget, waste)
        if owner is None:
            self.share *= budget.exhausted
            return
        excess = int(owner.max()) + 1 - bracket.num_salesmen
        is_in_sight = cap == bracket.enough or upper - cap <= max(PARAMS.retried_stride * gap, 1)
        is_narrow = is_in_sight and 0 < excess <= self._narrow_miss
        self._retries = (self._retries + 1) * (is_narrow and self._retries < PARAMS.retries)
        if self._retries:
            self._retry = cap
        elif excess <= 0:
            self._beam.settings.reward()
            self._offer_and_polish(owner, budget)
            spare = excess * (PARAMS.large_caution if self.is_for_all_threads else 1)
            more = min(self._units_per_tour / 2, upper - cap)  # with few salesmen, half a tour is much of the gap
            self._cap = min(cap + spare * self._units_per_tour - more, bracket.upper)
        else:
            self._cap = min(cap + (excess - 0.5) * self._units_per_tour, upper - PARAMS.retreat * stride)
        is_at_its_reach = abs(excess) <= self._narrow_miss or cap + excess * self._units_per_tour >= upper
        if is_at_its_reach or cap == bracket.enough:
            self._width = min(self._width * PARAMS.widening, PARAMS.max_width)

    def _offer_and_polish(self, owner: Ints, budget: Budget) -> None:
        bracket, moves = self.bracket, PARAMS.least_moves + budget.work // PARAMS.work_per_move
        bracket.offer(owner)
        if bracket.num_salesmen <= PARAMS.max_polished and not bracket.settled:
            bracket.offer(self._polisher.polish(owner, budget, moves))


class Raising(_Level):
    """Bound the tours under a cap a little above the bound. By how much that misses says where to try next."""

    patience = PARAMS.patience

    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket, rng, PARAMS.proving_odds)
        self._bound = PricedBound(bracket.tree, bracket.lower, rng, memory_limit, bracket.shared_work)
        self.share *= self._bound.suits(bracket.num_salesmen)
        self._level, self._tries, self._cap = self._bound.first_level(bracket.num_salesmen), 0, 0
        self._reach: float | None = None
        self._certifying: tuple[int, Effort] | None = None  # the next or the present try, if it is for a certificate
        self._certifying_caution = PARAMS.certifying_caution

    def step(self, budget: Budget) -> None:
        bracket = self.bracket
        if self._bound.is_idle:
            if (effort := self._bound.effort(self._level, bracket.num_salesmen)) is None:
                self.share = 0
                return
            self._cap, self._effort = self._certifying or (self._next_cap(), effort)
            self._bound.start(self._cap, self._effort)
        if (pricing := self._bound.step(budget)) is None:
            return
        if pricing.certified > bracket.num_salesmen and self._cap >= bracket.certified_bound:
            bracket.refute(self._cap, pricing.certified_proof(bracket.reduction))
        if self._certifying:
            self._certifying = None
            self._certifying_caution *= 1 if pricing.certified > bracket.num_salesmen else PARAMS.certifying_retreat
        else:
            self._take_note(pricing.tours)
            self._plan_a_certificate(pricing.certified)

    def _plan_a_certificate(self, tours: Fraction) -> None:
        """The same prizes, with no search at all, may refute a lower cap in a way that `verify` can recheck."""
        bracket, known = self.bracket, self.bracket.certified_bound
        reach = self._cap + float(tours - bracket.num_salesmen) * self._units_per_tour
        cap = int(reach - self._certifying_caution * abs(self._cap - reach))
        if bracket.cap is None and known + PARAMS.certifying_gain * (bracket.lower - known) < cap < bracket.lower:
            self._certifying = cap, self._effort._replace(rounds=0, width=0)

    def _next_cap(self) -> int:
        low, high = self.bracket.worth_refuting()
        aim = low + PARAMS.first_reach * (high - low) if self._reach is None else self._reach
        return min(max(int(aim - PARAMS.caution * (high - low)), low), high)

    def _take_note(self, tours: Fraction) -> None:
        bracket = self.bracket
        if tours > bracket.num_salesmen:
            bracket.refute(self._cap, PROOF)
        self._reach = self._cap + float(tours - bracket.num_salesmen) * self._units_per_tour
        self._tries += 1
        gap = bracket.upper - bracket.lower
        if (
            self._tries == PARAMS.tries_per_effort
            or (tours > bracket.num_salesmen and self._level < PARAMS.cheap_efforts)
            or self._reach < bracket.lower + 3 * PARAMS.caution * gap
            or bracket.cap is not None
        ):
            self._level, self._tries = self._level + 1, 0
            self._reach = max(self._reach, bracket.lower) + PARAMS.hope * gap / self._level


class Dividing(_Level):
    """Settle a cap at the bound, or a little above, where the tree falls into components or loose subtrees."""

    patience = PARAMS.patience

    def __init__(self, bracket: Bracket, rng: random.Random, request: Request, memory_limit: int) -> None:
        super().__init__(bracket, rng, PARAMS.dividing_odds)
        # A low cap may need a tour for each leaf, and those must fit the kernels' range.
        is_in_range = bracket.tree.num_leaves * bracket.upper <= limits.MAX_TOTAL_WEIGHT
        self.share = max(self.share, PARAMS.dividing_odds) * is_in_range
        self._request = replace(request, memory_limit=memory_limit, threads=1)
        self._attempt: tuple[Division, Portfolio] | None = None
        self._stride = self._spent = 0
        self._usual_share = self.share
        self._eager_work: int | None = None  # that is left at the greater share, once a division has been looked at
        self._turn = PARAMS.first_turn + PARAMS.turn_per_vertex * bracket.tree.size

    def step(self, budget: Budget) -> None:
        bracket = self.bracket
        if self._attempt is None or not bracket.lower <= self._attempt[0].cap < bracket.upper:
            self._attempt, self._spent = self._start(budget), 0
        division, portfolio = self._attempt
        count = division.count
        portfolio.step(budget)
        self._spent += budget.work
        self._set_share(division, division.count < count, budget.work)
        if division.count <= bracket.num_salesmen:
            bracket.offer(division.owners())
            self._stride //= 2
        elif division.bound > bracket.num_salesmen:
            bracket.refute(division.cap, division.proof(bracket.num_salesmen + 1))
            self._stride = PARAMS.galloping * self._stride + 1
        elif division.cap > bracket.enough and (self._spent > self._turn or not portfolio.has_work):
            self._attempt, self._stride, self._turn = None, self._stride // PARAMS.galloping**2, 2 * self._turn
        elif not portfolio.has_work:
            self.share = 0

    def _set_share(self, division: Division, has_saved: bool, work: int) -> None:
        if self._eager_work is None:
            self._eager_work = PARAMS.star_patience * loose_groups(division.tree, division.cap, division.count)[1]
        elif self._eager_work:
            self._eager_work = PARAMS.star_patience if has_saved else max(self._eager_work - work, 0)
        self.share = self._usual_share * (PARAMS.star_odds if self._eager_work else 1)

    def _start(self, budget: Budget) -> tuple[Division, Portfolio]:
        """The other strategies already work on the tree as a whole."""
        bracket, (low, high) = self.bracket, self.bracket.worth_refuting()
        cap = max(min(low + self._stride, (low + high) // 2), bracket.enough)
        division = divide(bracket.reduction, cap, None, self._request, budget, bracket.num_salesmen)
        return division, portfolio_for(division, self._request, PIECEWISE if division.num_components > 1 else WHOLESALE)
