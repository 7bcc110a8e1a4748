"""Improve a cover by annealing, on all its salesmen at once or on one group of them at a time."""

import random
from functools import cached_property

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.annealing import MOST_SALESMEN, Annealer
from subtreecover._core.loads import measure
from subtreecover._core.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket
from subtreecover.cover.portfolio import Strategy
from subtreecover.cover.search.tuning import Settings
from subtreecover.tree.reduce import reduce_tree


class Polisher:
    """Anneals any cover of the bracket's tree."""

    def __init__(self, bracket: Bracket, rng: random.Random) -> None:
        self._bracket, self._rng, self._first_bound = bracket, rng, bracket.lower
        self.settings = Settings(rng, heat=(0.003, 1), thrift=(0.03, 1), reach=(0.003, 0.5), steepness=(0.03, 10))

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._bracket.tree, self._bracket.num_salesmen, self._rng.getrandbits(64))

    def polish(self, owner: Ints, budget: Budget, moves: int) -> Ints:
        """A cover that is no worse than `owner`."""
        bracket = self._bracket
        if bracket.num_salesmen <= MOST_SALESMEN:
            return self._anneal(self._annealer, bracket.tree, owner, budget, moves, 1, bracket.enough)
        owner = owner.copy()
        rounds = 2 * bracket.num_salesmen // MOST_SALESMEN + 1
        for _ in range(rounds):
            if not budget.exhausted:
                self._polish_group(owner, budget, moves // rounds)
        return owner

    def _anneal(
        self, annealer: Annealer, tree: Preorder, owner: Ints, budget: Budget, moves: int, step: int, enough: int
    ) -> Ints:
        """Temperatures scale with what a salesman wastes, for which the gap to the first bound stands."""
        upper, drawn = self._bracket.upper, self.settings.draw()
        waste = max((upper - self._first_bound) / step, 2)
        aim = enough + max((upper - 1 - self._bracket.enough) // step - int(drawn["reach"] * waste), 0)
        annealer.start_from(owner)
        budget.charge(5 * tree.size)
        heat = drawn["heat"] * waste
        annealer.run(budget, moves, aim, max(enough, 0), heat, heat / 30, drawn["thrift"], drawn["steepness"] / waste)
        return annealer.owners()

    def _polish_group(self, owner: Ints, budget: Budget, moves: int) -> None:
        """Anneal the heaviest salesman with his neighbours along the tree, and with some of the lightest."""
        tree, count = self._bracket.tree, self._bracket.num_salesmen
        leaves, loads = tree.leaves(), measure(tree, owner, count)[0]
        place = np.zeros(count, dtype=np.int64)
        place[owner[leaves]] = leaves
        neighbours = np.argsort(np.abs(place - place[loads.argmax()]), kind="stable")
        lightest = np.argsort(loads, kind="stable")[self._rng.sample(range(MOST_SALESMEN // 2), MOST_SALESMEN // 4)]
        wanted = [*neighbours[:1], *lightest, *neighbours[:MOST_SALESMEN]]
        group = np.array(list(dict.fromkeys(wanted))[:MOST_SALESMEN])

        number = np.full(count, -1)
        number[group] = np.arange(len(group))
        is_theirs = np.zeros(tree.size, dtype=np.bool_)
        is_theirs[leaves] = number[owner[leaves]] >= 0
        before = np.concatenate([[0], np.cumsum(is_theirs)])
        vertices = np.flatnonzero(before[tree.ends] > before[:-1])
        parents = np.searchsorted(vertices, tree.parents[vertices])
        parents[0] = -1
        part = reduce_tree(parents, tree.weights[vertices])
        budget.charge(15 * tree.size)

        annealer = Annealer(part.tree, len(group), self._rng.getrandbits(64))
        start, enough = number[owner[vertices[part.origin]]], part.to_cap(self._bracket.enough)
        result = self._anneal(annealer, part.tree, start, budget, moves, part.step, enough)
        owner[vertices] = group[part.to_assignment(result)]


class Anneal(Strategy):
    """Anneal the best cover again and again, for longer as time goes on."""

    def __init__(self, bracket: Bracket, rng: random.Random) -> None:
        super().__init__(bracket)
        self._rng, self._polisher = rng, Polisher(bracket, rng)
        self._current, self._taken_up = bracket.owner, bracket.upper
        self._spent = 0

    def step(self, budget: Budget) -> None:
        if self.bracket.upper < self._taken_up:
            self._current, self._taken_up = self.bracket.owner, self.bracket.upper
        moves = int((2000 + self.bracket.tree.size + self._spent / 2000) * 4 ** self._rng.uniform(-1, 1))
        self._current = self._polisher.polish(self._current, budget, moves)
        if self.bracket.offer(self._current):
            self._polisher.settings.reward()
        self._spent += budget.work
        self.allowance = max(self.allowance, self._spent // 2)
