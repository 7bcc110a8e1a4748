"""A tree-fold program as a general solver is given it: HiGHS through SciPy, and OR-Tools' CP-SAT."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import subtreecover as sc

# CP-SAT needs finite domains.
CPSAT_INFINITY = 10**9


@dataclass(frozen=True)
class PeerResult:
    """`objective` is recomputed exactly from the peer's point, or None. `seconds` leaves out building the model."""

    objective: int | None
    optimal: bool
    seconds: float


def _row_ranges(program: sc.TreeFoldProgram, rhs: NDArray[np.int64]) -> tuple[NDArray, NDArray]:
    levels = zip(program.senses, program.groups, strict=True)
    senses = np.concatenate([np.tile(np.array(level, dtype="U2"), len(sizes)) for level, sizes in levels])
    return np.where(senses == "<=", -np.inf, rhs), np.where(senses == ">=", np.inf, rhs)


def solve_with_highs(program: sc.TreeFoldProgram, time_limit: float) -> PeerResult:
    """HiGHS on the whole matrix, with no gap allowed. It takes no quadratic costs, and may overrun its limit."""
    from scipy.optimize import milp

    if program.quadratic is not None:
        raise ValueError("HiGHS takes no quadratic costs with integer variables")
    matrix, rhs = program.to_sparse()
    bounds = [
        np.where(abs(b) == program.INFINITY, np.copysign(np.inf, b), b).ravel() for b in (program.lower, program.upper)
    ]
    cost = (-1 if program.maximize else 1) * program.cost.ravel()
    rows = (matrix, *_row_ranges(program, rhs))
    started = time.perf_counter()
    options = {"mip_rel_gap": 0, "time_limit": time_limit}
    result = milp(cost, integrality=1, bounds=bounds, constraints=rows, options=options)
    seconds = time.perf_counter() - started
    return PeerResult(None if result.x is None else program.evaluate(np.rint(result.x)), result.status == 0, seconds)


def solve_with_cpsat(program: sc.TreeFoldProgram, time_limit: float, workers: int = 8) -> PeerResult:
    """CP-SAT on the whole matrix, with one more variable for each square."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    lower, upper = (
        np.clip(b, -CPSAT_INFINITY, CPSAT_INFINITY).ravel().tolist() for b in (program.lower, program.upper)
    )
    x = [model.new_int_var(least, most, "") for least, most in zip(lower, upper, strict=True)]
    matrix, rhs = program.to_sparse()
    for row, (least, most) in enumerate(zip(*_row_ranges(program, rhs), strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        total = cp_model.LinearExpr.weighted_sum([x[j] for j in matrix.indices[span]], matrix.data[span].tolist())
        side = int(rhs[row])
        model.add_linear_constraint(
            total, cp_model.INT_MIN if np.isinf(least) else side, cp_model.INT_MAX if np.isinf(most) else side
        )
    terms, weights = list(x), program.cost.ravel().tolist()
    for j in [] if program.quadratic is None else np.flatnonzero(program.quadratic):
        terms.append(model.new_int_var(0, max(lower[j] ** 2, upper[j] ** 2), ""))
        weights.append(int(program.quadratic.flat[j]))
        model.add_multiplication_equality(terms[-1], [x[j], x[j]])
    (model.maximize if program.maximize else model.minimize)(cp_model.LinearExpr.weighted_sum(terms, weights))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = time_limit, workers
    solver.parameters.absolute_gap_limit = 0
    started = time.perf_counter()
    status = solver.solve(model)
    seconds = time.perf_counter() - started
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    objective = program.evaluate([solver.value(variable) for variable in x]) if found else None
    return PeerResult(objective, status == cp_model.OPTIMAL, seconds)
