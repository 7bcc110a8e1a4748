"""The search of method="auto": a bound from multipliers, then the cheapest changes that make the top rows hold.

A point's objective is the Lagrangian value plus the reduced costs of its changes. So looking for a point that reaches
some goal is a dynamic program under a cap. With many bricks there are so many cheap changes that the bound, rounded up,
is nearly always reached at the first try.
"""

import math
from collections.abc import Callable

import numpy as np

from subtreecover._core.priced_search import Outcome
from subtreecover.budget import Budget
from subtreecover.treefold.attempt import attempt
from subtreecover.treefold.bricks import Bricks
from subtreecover.treefold.highs import solve_with_highs
from subtreecover.treefold.integers import Ints, row_sums
from subtreecover.treefold.program import TreeFoldProgram, derive
from subtreecover.treefold.quotient import least_repair
from subtreecover.treefold.relaxation import Relaxation
from subtreecover.treefold.result import Record
from subtreecover.treefold.sampling import Optima

LAGRANGIAN = "a Lagrangian bound"
EXACT_FOLD = "a Lagrangian bound, and an exact dynamic program over the changes that it leaves possible"
QUOTIENT = "a Lagrangian bound, raised by a group relaxation"

MAX_CAP = 2**60
FIRST_BEAM, MAX_BEAM, TABLE_BEAM = 16, 2**22, 4096
MANY_CHILDREN = 1024
PHASE_WORK, PHASE_FACTOR = 60_000_000, 20
QUADRATIC_FACTOR = 10  # HiGHS does badly on these, so the kernels keep them for longer
SAMPLE_WORK = 30_000_000


