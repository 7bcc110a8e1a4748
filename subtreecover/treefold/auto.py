"""method="auto": the priced kernels where they suit the program, and HiGHS for what they leave."""

import math

import numpy as np

from subtreecover._core.treefold.priced_search import MAX_LEVEL_ROWS
from subtreecover.budget import Budget
from subtreecover.errors import LimitError
from subtreecover.treefold.attempt import attempt
from subtreecover.treefold.bounds import finite_part, has_infinite_bounds, with_implied_bounds
from subtreecover.treefold.bricks import Bricks, bottom_graver, start_search
from subtreecover.treefold.complexity import complexity_bound
from subtreecover.treefold.exhaustive import is_tiny
from subtreecover.treefold.highs.handoff import hand_off
from subtreecover.treefold.integers import Ints, largest
from subtreecover.treefold.priced.run import TUNING, PricedRun
from subtreecover.treefold.program import TreeFoldProgram, derive
from subtreecover.treefold.rays import recession_cone
from subtreecover.treefold.result import Record

# What the kernels take.
MAX_WIDTH = 64
MAX_DEPTH = 8
MAX_ROWS = 256  # of all blocks together, before the implied ones go
MAX_GRAVER_SIZE = 10_000
# The work that they get before HiGHS takes over: about what HiGHS would need, were the program easy.
GRAVER_WORK = 50_000_000
BASE_WORK, WORK_PER_BRICK = 50_000_000, 500_000
TINY_WORK = 2_000_000  # or, on a tiny program, what the exhaustive search would need

MAX_BOX, MAX_BOX_MARGIN = 2**56, 2**30
RAY_BOX = 12


def solve_automatically(record: Record, memory_limit: int) -> None:
    """Settle the record's program, or get as far as the budget allows."""
    core = None
    with attempt(record.budget, TINY_WORK if is_tiny(record.given) else _allowed_work(record.program)) as part:
        core = _solve_by_kernels(record, memory_limit, part)
    if not record.finished:
        hand_off(record, core)


def _allowed_work(program: TreeFoldProgram) -> int:
    factor = 1 if program.quadratic is None else TUNING.quadratic_factor
    return (BASE_WORK + WORK_PER_BRICK * program.num_bricks) * factor


def _expected_work(program: TreeFoldProgram, bricks: Bricks) -> int:
    """Each evaluation of a group solves its children anew, so the numbers of evaluations multiply down the levels."""
    top, *middle = map(len, program.blocks[:-1])
    evaluations = (4 + top) * math.prod(2 + 2 * rows**2 for rows in middle)
    return program.num_bricks * evaluations * 4 * len(bricks.graver)


def _solve_by_kernels(record: Record, memory_limit: int, budget: Budget) -> TreeFoldProgram | None:
    """Return the core that is left for HiGHS, if there is one. Whatever does not suit raises `LimitError`."""
    if record.program.width > MAX_WIDTH or sum(map(len, record.program.blocks)) > MAX_ROWS:
        raise LimitError("the blocks are too large")
    start = None
    with attempt(budget, GRAVER_WORK) as part:
        start = start_search(record, bottom_graver(record.program.blocks[-1], part, MAX_GRAVER_SIZE), memory_limit)
    if start is None:
        return None
    if start.program.depth > MAX_DEPTH or max(map(len, start.program.blocks[:-1])) > MAX_LEVEL_ROWS:
        raise LimitError("there are too many levels, or too many independent rows on an upper level")
    if _expected_work(start.program, start.bricks) > _allowed_work(start.program):
        raise LimitError("the middle levels have too many rows")
    program = with_implied_bounds(start.program)
    if has_infinite_bounds(program):
        _solve_without_bounds(record, program, start.bricks, start.x, budget)
        return None
    run = PricedRun(record, program, start.bricks, start.x, budget)
    run.run()
    return run.core


def _solve_without_bounds(record: Record, program: TreeFoldProgram, bricks: Bricks, x: Ints, budget: Budget) -> None:
    """An optimum in a large box is one without it, if no Graver step from there can reach the box's walls."""

    def solve_in_box(unboxed: TreeFoldProgram, box: int, start: Ints) -> Record:
        boxed = derive(unboxed, lower=np.maximum(unboxed.lower, -box), upper=np.minimum(unboxed.upper, box))
        inner = Record(boxed, budget)
        PricedRun(inner, boxed, bricks, start, budget).run()
        record.assisted |= inner.assisted
        return inner

    margin = complexity_bound(program.blocks[:-1], bricks.graver) * bricks.reach
    data = [finite_part(program.lower), finite_part(program.upper), *program.rhs, program.cost, x]
    box = 8 * max(map(largest, data)) + 2 * min(margin, MAX_BOX_MARGIN)
    if box >= MAX_BOX:
        raise LimitError("the data leave no room for a box around them")
    cone = recession_cone(program)
    ray = None if cone is None else solve_in_box(cone, RAY_BOX, np.zeros_like(x))
    if ray is not None and ray.x is not None and ray.objective < 0:
        if record.x is None:  # any point will do, and the nearest to the start is a modest one
            nearest = derive(program, cost=-2 * x, quadratic=np.ones_like(x))
            if (point := solve_in_box(nearest, box, x).x) is not None:
                record.offer(point)
        if record.x is not None:
            record.prove_unbounded(ray.x // np.gcd.reduce(ray.x, axis=None))
        return
    boxed = solve_in_box(program, box, x)
    if boxed.x is not None and largest(boxed.x) + min(margin, box // 2) <= box:
        record.offer(boxed.x)
        if boxed.settled and largest(boxed.x) + margin <= box:
            record.prove_optimal(f"{boxed.proof}, within a box that is wider than any Graver step")
