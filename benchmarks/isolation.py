"""Run one solver in a process of its own, follow its progress, and kill it if it overruns."""

import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

# For imports and building a model, which are not counted against a solver.
SET_UP_SECONDS = 60.0


class Step(NamedTuple):
    """The best value and bound after so many seconds. Either is None while there is none."""

    seconds: float
    value: int | None
    bound: int | None


@dataclass
class Run:
    """`end` is "finished", "killed", or else why there was no run.

    `megabytes` is the peak resident memory of the whole process, with Python and the input in it; 0 off Linux.
    """

    steps: list[Step] = field(default_factory=list)
    end: str = "finished"
    megabytes: float = 0

    def at(self, seconds: float = float("inf")) -> Step:
        return next((step for step in reversed(self.steps) if step.seconds <= seconds), Step(0, None, None))

    @property
    def seconds_to_proof(self) -> float | None:
        return next((step.seconds for step in self.steps if step.value is not None and step.value == step.bound), None)


class Unsuited(Exception):
    """The solver cannot take this case, for the reason given."""


class Track:
    """The solver's end of the line. All problems are minimisations over whole numbers."""

    def __init__(self, line: Connection) -> None:
        self._line, self._start = line, 0.0

    def start(self) -> None:
        """Start the clock."""
        self._line.send("started")
        self._start = time.perf_counter()

    def report(self, *, solution: Any = None, value: int | None = None, bound: int | None = None) -> None:
        """A `value` without its solution counts only if a solution that is no worse follows."""
        self._line.send((time.perf_counter() - self._start, solution, value, bound))


Solver = Callable[[Any, float, Track], None]


def _serve(solver: Solver, case: Any, time_limit: float, line: Connection) -> None:
    try:
        solver(case, time_limit, Track(line))
        line.send("finished")
        time.sleep(SET_UP_SECONDS)  # the parent reads its peak memory, and then kills it
    except Unsuited as reason:
        line.send(str(reason))
    except KeyboardInterrupt:
        pass  # the parent has had it too


def run_apart(solver: Solver, case: Any, time_limit: float, evaluate: Callable[[Any], int]) -> Run:
    """`evaluate` checks a solution and returns its value. It runs here, once the solver is over.

    The solver is killed at 1.1 times its limit and half a second more, and keeps what it has reported by then.
    """
    context = multiprocessing.get_context("spawn")  # OR-Tools and HiGHS never share a process
    line, far_end = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(solver, case, time_limit, far_end))
    process.start()
    far_end.close()
    reports, end, deadline = [], "killed", time.monotonic() + SET_UP_SECONDS
    try:
        while (left := deadline - time.monotonic()) > 0 and line.poll(left):
            message = line.recv()
            if not isinstance(message, str):
                reports.append(message)
            elif message == "started":
                deadline = time.monotonic() + 1.1 * time_limit + 0.5
            else:
                end = message
                break
    except EOFError:
        end = "crashed"
    finally:
        megabytes = _peak_megabytes(process.pid)
        process.kill()
        process.join()
        line.close()
    return Run(_checked_steps(reports, evaluate), end, megabytes)


def _peak_megabytes(pid: int | None) -> float:
    """Not from getrusage, which carries over the peak of the parent."""
    try:
        with open(f"/proc/{pid}/status") as status:
            return next((int(line.split()[1]) / 1024 for line in status if line.startswith("VmHWM")), 0)
    except OSError:
        return 0


def _checked_steps(reports: list[tuple[Any, ...]], evaluate: Callable[[Any], int]) -> list[Step]:
    values = [value if solution is None else evaluate(solution) for _, solution, value, _ in reports]
    shown = min((value for value, report in zip(values, reports, strict=True) if report[1] is not None), default=None)
    steps, best, best_bound = [], None, None
    for (seconds, _, _, bound), value in zip(reports, values, strict=True):
        before = best, best_bound
        if value is not None and shown is not None and value >= shown:
            best = value if best is None else min(best, value)
        if bound is not None:
            best_bound = bound if best_bound is None else max(best_bound, bound)
        if (best, best_bound) != before:
            steps.append(Step(seconds, best, best_bound))
    return steps
