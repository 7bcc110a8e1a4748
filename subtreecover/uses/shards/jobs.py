"""Jobs that share set-ups, their true cost in a split, and trees that stand in for them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from subtreecover._core import Ints
from subtreecover.tree.reduce import Reduction, reduce_tree


class Nesting(NamedTuple):
    """A tree whose last vertices are the jobs. A set-up that does not nest has a copy in each branch that needs it."""

    relaxed: Reduction  # with only the copy that has most below it paid for: never above the true cost
    padded: Reduction | None  # with every copy paid for: never below; None if there are no copies


@dataclass(frozen=True)
class Jobs:
    """Job j takes `times[j]` > 0, and needs the set-ups `kinds[kind_of[j]]`, which a shard pays for once each."""

    times: Ints
    kind_of: Ints
    kinds: Sequence[tuple[int, ...]]
    prices: Ints

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def first_need(self) -> Ints:
        sizes = np.array([len(kind) for kind in self.kinds], dtype=np.int64)
        return np.concatenate([[0], np.cumsum(sizes[self.kind_of])])

    @cached_property
    def needs(self) -> Ints:
        """The set-ups of all jobs, end to end."""
        return np.array([setup for kind in self.kind_of.tolist() for setup in self.kinds[kind]], dtype=np.int64)

    def _by_need(self, of_jobs: Ints) -> Ints:
        return np.repeat(of_jobs, np.diff(self.first_need))

    def loads(self, shard_of: Ints, num_shards: int) -> Ints:
        pairs = np.sort(self._by_need(shard_of) * len(self.prices) + self.needs)
        shards, setups = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(self.prices))
        return _sums(shard_of, self.times, num_shards) + _sums(shards, self.prices[setups], num_shards)

    def alone(self) -> Ints:
        """What each job takes in a shard of its own."""
        return self.times + _sums(self._by_need(np.arange(len(self))), self.prices[self.needs], len(self))

    def least_total(self, cap: int) -> int:
        """The least that all shards take together, under a cap that is at least `alone` for each job."""
        shards = -(-self._time_of_users // (cap - self.prices))
        return int(self.times.sum() + (shards * self.prices).sum())

    @cached_property
    def _time_of_users(self) -> Ints:
        return _sums(self.needs, self._by_need(self.times), len(self.prices))

    def nestings(self) -> list[Nesting]:
        """Where not all set-ups nest, one tree favours the dearest, and another those that fewest use."""
        users: list[list[int]] = [[] for _ in self.prices]  # kinds
        for number, kind in enumerate(self.kinds):
            for setup in kind:
                users[setup].append(number)
        dearest = np.argsort(-self.prices, kind="stable").tolist()
        first = self._nest(self._from_the_outside_in(dearest, users))
        if first.padded is None:
            return [first]
        return [first, self._nest(self._from_the_outside_in(sorted(dearest, key=lambda s: len(users[s])), users))]

    def _nest(self, setups_in_order: list[int]) -> Nesting:
        rank = {setup: place for place, setup in enumerate(setups_in_order)}
        vertices: dict[tuple[int, int], int] = {}  # by parent and set-up
        below, ends = [0], []
        for kind, time in zip(self.kinds, _sums(self.kind_of, self.times, len(self.kinds)).tolist(), strict=True):
            vertex = 0
            for setup in sorted(kind, key=rank.__getitem__):
                vertex = vertices.setdefault((vertex, setup), len(below))
                if vertex == len(below):
                    below.append(0)
                below[vertex] += time
            ends.append(vertex)
        parents, setups = np.array(list(vertices), dtype=np.int64).reshape(-1, 2).T
        order = np.argsort(-np.array(below[1:], dtype=np.int64), kind="stable")
        is_paid = np.zeros(len(setups), dtype=np.bool_)
        is_paid[order[np.unique(setups[order], return_index=True)[1]]] = True
        parents = np.concatenate([[-1], parents, np.array(ends)[self.kind_of]])

        def tree(prices: Ints) -> Reduction:
            return reduce_tree(parents, np.concatenate([[0], prices, self.times]))

        return Nesting(tree(self.prices[setups] * is_paid), None if is_paid.all() else tree(self.prices[setups]))

    def _from_the_outside_in(self, favourites: list[int], users: list[list[int]]) -> list[int]:
        """First the set-ups that nest with all earlier favourites that do, and then the others; the most used first."""
        nested: set[int] = set()
        for setup in favourites:
            common = Counter(other for kind in users[setup] for other in self.kinds[kind] if other in nested)
            if all(count in (len(users[setup]), len(users[other])) for other, count in common.items()):
                nested.add(setup)
        return sorted(range(len(users)), key=lambda setup: (setup not in nested, -len(users[setup])))


def _sums(indices: Ints, values: Ints, size: int) -> Ints:
    """As `np.bincount`, but in whole numbers."""
    sums = np.zeros(size, dtype=np.int64)
    np.add.at(sums, indices, values)
    return sums
