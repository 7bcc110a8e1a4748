"""The search of method="auto": a bound from multipliers, then the cheapest changes that make the top rows hold.

A point's objective is the Lagrangian value plus the reduced costs of its changes. So looking for a point that reaches
some goal is a dynamic program under a cap. With many bricks there are so many cheap changes that the bound, rounded up,
is nearly always reached at the first try.
"""

import math

import numpy as np

from subtreecover._core.priced_search import Outcome
from subtreecover.budget import Budget
from subtreecover.treefold.bricks import Bricks
from subtreecover.treefold.integers import Ints, group_starts, row_sums
from subtreecover.treefold.program import TreeFoldProgram, derive
from subtreecover.treefold.quotient import least_repair
from subtreecover.treefold.relaxation import Relaxation
from subtreecover.treefold.result import Record

LAGRANGIAN = "a Lagrangian bound"
EXACT_FOLD = "a Lagrangian bound, and an exact dynamic program over the changes that it leaves possible"
QUOTIENT = "a Lagrangian bound, raised by a group relaxation"

MAX_CAP = 2**60
FIRST_BEAM, MAX_BEAM, TABLE_BEAM = 16, 2**22, 4096
MANY_CHILDREN = 1024
SAMPLING = 8


class PricedRun:
    """Solves `program`, which has the solutions of the record's, finite bounds and independent rows, within `budget`.

    `core` is, after `run`, None or the program with all the root's children fixed that a better point need not change.
    """

    def __init__(self, record: Record, program: TreeFoldProgram, bricks: Bricks, start: Ints, budget: Budget) -> None:
        self.record, self.program, self.bricks, self.budget = record, program, bricks, budget
        self.relaxation = Relaxation(program, bricks, start, budget)
        self.core: TreeFoldProgram | None = None

    def run(self) -> None:
        """Settle the record, or return when this method is stuck. Raises `LimitError` at a limit."""
        relaxation, record = self.relaxation, self.record
        outcome = relaxation.checked(relaxation.search.ascend_root(self.budget, False))
        if outcome == Outcome.EMPTY:
            record.prove_optimal("an exhaustive dynamic program finds no solution of some group's rows")
        if outcome > Outcome.FOUND:
            return
        many = len(self.program.groups[1]) > MANY_CHILDREN
        optima = relaxation.search.optima() if many else []
        if outcome == Outcome.PROVEN:
            self._prove(relaxation.value(), LAGRANGIAN)
        if outcome == Outcome.FOUND or relaxation.diverges:
            self._prove(relaxation.brick_value(self.budget), LAGRANGIAN)
            if relaxation.diverges and relaxation.refutes(self.budget):
                record.prove_optimal("multipliers show that the top rows cannot hold")
            elif relaxation.checked(relaxation.search.evaluate_root(self.budget, False)) > Outcome.FOUND:
                return
        if many and not record.settled:
            self._solve_sample(optima)
        self._mend_top_rows()

    def _prove(self, value: int, proof: str) -> None:
        """Record that no point better than the best one has a scaled objective below `value`."""
        self.record.prove_bound(min(-(-value // self.relaxation.scale), self.record.objective), proof)

    def _mend_top_rows(self) -> None:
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
                    if relaxation.checked(search.evaluate_root(self.budget, True)) > Outcome.FOUND:
                        beam, half_width = 2 * beam, 2 * half_width
                        continue
                base = relaxation.value()
            goal = int(min(max(-(-base // scale), record.bound) + slack, record.objective - 1))
            cap = min(max(scale * goal - base, 0), MAX_CAP)
            enough = min(max(scale * int(record.bound) - base, 0), cap)
            if not search.close_root(self.budget, cap, enough, beam, wide):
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
                self._relax_ties()

    def _relax_ties(self) -> None:
        """Raise the bound by the group relaxation, and note the core."""
        relaxation, program = self.relaxation, self.program
        if relaxation.wide and not relaxation.search.surround_children(self.budget):
            return
        base, children = relaxation.value(), relaxation.children
        cap = max(relaxation.scale * (int(self.record.objective) - 1) - base, 0)
        tables = relaxation.fold.alternatives(cap, TABLE_BEAM, relaxation.wide, self.budget) if cap <= MAX_CAP else None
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
        self._prove(base + least_repair(changes, excess, cap, self.budget), QUOTIENT)

    def _solve_sample(self, optima: list[tuple[float, Ints]]) -> None:
        """If a great many children are tied, share most of them out among their optima and solve for the others."""
        program, sizes = self.program, self.program.groups[1]
        weights, solutions = np.array([weight for weight, _ in optima]), np.array([x for _, x in optima])
        if SAMPLING * np.count_nonzero((solutions != solutions[0]).any(axis=(0, 2))) < program.num_bricks:
            return
        evenly_spread = np.arange(len(sizes)) * 0.6180339887498949 % 1
        choice = np.searchsorted(np.cumsum(weights)[:-1], evenly_spread * weights.sum())
        x = solutions[np.repeat(choice, sizes), np.arange(program.num_bricks)]
        sampled = np.repeat(np.arange(len(sizes)) * 0.7548776662466927 % 1 < 1 / SAMPLING, sizes)
        sample = _restricted(program, sampled, x)
        record = Record(sample, self.budget)
        run = PricedRun(record, sample, self.bricks, x[sampled], self.budget)
        run.run()
        if record.x is not None:
            x[sampled] = record.x
            self.record.offer(x)


def _restricted(program: TreeFoldProgram, kept: np.ndarray, x: Ints) -> TreeFoldProgram:
    """The program over the bricks `kept`, which make up whole children of the root, with the others as in `x`."""
    groups = [kept[group_starts(sizes)] for sizes in program.groups[1:]]
    top_rhs = program.rhs[0] - row_sums(program.blocks[0], program.groups[0], np.where(kept[:, None], 0, x))
    return derive(
        program,
        groups=(np.array([kept.sum()]), *(sizes[mask] for sizes, mask in zip(program.groups[1:], groups, strict=True))),
        rhs=(top_rhs.astype(np.int64), *(b[mask] for b, mask in zip(program.rhs[1:], groups, strict=True))),
        cost=program.cost[kept],
        lower=program.lower[kept],
        upper=program.upper[kept],
        quadratic=None if program.quadratic is None else program.quadratic[kept],
    )
