"""Refute caps with the load-vector program, treating as much of the tree as possible as sand."""

from subtreecover._core.load_vectors import Outcome
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.request import Proof
from subtreecover.cover.workspace import Workspace

_PROOF = Proof("an exhaustive dynamic program over the salesmen's loads, in exact integers")


class Refinement(Strategy):
    """A cap that the relaxation cannot refute is tried again with finer sand. With none left, the answer is exact.

    So this strategy is complete: given time and memory, it settles any bracket.
    """

    def __init__(self, bracket: Bracket, memory_limit: int) -> None:
        super().__init__(bracket)
        self._workspace = Workspace(bracket.tree, bracket.num_salesmen, memory_limit)
        self._sand = bracket.lower // 4
        self._stride = 0.25  # the next cap, as a part of the way from the bound to the best cover
        self._cap = bracket.lower

    def is_overtaken(self) -> bool:
        return not self.bracket.lower <= self._cap < self.bracket.upper

    def step(self, budget: Budget) -> None:
        low, high = self.bracket.worth_refuting()
        self._cap = cap = min(low + round(self._stride * (high - low)), high)
        outcome = self._workspace.run(lambda program: program.exact(cap, budget, self._sand))
        program = self._workspace.program
        if outcome == Outcome.INFEASIBLE:
            self.bracket.refute(cap, _PROOF)
            if 4 * budget.work < self.allowance:
                self._stride = min(2 * self._stride, 1)
        elif outcome == Outcome.FEASIBLE and self._sand:
            self._sand = program.heaviest_sand * 3 // 5
        elif outcome == Outcome.FEASIBLE:
            self.bracket.offer(program.owners())
            self._stride = min(self._stride, 0.5)
        elif outcome == Outcome.OUT_OF_MEMORY and cap == low:
            self.share = 0
        else:
            self._stride /= 2
