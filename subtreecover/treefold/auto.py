"""method="auto": the priced kernels where they suit the program, and HiGHS for what they leave."""

import logging

import numpy as np

from subtreecover._core.priced_search import MAX_LEVEL_ROWS
from subtreecover.budget import Budget
from subtreecover.errors import LimitError
from subtreecover.treefold.bounds import has_infinite_bounds, with_implied_bounds
from subtreecover.treefold.bricks import bottom_graver, start_search
from subtreecover.treefold.complexity import complexity_bound
from subtreecover.treefold.highs import solve_with_highs
from subtreecover.treefold.integers import INFINITY, Ints, largest
from subtreecover.treefold.pricing import PricedRun
from subtreecover.treefold.program import TreeFoldProgram, derive
from subtreecover.treefold.rays import recession_cone
from subtreecover.treefold.result import Record
from subtreecover.treefold.validation import check_magnitudes

logger = logging.getLogger(__name__)

# What the kernels take.
MAX_WIDTH = 64
MAX_DEPTH = 8
MAX_ROWS = 256  # of all blocks together, before the implied ones go
MAX_GRAVER_SIZE = 10_000
# The work that they get before HiGHS takes over: about what HiGHS would need, were the program easy.
GRAVER_WORK = 50_000_000
BASE_WORK, WORK_PER_BRICK = 100_000_000, 500_000
QUADRATIC_FACTOR = 10
MAX_BOX_MARGIN = 2**30
RAY_BOX = 64


def solve_automatically(record: Record, memory_limit: int) -> None:
    """Settle the record's program, or get as far as the budget allows."""
    program = record.program
    work = (BASE_WORK + WORK_PER_BRICK * program.num_bricks) * (1 if program.quadratic is None else QUADRATIC_FACTOR)
    attempt = _Attempt(memory_limit, record.budget.child(work=work))
    try:
        attempt.solve(record)
    except LimitError as error:
        logger.info("the tree-fold kernels stopped: %s", error)
    record.budget.charge(attempt.budget.work)
    if not record.finished:
        solve_with_highs(record, attempt.core)


class _Attempt:
    """The kernels' turn. Whatever does not suit them raises `LimitError`."""

    def __init__(self, memory_limit: int, budget: Budget) -> None:
        self.memory_limit, self.budget = memory_limit, budget
        self.core: TreeFoldProgram | None = None

    def solve(self, record: Record) -> None:
        program = record.program
        if program.width > MAX_WIDTH or sum(map(len, program.blocks)) > MAX_ROWS:
            raise LimitError("the blocks are too large")
        part = self.budget.child(work=GRAVER_WORK)
        try:
            graver = bottom_graver(program, part, MAX_GRAVER_SIZE)
        finally:
            self.budget.charge(part.work)
        start = start_search(record, graver, self.memory_limit)
        if start is None:
            return
        if start.program.depth > MAX_DEPTH or max(map(len, start.program.blocks[:-1])) > MAX_LEVEL_ROWS:
            raise LimitError("there are too many levels, or too many independent rows on an upper level")
        self.bricks, self.x = start.bricks, start.x
        program = with_implied_bounds(start.program)
        if has_infinite_bounds(program):
            self._solve_in_box(record, program)
            return
        run = self._prepare(record, program, self.x)
        try:
            run.run()
        finally:
            self.core = run.core

    def _prepare(self, record: Record, program: TreeFoldProgram, x: Ints) -> PricedRun:
        check_magnitudes(program.blocks, program.groups, program.cost, program.quadratic, program.lower, program.upper)
        return PricedRun(record, program, self.bricks, x, self.budget)

    def _solve_boxed(self, program: TreeFoldProgram, box: int, x: Ints) -> Record:
        """The outcome with ±`box` for the infinite bounds."""
        boxed = derive(program, lower=np.maximum(program.lower, -box), upper=np.minimum(program.upper, box))
        record = Record(boxed, self.budget)
        self._prepare(record, boxed, x).run()
        return record

    def _solve_in_box(self, record: Record, program: TreeFoldProgram) -> None:
        """An optimum in a large box is one without it, if no Graver step from there can reach the box's walls."""
        margin = complexity_bound(program.blocks[:-1], self.bricks.graver) * self.bricks.reach
        finite = [np.where(np.abs(bound) == INFINITY, 0, bound) for bound in (program.lower, program.upper)]
        box = 8 * max(map(largest, [*finite, *program.rhs, program.cost, self.x])) + 2 * min(margin, MAX_BOX_MARGIN)
        if box >= 2**56:
            raise LimitError("the data leave no room for a box around them")
        boxed = self._solve_boxed(program, box, self.x)
        if boxed.x is None:
            return
        if largest(boxed.x) + margin <= box:
            record.offer(boxed.x)
            if boxed.settled:
                record.prove_optimal(f"{boxed.proof}, within a box that is wider than any Graver step")
        elif (cone := recession_cone(program)) is not None:
            ray = self._solve_boxed(cone, RAY_BOX, np.zeros_like(self.x))
            if ray.x is not None and ray.objective < 0:
                record.offer(boxed.x)
                record.prove_unbounded(ray.x // np.gcd.reduce(ray.x, axis=None))
        elif 2 * largest(boxed.x) <= box:
            record.offer(boxed.x)
