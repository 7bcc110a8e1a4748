"""CP-SAT and HiGHS on an integer program, from a warm start, with their progress reported as it comes."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.isolation import Track, Unsuited

# CP-SAT runs its whole portfolio, with its neighbourhood searches, only from 8 workers on.
CP_SAT_WORKERS = max(8, os.cpu_count() or 1)


@dataclass(frozen=True)
class Model:
    """Minimise `cost @ x + offset` over whole x in [lower, upper], with `matrix @ x` in [row_lower, row_upper].

    `matrix` is a sparse array of whole numbers, by rows. Only `row_upper` may be infinite. `decode` turns x into
    the solution that is reported. Any `quadratic` is at least 0, and adds `quadratic @ x**2`.
    """

    cost: np.ndarray
    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    decode: Callable[[np.ndarray], Any]
    offset: int = 0
    quadratic: np.ndarray | None = None

    def begin(self, track: Track) -> None:
        """Start the clock, with the warm start and the bound that the variables' own bounds give."""
        solution, least = self.decode(self.start), self.cost @ np.where(self.cost > 0, self.lower, self.upper)
        track.start()
        track.report(solution=solution, bound=int(least) + self.offset)


def run_cp_sat(model: Model, time_limit: float, track: Track) -> None:
    from ortools.sat.python import cp_model

    program, matrix = cp_model.CpModel(), model.matrix
    x = [program.new_int_var(*span, "") for span in zip(model.lower.tolist(), model.upper.tolist(), strict=True)]
    for row, (least, most) in enumerate(zip(model.row_lower.tolist(), model.row_upper.tolist(), strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = cp_model.LinearExpr.weighted_sum([x[j] for j in matrix.indices[entries]], matrix.data[entries].tolist())
        program.add_linear_constraint(terms, int(least), cp_model.INT_MAX if most == math.inf else int(most))
    terms, costs, start = list(x), model.cost.tolist(), model.start.tolist()
    for j in [] if model.quadratic is None else np.flatnonzero(model.quadratic):
        terms.append(program.new_int_var(0, int(max(model.lower[j] ** 2, model.upper[j] ** 2)), ""))
        program.add_multiplication_equality(terms[-1], [x[j], x[j]])
        costs.append(int(model.quadratic[j]))
        start.append(start[j] ** 2)
    program.minimize(cp_model.LinearExpr.weighted_sum(terms, costs))
    for variable, value in zip(terms, start, strict=True):
        program.add_hint(variable, value)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            track.report(solution=model.decode(np.array(list(self.response_proto.solution)[: len(x)])))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = time_limit, CP_SAT_WORKERS
    solver.best_bound_callback = lambda bound: _report_bound(model, bound, track)
    model.begin(track)
    if solver.solve(program, Reporter()) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        _report_bound(model, solver.best_objective_bound, track)


def run_highs(model: Model, time_limit: float, track: Track) -> None:
    # `milp` takes neither a start nor a callback, and highspy clashes with OR-Tools, so this is SciPy's own binding.
    from scipy.optimize._highspy import _core as highs

    if model.quadratic is not None:
        raise Unsuited("takes no squares")
    solver, matrix, size = highs._Highs(), model.matrix, len(model.cost)
    for option, value in (("output_flag", False), ("time_limit", float(time_limit)), ("mip_rel_gap", 0.0)):
        solver.setOptionValue(option, value)
    by_rows, minimise = int(highs.MatrixFormat.kRowwise), int(highs.ObjSense.kMinimize)
    spans = model.lower, model.upper, model.row_lower, model.row_upper
    entries = matrix.indptr, matrix.indices, matrix.data
    solver.passModel(
        size, matrix.shape[0], matrix.nnz, by_rows, minimise, 0.0, model.cost, *spans, *entries, np.ones(size)
    )
    solver.setSolution(size, np.arange(size), model.start)

    def report_solution(x: Any) -> None:
        track.report(solution=model.decode(np.rint(x).astype(np.int64)))

    def callback(kind: int, _message: str, state: Any, *_: object) -> None:
        if kind == int(highs.cb.kCallbackMipImprovingSolution):
            found = state.mip_solution  # a bare pointer, in SciPy 1.15
            report_solution(found.to_array(size) if hasattr(found, "to_array") else found)
        _report_bound(model, state.mip_dual_bound, track)

    solver.setCallback(callback, None)
    solver.startCallback(highs.cb.kCallbackMipImprovingSolution)
    solver.startCallback(highs.cb.kCallbackMipInterrupt)
    model.begin(track)
    solver.run()
    if solver.getSolution().value_valid:
        report_solution(solver.getSolution().col_value)
    _report_bound(model, solver.getInfo().mip_dual_bound, track)


def _report_bound(model: Model, bound: float, track: Track) -> None:
    """The objective is whole, so a bound rounds up, once a solver's tolerance is taken off."""
    if math.isfinite(bound):
        track.report(bound=math.ceil(bound - min(1e-6 * max(abs(bound), 1), 0.5)) + model.offset)
