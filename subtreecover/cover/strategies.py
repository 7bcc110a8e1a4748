"""Which strategies work on a bracket, and with how much memory."""

import random
from functools import partial

from subtreecover._core.base.outcome import Outcome
from subtreecover._core.cover.load_vectors import LoadVectors
from subtreecover._core.cover.loads import measure
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.proof.configuration import Configuration
from subtreecover.cover.proof.refinement import Refinement
from subtreecover.cover.proof.subsets import Subsets
from subtreecover.cover.request import Request
from subtreecover.cover.search.anneal import Anneal
from subtreecover.cover.search.beam import BeamSearch
from subtreecover.cover.search.fill import Fill
from subtreecover.cover.search.packing import Packing
from subtreecover.cover.search.regroup import Regroup
from subtreecover.cover.translate import employ_everyone
from subtreecover.cover.workspace import Workspace

_NUM_BEAMS = 2  # each tunes its own settings, and both can run at once
_REFINEMENT_SHARE_ON_STARS = 0.3  # it is complete, but the star strategies nearly always finish first
_LIGHTENING_WORK = 1_000_000
_LIGHTENING_WIDTH = 512


def make_strategies(bracket: Bracket, request: Request, memory_limit: int) -> list[Strategy]:
    seeds = random.Random(request.seed)

    def rng() -> random.Random:
        return random.Random(seeds.getrandbits(64))

    def memory(sixteenths: int) -> int:
        return memory_limit * sixteenths // 16

    if not bracket.is_star:
        plain = Refinement(bracket, rng(), memory(sixteenths=8))
        priced = Configuration(bracket, rng(), memory(sixteenths=6))
        plain.share = max(plain.share - priced.share / 2, 1)  # the LP's strategy spends half its time refining too
        beams = [BeamSearch(bracket, rng(), memory(sixteenths=1)) for _ in range(_NUM_BEAMS)]
        return [Packing(bracket), plain, priced, *beams, Anneal(bracket, rng())]
    last_resort = Refinement(bracket, rng(), memory(sixteenths=3))
    last_resort.share = _REFINEMENT_SHARE_ON_STARS
    return [
        Packing(bracket),
        *([Subsets(bracket, rng(), memory(sixteenths=8))] if bracket.is_small_star else []),
        Fill(bracket, rng()),
        Regroup(bracket, rng(), memory(sixteenths=1)),
        Configuration(bracket, rng(), memory(sixteenths=4)),
        Anneal(bracket, rng()),
        last_resort,
    ]


def lighten(bracket: Bracket, request: Request) -> None:
    """Spend a few milliseconds on lowering the total weight at the same makespan, with everyone at work."""
    tree, count = bracket.tree, bracket.num_salesmen
    if not 1 < count < tree.num_leaves or request.budget.exhausted or bracket.is_star:
        return
    budget = request.budget.child(work=_LIGHTENING_WORK)
    bracket.owner = employ_everyone(tree, bracket.owner, count)
    bracket.total = int(measure(tree, bracket.owner, count)[0].sum())
    workspace, width = Workspace(tree, count, request.memory_limit), 8
    while width <= _LIGHTENING_WIDTH and not budget.exhausted:
        if workspace.run(partial(_lighten_once, bracket, budget, width)) == Outcome.FEASIBLE:
            bracket.offer(workspace.program.owners())
        if workspace.program.largest_front < width:
            break
        width *= 8
    request.budget.charge(budget.work)


def _lighten_once(bracket: Bracket, budget: Budget, width: int, program: LoadVectors) -> Outcome:
    return program.lighten(bracket.upper, bracket.total - 1, budget, width)
