"""Time and peak memory on tree-fold programs, beside HiGHS and CP-SAT. Each run has a process of its own.

python -m benchmarks.compare_treefold --bricks 10000 --time-limit 30
"""

import argparse
import multiprocessing
import sys
import time
from dataclasses import dataclass

import subtreecover as sc
from benchmarks.peers_treefold import PeerResult, solve_with_cpsat, solve_with_highs
from tests.treefold.families import FAMILIES, make

SOLVERS = ("auto", "highs", "cpsat")
OVERRUN = 15  # seconds past its limit after which a solver is killed


@dataclass(frozen=True)
class Run:
    """`megabytes` is the peak resident memory of the whole process, with Python and the program in it."""

    result: PeerResult
    megabytes: float


def _peak_megabytes() -> float:
    try:  # on Linux, getrusage would carry over the peak of the parent
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def _run(solver: str, family: str, bricks: int, time_limit: float) -> Run:
    program = make(family, bricks)
    if solver in ("highs", "cpsat"):
        result = (solve_with_highs if solver == "highs" else solve_with_cpsat)(program, time_limit)
    else:
        started = time.perf_counter()
        ours = sc.solve_treefold(program, method=solver, time_limit=time_limit)
        result = PeerResult(ours.objective, ours.status == "optimal", time.perf_counter() - started)
    return Run(result, _peak_megabytes())


def measure(solver: str, family: str, bricks: int, time_limit: float) -> Run | None:
    """One run, or None if it had to be killed."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_run, (solver, family, bricks, time_limit)).get(time_limit + OVERRUN)
        except multiprocessing.TimeoutError:
            return None


def _cell(run: Run | None, best: int) -> str:
    if run is None:
        return "killed"
    result = run.result
    outcome = "" if result.optimal else ", no point" if result.objective is None else f", {result.objective - best:+,}"
    return f"{result.seconds:.3g} s, {run.megabytes:.0f} MB{outcome}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bricks", type=int, default=10_000)
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--solvers", nargs="+", choices=[*SOLVERS, "graver"], default=SOLVERS)
    options = parser.parse_args()
    print("A signed number is the distance of an unproven point from the optimum.\n")
    print(f"| family | {' | '.join(options.solvers)} |\n|---{'|---' * len(options.solvers)}|")
    for family in options.families:
        program = make(family, options.bricks)
        best = sc.solve_treefold(program).objective
        cells = [
            "takes no squares"
            if solver == "highs" and program.quadratic is not None
            else _cell(measure(solver, family, options.bricks, options.time_limit), best)
            for solver in options.solvers
        ]
        print(f"| {family} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
