"""The last resort of method="auto": hand HiGHS a sparse model without the fixed variables and the empty rows.

Points and rays that come back are checked exactly. Bounds and infeasibility rest on HiGHS, and the proof says so.
"""

import math
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover.treefold.highs.process import INFEASIBLE, LIMIT_REACHED, OPTIMAL, Answer, Highs, Model
from subtreecover.treefold.integers import INFINITY, MAX_MAGNITUDE, Ints, as_floats, largest, row_sums
from subtreecover.treefold.program import TreeFoldProgram, derive, objective, sparse_columns, violation
from subtreecover.treefold.rays import is_improving_ray, recession_cone
from subtreecover.treefold.result import Record

PROOF = "branch and bound by HiGHS, in floating point"
# HiGHS's tolerances cannot tell whole numbers apart much past this, so its verdicts on such data are not taken.
MAX_TRUSTED = 10**12
SECANT_OFFSETS = (0, 2, -2, 5, -5, 16, -16)

Floats = NDArray[np.float64]


class SparseModel:
    """A program in standard form, over its unfixed variables less `origin`, a point within the bounds.

    HiGHS takes no quadratic costs with integers. Each square is a further variable, held above some secants of the
    parabola through neighbouring whole numbers. That is a relaxation, and it is exact at the ends of those secants.
    """

    def __init__(self, program: TreeFoldProgram, near: Ints | None = None) -> None:
        self.program = program
        self.origin = np.clip(0 if near is None else near, program.lower, program.upper)
        self.free = np.flatnonzero(program.lower < program.upper)
        levels = zip(program.blocks, program.groups, program.rhs, strict=True)
        rhs = np.concatenate([(b - row_sums(block, sizes, self.origin)).ravel() for block, sizes, b in levels])
        matrix = sparse_columns(program, self.free)
        used = np.diff(matrix.indptr) > 0
        self.contradictory = bool(rhs[~used].any())
        self.matrix, self.rhs = matrix[np.flatnonzero(used)].astype(float), rhs[used].astype(float)
        origin = self.origin.ravel()[self.free]
        self.lower, self.upper = (
            as_floats(bounds - np.where(np.abs(bounds) == INFINITY, 0, origin))
            for bounds in (program.lower.ravel()[self.free], program.upper.ravel()[self.free])
        )
        quadratic = np.zeros(len(origin)) if program.quadratic is None else program.quadratic.ravel()[self.free]
        self.cost = program.cost.ravel()[self.free] + 2.0 * quadratic * origin
        self.squared = np.flatnonzero(quadratic)
        self.weights = quadratic[self.squared].astype(float)
        self.secants = np.zeros((0, 2))  # the square's number, and the left end
        self.trusted = max(np.abs(self.rhs).max(initial=0), largest(matrix.data)) <= MAX_TRUSTED

    def add_secants(self, values: Floats) -> bool:
        """Make the squares exact at `values`, one for each, and at some numbers nearby. Return whether that is news."""
        known, index = len(self.secants), np.arange(len(self.squared))
        ends = [
            np.clip(np.rint(values) + k, self.lower[self.squared], self.upper[self.squared]) for k in SECANT_OFFSETS
        ]
        added = [np.c_[index, end - shift] for end in ends for shift in (0, 1)]
        self.secants = np.unique(np.vstack([self.secants, *added]), axis=0)
        return len(self.secants) > known

    def minimisation(self) -> Model:
        from scipy import sparse

        count, squares = len(self.free), len(self.squared)
        matrix, least, most = self.matrix, self.rhs, self.rhs
        if squares:
            square, left = self.secants[:, 0].astype(int), self.secants[:, 1]
            rows = np.arange(len(left))
            slopes = sparse.csr_array((-2 * left - 1, (rows, self.squared[square])), shape=(len(rows), count))
            heights = sparse.csr_array((np.ones(len(rows)), (rows, square)), shape=(len(rows), squares))
            matrix = sparse.block_array([[matrix, None], [slopes, heights]])
            least, most = np.r_[least, -left * (left + 1)], np.r_[most, np.full(len(rows), np.inf)]
        bounds = np.r_[self.lower, np.zeros(squares)], np.r_[self.upper, np.full(squares, np.inf)]
        return _model(np.r_[self.cost, self.weights], count, bounds, matrix, least, most)

    def any_gain(self) -> Model:
        """The question whether some point of a linear program costs less than the origin."""
        from scipy import sparse

        matrix = sparse.vstack([self.matrix, sparse.csr_array(self.cost[None])])
        least, most = np.r_[self.rhs, -np.inf], np.r_[self.rhs, -1]
        return _model(np.zeros_like(self.cost), len(self.free), (self.lower, self.upper), matrix, least, most)

    def point(self, answer: Answer) -> Ints | None:
        """The answer's point, if it is exactly feasible once rounded."""
        if answer.x is None or not (np.abs(answer.x[: len(self.free)]) < MAX_MAGNITUDE).all():
            return None
        x = self.origin.copy()
        x.ravel()[self.free] += np.rint(answer.x[: len(self.free)]).astype(np.int64)
        return x if largest(x) < MAX_MAGNITUDE and violation(self.program, x) is None else None

    def bound(self, answer: Answer) -> int | None:
        """The answer's lower bound on the program's objective, rounded with room for HiGHS's tolerances."""
        if not self.trusted or answer.bound is None or not abs(answer.bound) <= MAX_TRUSTED:
            return None
        return objective(self.program, self.origin) + math.ceil(
            answer.bound - min(0.5, 1e-4 + 1e-9 * abs(answer.bound))
        )


