"""The solvers that `benchmarks.compare programs` runs. Peers get the whole matrix, and a feasible point for free."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import subtreecover as sc
from benchmarks.general_solvers import Model, run_cp_sat, run_highs
from benchmarks.isolation import Solver, Track
from tests.treefold.families import FAMILIES, make


@dataclass(frozen=True)
class Case:
    """A minimisation with equations and finite bounds."""

    name: str
    program: sc.TreeFoldProgram

    def evaluate(self, x: np.ndarray) -> int:
        program, (matrix, rhs) = self.program, self.program.to_sparse()
        x = x.reshape(program.cost.shape)
        if (matrix @ x.ravel() != rhs).any() or (x < program.lower).any() or (x > program.upper).any():
            raise AssertionError(f"{self.name}: the point is not feasible")
        return int((program.cost * x + (0 if program.quadratic is None else program.quadratic * x * x)).sum())


def seeded_cases(bricks: int, seed: int) -> Iterator[Case]:
    return (Case(f"{family}({bricks})", make(family, bricks, seed)) for family in FAMILIES)


def ours(case: Case, time_limit: float, track: Track) -> None:
    def report(state: sc.TreeFoldResult) -> None:
        track.report(value=state.objective, bound=_finite(state.lower_bound))

    track.start()
    result = sc.solve_treefold(case.program, time_limit=time_limit, progress=report)
    track.report(solution=result.x, bound=_finite(result.lower_bound))


def cp_sat(case: Case, time_limit: float, track: Track) -> None:
    run_cp_sat(_whole_model(case.program), time_limit, track)


def highs(case: Case, time_limit: float, track: Track) -> None:
    run_highs(_whole_model(case.program), time_limit, track)


SOLVERS: dict[str, Solver] = {"subtreecover": ours, "cp-sat": cp_sat, "highs": highs}


def _finite(bound: float | None) -> int | None:
    return bound if isinstance(bound, int) else None


def _whole_model(program: sc.TreeFoldProgram) -> Model:
    matrix, rhs = program.to_sparse()
    # The optimum of unrelated costs is quicker to find than a point under none, where all bricks tie.
    other_cost = np.random.default_rng(0).permutation(program.cost)
    unrelated = sc.TreeFoldProgram(
        program.blocks, program.groups, program.rhs, other_cost, program.lower, program.upper
    )
    start = sc.solve_treefold(unrelated).x.ravel()
    spans = rhs, rhs, program.lower.ravel(), program.upper.ravel()
    quadratic = None if program.quadratic is None else program.quadratic.ravel()
    return Model(program.cost.ravel(), matrix, *spans, start, np.asarray, quadratic=quadratic)
