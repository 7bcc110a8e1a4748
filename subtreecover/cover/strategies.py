"""Which strategies work on a bracket, and with how much memory."""

import random
from functools import partial

from subtreecover._core.load_vectors import LoadVectors
from subtreecover._core.loads import measure
from subtreecover._core.outcome import Outcome
from subtreecover._core.partition import MOST_JOBS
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

_LIGHTENING_WORK = 1_000_000
_LIGHTENING_WIDTH = 512


def make_strategies(bracket: Bracket, request: Request, memory_limit: int) -> list[Strategy]:
    seeds = random.Random(request.seed)

    def rng() -> random.Random:
        return random.Random(seeds.getrandbits(64))

    def memory(sixteenths: int) -> int:
        return memory_limit * sixteenths // 16

    if not bracket.is_star:
        plain, priced = Refinement(bracket, rng(), memory(8)), Configuration(bracket, rng(), memory(6))
        plain.share = max(plain.share - priced.share / 2, 1)
        return [
            Packing(bracket),
            plain,
            priced,
            BeamSearch(bracket, rng(), memory(1)),
            BeamSearch(bracket, rng(), memory(1)),
            Anneal(bracket, rng()),
        ]
    last_resort = Refinement(bracket, rng(), memory(3))
    last_resort.share = 0.3
    return [
        Packing(bracket),
        *([Subsets(bracket, rng(), memory(8))] if bracket.tree.num_leaves <= MOST_JOBS else []),
        Fill(bracket, rng()),
        Regroup(bracket, rng(), memory(1)),
        Configuration(bracket, rng(), memory(4)),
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
