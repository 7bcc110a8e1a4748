"""method="auto": a first cover and bound in linear time, then searches and proofs side by side until they meet."""

from functools import partial

import numpy as np

from subtreecover._core.cover.loads import measure
from subtreecover._core.cover.multiplicity import Multiplicities
from subtreecover._core.cover.packing import pack
from subtreecover._core.cover.runs import Runs
from subtreecover.budget import Budget
from subtreecover.cover.bracket import MULTIPLICITY, Bracket
from subtreecover.cover.portfolio import Portfolio
from subtreecover.cover.proof.counting import raise_by_counting
from subtreecover.cover.request import Answer, Request
from subtreecover.cover.strategies import lighten, make_strategies
from subtreecover.errors import LimitError

_MAX_TOTAL_LOAD = 2**62
_FIRST_TURN_WORK = 2_000_000


def least_makespan(request: Request, num_salesmen: int, gap: float) -> Answer:
    bracket = _first_bracket(request, num_salesmen, gap=gap)
    _narrow(request, bracket)
    if bracket.lower == bracket.upper:
        lighten(bracket, request)
    return bracket.answer()


def keep_to(request: Request, num_salesmen: int, cap: int) -> Answer:
    bracket = _first_bracket(request, num_salesmen, cap=cap)
    _narrow(request, bracket)
    return bracket.answer()


def fewest_tours(request: Request, cap: int) -> Answer:
    """Decide counts between the bound and the best, in turns of growing length."""
    tree, budget = request.reduction.tree, request.budget
    covers = [Runs(tree).cut(cap), pack(tree, cap, budget.child(work=_FIRST_TURN_WORK + 200 * tree.size))]
    if request.initial is not None and measure(tree, request.initial, tree.num_leaves)[0].max() <= cap:
        covers.append(request.initial)
    owner = min((cover for cover in covers if cover is not None), key=np.max)
    best = int(owner.max()) + 1
    _check_range(request, best, cap)
    bound, proof = Multiplicities(tree).fewest(cap, best), MULTIPLICITY

    portfolios: dict[int, Portfolio] = {}
    turn_work = _FIRST_TURN_WORK + 100 * tree.size
    request.report(best, bound)
    while bound < best and not budget.exhausted:
        counts = sorted({bound, (bound + best) // 2, best - 1}, reverse=True)
        portfolios = {count: portfolios[count] for count in counts if count in portfolios}
        for count in counts:
            if count not in portfolios:
                bracket = _first_bracket(request, count, cap=cap)
                portfolios[count] = _portfolio(request, bracket, request.memory_limit // 3)
            bracket = portfolios[count].bracket
            portfolios[count].run(budget, partial(request.report, best, bound), turn_work)
            if bracket.lower > cap:
                bound, proof = count + 1, bracket.proof
            elif bracket.upper <= cap:
                owner, best = bracket.owner, len(np.unique(bracket.owner[tree.leaves()]))
            if bracket.settled:
                request.report(best, bound)
                break
        else:
            if not any(portfolio.has_work for portfolio in portfolios.values()):
                break
            turn_work *= 2
    return Answer(owner, bound, proof)


def _first_bracket(request: Request, num_salesmen: int, gap: float = 0, cap: int | None = None) -> Bracket:
    """Contiguous runs and the multiplicity bound. These run even when there is no time at all."""
    tree = request.reduction.tree
    bracket = Bracket(request.reduction, min(num_salesmen, tree.num_leaves), gap, cap)
    runs = Runs(tree)
    bracket.offer(runs.cut(runs.least_cap(bracket.num_salesmen)))
    if request.initial is not None:
        bracket.offer(request.initial)
    if bracket.lower < bracket.upper:
        _check_range(request, bracket.num_salesmen, bracket.upper)
        bound = Multiplicities(tree).least_cap(bracket.num_salesmen, bracket.lower, bracket.upper, Budget())
        bracket.refute(bound - 1, MULTIPLICITY)
        if bracket.is_star:
            raise_by_counting(bracket)
    return bracket


def _check_range(request: Request, num_salesmen: int, cap: int) -> None:
    if num_salesmen * cap >= _MAX_TOTAL_LOAD:
        weight = request.tree.scaled.to_caller(request.reduction.to_units(cap))
        raise LimitError(f"{num_salesmen} tours of weight {weight} could together pass 64 bits; use a coarser unit")


def _portfolio(request: Request, bracket: Bracket, memory_limit: int) -> Portfolio:
    return Portfolio(bracket, make_strategies(bracket, request, memory_limit), request.threads)


def _narrow(request: Request, bracket: Bracket) -> None:
    def report() -> None:
        request.report(bracket.upper, bracket.lower)

    report()
    if not bracket.settled and not request.budget.exhausted:
        _portfolio(request, bracket, request.memory_limit).run(request.budget, report)
        report()
