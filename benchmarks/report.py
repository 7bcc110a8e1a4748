"""The tables and the plot of a comparison.

A solver's *excess* is how far its value lies above the best that any solver found. Its *gap* is how far that value lies
above its own bound. Both are relative.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np

from benchmarks.isolation import Run, Step

Results = dict[str, dict[str, Run]]  # by case, then by solver
OURS = "subtreecover"


def best_value(runs: Mapping[str, Run]) -> int | None:
    return min((value for run in runs.values() if (value := run.at().value) is not None), default=None)


def _above(value: int | None, base: int | None) -> float | None:
    return None if value is None or base is None else (value - base) / max(abs(base), 1)


def excess(step: Step, runs: Mapping[str, Run]) -> float | None:
    return _above(step.value, best_value(runs))


def gap(step: Step, _runs: Mapping[str, Run]) -> float | None:
    return _above(step.value, step.bound)


def _percent(part: float) -> str:
    return "0" if part == 0 else "<0.001%" if part < 1e-5 else f"{part:.3%}" if part < 1e-3 else f"{part:.2%}"


def _markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _cell(run: Run, runs: Mapping[str, Run]) -> str:
    last = run.at()
    if last.value is None:
        return "nothing" if run.end == "finished" else run.end
    if run.seconds_to_proof is not None:
        return f"proved in {run.seconds_to_proof:.3g} s"
    figures = (_percent(figure) for figure in (excess(last, runs), gap(last, runs)) if figure is not None)
    return " / ".join(figures) + " (killed)" * (run.end == "killed")


def _summary(solver: str, results: Results) -> list[str]:
    answered = [runs for runs in results.values() if runs[solver].at().value is not None]
    proved = [runs for runs in answered if runs[solver].seconds_to_proof is not None]
    excesses = [excess(runs[solver].at(), runs) for runs in answered]
    gaps = [figure for runs in answered if (figure := gap(runs[solver].at(), runs)) is not None]
    ratios = [
        runs[solver].seconds_to_proof / runs[OURS].seconds_to_proof
        for runs in proved
        if solver != OURS and OURS in runs and runs[OURS].seconds_to_proof is not None
    ]
    return [
        solver,
        *map(str, (len(answered), excesses.count(0), len(proved))),
        *(f"{_percent(fmean(figures))}, {_percent(max(figures))}" if figures else "" for figures in (excesses, gaps)),
        f"{geometric_mean(ratios):.1f} times ours, on {len(ratios)}" if ratios else "",
        f"{peak:,.0f} MB" if (peak := max(runs[solver].megabytes for runs in results.values())) else "",
    ]


def tables(results: Results) -> str:
    """One of every run, as "excess / gap" unless it ended in a proof, and one that sums up each solver."""
    solvers = list(next(iter(results.values())))
    rows = [
        [case, "" if (best := best_value(runs)) is None else f"{best:,}", *(_cell(run, runs) for run in runs.values())]
        for case, runs in results.items()
    ]
    header = ["solver", "answered", "best", "proved", "excess: mean, worst", "gap: mean, worst"]
    header += ["time to a proof", "peak memory"]
    summaries = (_summary(solver, results) for solver in solvers)
    return f"{_markdown(['case', 'best', *solvers], rows)}\n\n{_markdown(header, summaries)}"


def _curve(
    solver: str, results: Results, measure: Callable[[Step, Mapping[str, Run]], float | None], times: np.ndarray
) -> list[float]:
    """The mean in percent, from the time when the solver has a figure for every case."""
    rows = ([measure(runs[solver].at(seconds), runs) for runs in results.values()] for seconds in times)
    return [math.nan if None in figures else 100 * fmean(figures) for figures in rows]


def plot(results: Results, time_limit: float, path: Path) -> None:
    """Mean excess and mean gap against time, over the cases that every solver answered."""
    from matplotlib.figure import Figure

    solvers = list(next(iter(results.values())))
    common = {case: runs for case, runs in results.items() if all(run.at().value is not None for run in runs.values())}
    times = np.geomspace(min(1e-3, time_limit / 100), 1.1 * time_limit, 400)
    figure = Figure(figsize=(10, 4), dpi=110, layout="constrained")
    panels = (excess, "Above the best answer found"), (gap, "Above the solver's own bound")
    for axes, (measure, title) in zip(figure.subplots(1, 2), panels, strict=True):
        for index, solver in enumerate(solvers if common else []):
            curve = _curve(solver, common, measure, times)
            if not np.isnan(curve).all():
                width = 2.5 if solver == OURS else 1.3
                axes.plot(times, curve, f"C{index}", drawstyle="steps-post", label=solver, linewidth=width)
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel=f"mean of {len(common)} cases")
        axes.set(xlim=times[[0, -1]], ylim=(-0.001, 2 * axes.get_ylim()[1]))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}%")
        axes.grid(alpha=0.3)
        if axes.lines:
            axes.legend(loc="lower left")
    figure.savefig(path)
