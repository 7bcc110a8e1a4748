"""Find covers with the load-vector program as a beam search, and polish each by annealing."""

import random
from functools import cached_property

from subtreecover._core.multiplicity import Multiplicities
from subtreecover._core.outcome import Outcome
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.search.anneal import Polisher
from subtreecover.cover.search.tuning import Settings
from subtreecover.cover.workspace import Workspace

_NARROWEST = 8
# The beam widens while a pass takes less than this part of all the work so far.
_PART_PER_PASS = 1 / 25


class BeamSearch(Strategy):
    """The cap falls after a pass that finds a cover and rises after one that fails: it hovers at the beam's reach."""

    def __init__(self, bracket: Bracket, rng: random.Random, memory_limit: int) -> None:
        super().__init__(bracket)
        self._rng, self._polisher = rng, Polisher(bracket, rng)
        self._workspace = Workspace(bracket.tree, bracket.num_salesmen, memory_limit)
        self._settings = Settings(rng, window=(3, 20), bonus=(1.5, 8), grain=(0.2, 3), open_limit=(3, 12), spare=(1, 3))
        self._first_bound = bracket.lower
        self._level, self._stride = 0.6 * (bracket.upper - bracket.lower), 0.4  # the cap, above the first bound
        self._width, self._spent = float(_NARROWEST), 0

    @cached_property
    def _least_mean_load(self) -> int:
        """Well under the first bound where the deepest leaf gave that."""
        multiplicities = Multiplicities(self.bracket.tree)
        multiplicities.fewest(self._first_bound, self.bracket.num_salesmen)
        return multiplicities.least_total() // self.bracket.num_salesmen

    def step(self, budget: Budget) -> None:
        bracket, drawn = self.bracket, self._settings.draw()
        cap = max(self._first_bound + int(self._level), bracket.enough)
        waste = max(cap - self._least_mean_load, (bracket.upper - self._first_bound) / 2, 1)
        outcome = self._workspace.run(
            lambda program: program.beam(
                cap,
                budget,
                int(self._width),
                round(drawn["open_limit"]),
                round(drawn["spare"]),
                min(int(drawn["window"] * waste), min(bracket.num_salesmen, 8) * cap),
                int(min(drawn["bonus"] * waste, cap / 4)),
                max(int(min(drawn["grain"] * waste, cap / 16)).bit_length() - 1, 0),
                self._rng.getrandbits(64),
            )
        )
        beam_work = budget.work
        if outcome == Outcome.FEASIBLE:
            self._settings.reward()
            self._level = (cap - self._first_bound) * (1 - self._stride)
            owner = self._workspace.program.owners()
            bracket.offer(owner)
            if not bracket.settled and bracket.offer(self._polisher.polish(owner, budget, 1000 + beam_work // 150)):
                self._polisher.settings.reward()
        elif outcome == Outcome.INFEASIBLE:
            ceiling = 1.5 * (bracket.upper - self._first_bound)
            self._level = min(max(self._level, 0.5) * (1 + self._stride / 2), ceiling)
        self._stride = max(0.9 * self._stride, 0.06)

        self._spent += budget.work + 20_000
        self.allowance = max(self.allowance, self._spent // 3)
        if outcome == Outcome.OUT_OF_MEMORY and self._width == _NARROWEST:
            self.share = 0
        is_cheap = outcome != Outcome.OUT_OF_MEMORY and beam_work < _PART_PER_PASS * self._spent
        self._width = min(max(self._width * (1.2 if is_cheap else 0.85), _NARROWEST), 1e5)
