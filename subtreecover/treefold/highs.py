"""The last resort of method="auto": hand HiGHS a sparse model without the fixed variables and the empty rows.

Points and rays that come back are checked exactly. Bounds and infeasibility rest on HiGHS, and the proof says so.
"""

import math
from typing import Any

import numpy as np

from subtreecover.budget import Budget
from subtreecover.treefold.highs_process import INFEASIBLE, LIMIT_REACHED, OPTIMAL, Answer, run_highs
from subtreecover.treefold.integers import INFINITY, MAX_MAGNITUDE, Ints, as_floats, largest, row_sums
from subtreecover.treefold.program import TreeFoldProgram, derive, objective, sparse_columns, violation
from subtreecover.treefold.rays import is_improving_ray, recession_cone
from subtreecover.treefold.result import Record

PROOF = "branch and bound by HiGHS, in floating point"
# HiGHS's tolerances cannot tell whole numbers apart much past this, so its verdicts on such data are not taken.
MAX_TRUSTED = 10**12
FIRST_SECANTS = 9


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
        self.lower = self._shifted(program.lower.ravel()[self.free], origin)
        self.upper = self._shifted(program.upper.ravel()[self.free], origin)
        quadratic = np.zeros(len(origin)) if program.quadratic is None else program.quadratic.ravel()[self.free]
        self.cost = program.cost.ravel()[self.free] + 2.0 * quadratic * origin
        self.squared = np.flatnonzero(quadratic)
        self.weights = quadratic[self.squared].astype(float)
        self.secants = np.zeros((0, 2))  # the square's number, and the left end
        self.trusted = max(np.abs(self.rhs).max(initial=0), largest(matrix.data)) <= MAX_TRUSTED

    @staticmethod
    def _shifted(bounds: Ints, origin: Ints) -> Any:
        return as_floats(bounds - np.where(np.abs(bounds) == INFINITY, 0, origin))

    def add_secants(self, values: Any) -> bool:
        """Make the squares exact at `values`, one for each. Return whether that is news."""
        index = np.arange(len(self.squared))
        values = np.clip(np.rint(values), self.lower[self.squared], self.upper[self.squared])
        known = len(self.secants)
        self.secants = np.unique(np.vstack([self.secants, np.c_[index, values - 1], np.c_[index, values]]), axis=0)
        return len(self.secants) > known

    def solve(self, budget: Budget) -> Answer:
        from scipy import sparse

        count, squares = len(self.free), len(self.squared)
        matrix, least, most = self.matrix, self.rhs, self.rhs
        if squares:
            square, left = self.secants[:, 0].astype(int), self.secants[:, 1]
            rows = np.arange(len(left))
            slopes = sparse.csr_array((-2 * left - 1, (rows, self.squared[square])), shape=(len(rows), count))
            heights = sparse.csr_array((np.ones(len(rows)), (rows, square)), shape=(len(rows), squares))
            matrix = sparse.block_array([[matrix, None], [slopes, heights]], format="csr")
            least, most = np.r_[least, -left * (left + 1)], np.r_[most, np.full(len(rows), np.inf)]
        matrix = sparse.csc_array(matrix)
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        model = {
            "c": np.r_[self.cost, self.weights],
            "integrality": np.r_[np.ones(count), np.zeros(squares)],
            "bounds": (np.r_[self.lower, np.zeros(squares)], np.r_[self.upper, np.full(squares, np.inf)]),
            "constraints": (matrix, least, most),
        }
        return run_highs(model, budget)

    def point(self, answer: Answer) -> Ints | None:
        """The answer's point, if it is exactly feasible once rounded."""
        if answer.x is None or not (np.abs(answer.x[: len(self.free)]) < MAX_MAGNITUDE).all():
            return None
        x = self.origin.copy()
        x.ravel()[self.free] += np.rint(answer.x[: len(self.free)]).astype(np.int64)
        return x if largest(x) < MAX_MAGNITUDE and violation(self.program, x) is None else None


def solve_with_highs(record: Record, core: TreeFoldProgram | None = None) -> None:
    """Settle the record's program, or get as far as the budget allows.

    A `core` is the program with narrower bounds, which hold a better point than the record's if there is one.
    """
    program = record.program
    record.obstacle = "HiGHS gave no answer that could be trusted"
    if core is not None:
        _minimise(record, core)
        return
    ray = _improving_ray(program, record.budget)
    if ray is None:
        _minimise(record, program)
        return
    if record.x is None:
        _minimise(record, derive(program, cost=np.zeros_like(program.cost), quadratic=None), bounds_hold=False)
    if record.x is not None:
        record.prove_unbounded(ray)


def _minimise(record: Record, program: TreeFoldProgram, bounds_hold: bool = True) -> None:
    model = SparseModel(program, record.x)
    if model.contradictory or not model.free.size:
        if not model.contradictory:
            record.offer(model.origin)
        record.prove_optimal("the bounds fix every variable" + " of a row that then fails" * model.contradictory)
        return
    spread = 1.0
    for offset in range(-(FIRST_SECANTS // 2), FIRST_SECANTS // 2 + 1):
        model.add_secants(offset - model.cost[model.squared] / (2 * model.weights))
    model.add_secants(np.zeros(len(model.squared)))
    while not record.finished:
        answer = model.solve(record.budget)
        x = model.point(answer)
        if x is not None:
            record.offer(x)
        # A verdict that a known point contradicts shows that floating point has failed.
        known = record.objective if record.x is not None and violation(program, record.x) is None else math.inf
        if answer.status == INFEASIBLE and known == math.inf and model.trusted:
            record.prove_optimal(PROOF)
        elif answer.status in (OPTIMAL, LIMIT_REACHED):
            if bounds_hold and model.trusted and answer.bound is not None and abs(answer.bound) <= MAX_TRUSTED:
                gain = math.ceil(answer.bound - min(0.5, 1e-4 + 1e-9 * abs(answer.bound)))
                if (bound := objective(program, model.origin) + gain) <= known:
                    record.prove_bound(min(bound, record.objective), PROOF)
            if x is None or answer.status != OPTIMAL or not model.add_secants(answer.x[model.squared]):
                return
        else:  # the relaxation may be unbounded, until steeper secants hold it
            spread *= 16
            if spread**2 > MAX_TRUSTED or not model.squared.size:
                return
            for end in (-spread, spread):
                model.add_secants(np.full(len(model.squared), end))


def _improving_ray(program: TreeFoldProgram, budget: Budget) -> Ints | None:
    from scipy import sparse

    if (cone := recession_cone(program)) is None:
        return None
    model = SparseModel(cone)
    # One more row asks for a gain of at least 1; its slack is the last column.
    rows = sparse.block_array([[model.matrix, None], [sparse.csr_array(model.cost[None]), sparse.eye_array(1)]])
    matrix = sparse.csc_matrix(rows)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    target, count = np.r_[model.rhs, -1], len(model.free) + 1
    bounds = np.r_[model.lower, 0], np.r_[model.upper, np.inf]
    question = {"c": np.zeros(count), "integrality": np.ones(count), "bounds": bounds}
    ray = model.point(run_highs(question | {"constraints": (matrix, target, target)}, budget))
    return ray if ray is not None and is_improving_ray(program, ray) else None
