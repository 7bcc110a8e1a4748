"""Find covers with the load-vector program as a beam search, and polish each by annealing."""

import random
from dataclasses import dataclass
from functools import cached_property

from subtreecover._core import Ints
from subtreecover._core.base.outcome import Outcome
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.least_total import least_total
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.search.anneal import Polisher
from subtreecover.cover.search.tuning import Settings
from subtreecover.cover.workspace import Workspace, grain_of


@dataclass(frozen=True)
class BeamTuning:
    """A pair is the range from which each pass draws. "Waste" is the room that a salesman leaves unused, on average."""

    window: tuple[float, float] = (3, 20)  # in wastes: how far behind the best state another may be
    bonus: tuple[float, float] = (1.5, 8)  # in wastes: what it costs to fill a large room later
    grain: tuple[float, float] = (0.2, 3)  # in wastes: rooms this close count as equal
    open_limit: tuple[float, float] = (3, 12)  # pieces of a state that can still be joined
    spare: tuple[float, float] = (1, 3)  # salesmen who may enter a vertex beyond its multiplicity
    # Where the waste is large, the first three are held to these many caps.
    max_window: int = 8
    max_bonus: float = 1 / 4
    max_grain: float = 1 / 16

    first_level: float = 0.6  # the first cap, as a part of the way from the bound to the first cover
    max_level: float = 1.5  # it may pass the best cover, since polishing often gains more than that
    least_level: float = 0.5  # in units: a level of 0 could never rise
    first_stride: float = 0.4  # a success lowers the level by this part, and a failure raises it by half as much
    stride_decay: float = 0.9  # after each pass, so that the level settles
    least_stride: float = 0.06

    narrowest: int = 8  # states in a front
    widest: int = 100_000
    part_per_pass: float = 1 / 25  # the beam widens while a pass takes less than this part of all the work so far
    widening: float = 1.2
    narrowing: float = 0.85

    least_moves: int = 1000  # to polish a cover
    work_per_move: int = 150  # a further move for so much of the pass's work: polishing takes about as long as it
    set_up_work: int = 20_000  # of a pass, which its budget does not count
    allowance_divisor: int = 3  # one step may take this part of all the work so far


TUNING = BeamTuning()


class BeamSearch(Strategy):
    """The cap falls after a pass that finds a cover and rises after one that fails: it hovers at the beam's reach."""

    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket)
        self._rng, self._polisher = rng, Polisher(bracket, rng)
        self._workspace = Workspace(bracket.tree, bracket.num_salesmen, memory_limit)
        self._settings = Settings(rng, TUNING, ("window", "bonus", "grain", "open_limit", "spare"))
        self._first_bound = bracket.lower
        self._level = TUNING.first_level * (bracket.upper - bracket.lower)  # the cap, above the first bound
        self._stride, self._width, self._spent = TUNING.first_stride, float(TUNING.narrowest), 0

    @cached_property
    def _least_mean_load(self) -> int:
        """Well under the first bound where the deepest leaf gave that."""
        return least_total(self.bracket.tree, self._first_bound, self.bracket.num_salesmen) // self.bracket.num_salesmen

    def step(self, budget: Budget) -> None:
        cap = max(self._first_bound + int(self._level), self.bracket.enough)
        outcome = self._pass(cap, budget)
        pass_work = budget.work
        if outcome == Outcome.FEASIBLE:
            self._settings.reward()
            self._offer_and_polish(self._workspace.program.owners(), budget)
        self._move_level(cap, outcome)
        self._spent += budget.work + TUNING.set_up_work
        self.allowance = max(self.allowance, self._spent // TUNING.allowance_divisor)
        self._resize_beam(outcome, pass_work)

    def _pass(self, cap: int, budget: Budget) -> Outcome:
        bracket, drawn = self.bracket, self._settings.draw()
        waste = max(cap - self._least_mean_load, (bracket.upper - self._first_bound) / 2, 1)
        return self._workspace.run(
            lambda program: program.beam(
                cap,
                budget,
                width=int(self._width),
                open_limit=round(drawn["open_limit"]),
                spare=round(drawn["spare"]),
                window=min(int(drawn["window"] * waste), min(bracket.num_salesmen, TUNING.max_window) * cap),
                bonus=int(min(drawn["bonus"] * waste, TUNING.max_bonus * cap)),
                grain=grain_of(min(drawn["grain"] * waste, TUNING.max_grain * cap)),
                seed=self._rng.getrandbits(64),
            )
        )

    def _offer_and_polish(self, owner: Ints, budget: Budget) -> None:
        moves = TUNING.least_moves + budget.work // TUNING.work_per_move
        self.bracket.offer(owner)
        if not self.bracket.settled and self.bracket.offer(self._polisher.polish(owner, budget, moves)):
            self._polisher.settings.reward()

    def _move_level(self, cap: int, outcome: Outcome) -> None:
        if outcome == Outcome.FEASIBLE:
            self._level = (cap - self._first_bound) * (1 - self._stride)
        elif outcome == Outcome.INFEASIBLE:
            ceiling = TUNING.max_level * (self.bracket.upper - self._first_bound)
            self._level = min(max(self._level, TUNING.least_level) * (1 + self._stride / 2), ceiling)
        self._stride = max(TUNING.stride_decay * self._stride, TUNING.least_stride)

    def _resize_beam(self, outcome: Outcome, pass_work: int) -> None:
        """Retire if even the narrowest beam lacks memory."""
        if outcome == Outcome.OUT_OF_MEMORY and self._width == TUNING.narrowest:
            self.share = 0
        is_cheap = outcome != Outcome.OUT_OF_MEMORY and pass_work < TUNING.part_per_pass * self._spent
        width = self._width * (TUNING.widening if is_cheap else TUNING.narrowing)
        self._width = min(max(width, TUNING.narrowest), TUNING.widest)