def _model(
    cost: Floats, integers: int, bounds: tuple[Floats, Floats], matrix: Any, least: Floats, most: Floats
) -> Model:
    matrix = matrix.tocsc()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    integrality = (np.arange(len(cost)) < integers).astype(np.uint8)
    return {"c": cost, "integrality": integrality, "bounds": bounds, "constraints": (matrix, least, most)}


def solve_with_highs(record: Record, core: TreeFoldProgram | None = None) -> None:
    """Settle the record's program, or get as far as the budget allows.

    A `core` is the program with narrower bounds, which hold a better point than the record's if there is one.
    """
    program = record.program if core is None else core
    record.obstacle = "HiGHS gave no answer that could be trusted"
    with closing(Highs(record.budget)) as highs:
        ray = _improving_ray(program, highs)
        if ray is None:
            _minimise(record, program, highs)
            return
        if record.x is None:
            costless = Record(derive(program, cost=np.zeros_like(program.cost), quadratic=None), record.budget)
            _minimise(costless, costless.program, highs)
            if costless.x is not None:
                record.offer(costless.x)
            elif costless.settled:
                record.prove_optimal(costless.proof)
        if record.x is not None:
            record.prove_unbounded(ray)
            record.assisted = True


def _improving_ray(program: TreeFoldProgram, highs: Highs) -> Ints | None:
    if (cone := recession_cone(program)) is None:
        return None
    model = SparseModel(cone)
    ray = model.point(highs.solve(model.any_gain()))
    return ray if ray is not None and is_improving_ray(program, ray) else None


def _minimise(record: Record, program: TreeFoldProgram, highs: Highs) -> None:
    model = SparseModel(program, record.x)
    if model.contradictory:
        record.prove_optimal("a row fails whose variables are all fixed")
        return
    if not model.free.size:
        record.offer(model.origin)
        record.prove_optimal("every variable is fixed")
        return
    record.assisted = True
    model.add_secants(np.zeros(len(model.squared)))
    model.add_secants(-model.cost[model.squared] / (2 * model.weights))
    spread = max(SECANT_OFFSETS)
    while not record.finished:
        answer = highs.solve(model.minimisation())
        if (x := model.point(answer)) is not None:
            record.offer(x)
        # A verdict that a known point contradicts shows that floating point has failed.
        known = record.objective if record.x is not None and violation(program, record.x) is None else math.inf
        if answer.status == INFEASIBLE and known == math.inf and model.trusted:
            record.prove_optimal(PROOF)
        elif answer.status in (OPTIMAL, LIMIT_REACHED):
            if (bound := model.bound(answer)) is not None and bound <= known:
                record.prove_bound(min(bound, record.objective), PROOF)
            if answer.status == LIMIT_REACHED:
                record.obstacle = "HiGHS reached the time or work limit"
            if x is None or answer.status != OPTIMAL or not model.add_secants(answer.x[model.squared]):
                return
        else:  # the relaxation may be unbounded, until steeper secants hold it
            spread *= 16
            if spread**2 > MAX_TRUSTED or not model.squared.size:
                return
            for end in (-spread, spread):
                model.add_secants(np.full(len(model.squared), end))