class PricedRun:
    """Solves `program`, which has the solutions of the record's, finite bounds and independent rows, within `budget`.

    `core` is, after `run`, None or the program with all the root's children fixed that a better point need not change.
    """

    def __init__(self, record: Record, program: TreeFoldProgram, bricks: Bricks, start: Ints, budget: Budget) -> None:
        self.record, self.program, self.bricks, self.budget = record, program, bricks, budget
        self.relaxation = Relaxation(program, bricks, start, budget)
        self.core: TreeFoldProgram | None = None
        self.disturbed = False  # whether the children may have left their optima under the root's multipliers

    def run(self) -> None:
        """Settle the record, or return when this method is stuck. Raises `LimitError` at a limit."""
        relaxation, record = self.relaxation, self.record
        outcome = relaxation.ascend(self.budget)
        if outcome == Outcome.EMPTY:
            record.prove_optimal("an exhaustive dynamic program finds no solution of some group's rows")
        if outcome > Outcome.FOUND:
            return
        optima = (
            Optima(self.program, relaxation.search.optima()) if len(self.program.groups[1]) > MANY_CHILDREN else None
        )
        if outcome == Outcome.PROVEN:
            self._prove(relaxation.bound(), LAGRANGIAN)
        if outcome == Outcome.FOUND or relaxation.diverges:
            self.disturbed = True
            self._prove(relaxation.brick_value(self.budget), LAGRANGIAN)
            if relaxation.diverges and relaxation.refutes(self.budget):
                record.prove_optimal("multipliers show that the top rows cannot hold")
        # Where most children are tied, any of them can mend the rows, and tables for all would be a waste.
        sample_first = optima is not None and optima.mostly_tied
        for use_sample in (sample_first, not sample_first):
            if not use_sample:
                self._within(self._mend_top_rows)
            elif optima is not None and not record.finished:
                self._solve_sample(optima)
                if record.x is not None:
                    self._within(self._relax_ties)

    def _within(self, phase: Callable[[Budget], None]) -> None:
        """Run a phase that may never end, for some multiple of the work so far."""
        factor = 1 if self.program.quadratic is None else QUADRATIC_FACTOR
        if not self.record.finished:
            with attempt(self.budget, factor * (PHASE_WORK + PHASE_FACTOR * self.budget.work)) as part:
                phase(part)

    def _prove(self, value: int, proof: str) -> None:
        """Record that no point better than the best one has a scaled objective below `value`."""
        self.record.prove_bound(min(-(-value // self.relaxation.scale), self.record.objective), proof)

    def _mend_top_rows(self, budget: Budget) -> None:
        """Fold the children's tables, with a higher goal after a miss and a wider beam or window after a doubt."""
        relaxation, record, scale = self.relaxation, self.record, self.relaxation.scale
        search, fold, wide = relaxation.search, relaxation.fold, relaxation.wide
        beam, half_width, slack = FIRST_BEAM, 2 * self.bricks.reach, 0
        base: int | None = None
        relaxed_below = math.inf
        while not record.settled and beam <= MAX_BEAM:
            if base is None:
                if wide:
                    search.confine_root(half_width)
                if (wide or self.disturbed) and relaxation.checked(search.evaluate_root(budget, wide)) > Outcome.FOUND:
                    beam, half_width = 2 * beam, 2 * half_width
                    continue
                base = relaxation.value()
            goal = int(min(max(-(-base // scale), record.bound) + slack, record.objective - 1))
            cap = min(max(scale * goal - base, 0), MAX_CAP)
            enough = min(max(scale * int(record.bound) - base, 0), cap)
            if not search.close_root(budget, cap, enough, beam, wide):
                raise self.bricks.halted()
            if fold.found:
                record.offer(relaxation.tree.solutions[0])
            slack = slack if fold.found else 3 * slack + 1
            if record.settled:
                return
            if not fold.narrowed and not fold.walled:
                if fold.found or not fold.capped:
                    record.prove_optimal(EXACT_FOLD)
                else:
                    self._prove(base + cap + 1, EXACT_FOLD)
                if cap == MAX_CAP:
                    return
                continue
            beam *= 2
            if fold.walled:
                base, half_width = None, 2 * half_width
            if not fold.found and record.objective < relaxed_below and beam > 4 * FIRST_BEAM:
                base, relaxed_below = None, record.objective
                self._relax_ties(budget)

    def _relax_ties(self, budget: Budget) -> None:
        """Raise the bound by the group relaxation, and note the core."""
        relaxation, program = self.relaxation, self.program
        self.disturbed = True
        if not relaxation.search.surround_children(budget):
            return
        base, children = relaxation.value(), relaxation.children
        cap = max(relaxation.scale * (int(self.record.objective) - 1) - base, 0)
        tables = relaxation.fold.alternatives(cap, TABLE_BEAM, relaxation.wide, budget) if cap <= MAX_CAP else None
        if tables is None:
            return
        movable = np.zeros(len(program.groups[1]), dtype=bool)
        movable[[child - (program.depth > 2) for child, _, _ in tables]] = True
        free = np.repeat(movable, program.groups[1])[:, None]
        self.core = derive(
            program, lower=np.where(free, program.lower, children), upper=np.where(free, program.upper, children)
        )
        # A window holds all Graver steps of its child, and any change of the child costs at least a sum of those.
        changes = [(walled, rows[:, 0], rows[:, 2:]) for _, walled, rows in tables]
        excess = (row_sums(program.blocks[0], program.groups[0], children) - program.rhs[0])[0].astype(np.int64)
        self._prove(base + least_repair(changes, excess, cap, budget), QUOTIENT)

    def _solve_sample(self, optima: Optima) -> None:
        """Find a point by solving for a sample of the children, with the others at optima. HiGHS may help."""
        x, sampled, sample = optima.sample()
        with attempt(self.budget, PHASE_WORK + self.budget.work) as part:
            record = Record(sample, part)
            with attempt(part, SAMPLE_WORK + self.budget.work) as own:
                PricedRun(record, sample, self.bricks, x[sampled], own).run()
            if not record.finished and len(sample.groups[1]) <= MANY_CHILDREN:
                solve_with_highs(record)
            self.record.assisted |= record.assisted
            if record.x is not None:
                x[sampled] = record.x
                self.record.offer(x)
