"""Share the threads among a division's components, and among the kinds of work on them."""

import heapq
import itertools
import random
import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

from subtreecover._core.tree.preorder import Preorder
from subtreecover.budget import Budget
from subtreecover.cover.many.beam import head_start, is_large
from subtreecover.cover.many.division import Component, Division
from subtreecover.cover.many.tasks import Finding, Task
from subtreecover.cover.request import Request
from subtreecover.cover.scheduling.portfolio import AMPLE, Portfolio, Worker


@dataclass(frozen=True)
class QueueParams:
    # A step takes at least this much work, over as many components as it needs.
    least_step: int = 200_000
    # Making a component and its tasks counts as this much work.
    opening_work: int = 50_000
    # Making a component takes this much more work for each of its vertices.
    work_per_vertex: int = 20
    # The Python around a task's step counts as this much work.
    work_per_task: int = 10_000
    # This many tasks of a kind may keep their tables between steps.
    crowd: int = 3
    # Each kind of task has at most this many workers.
    max_workers: int = 16


PARAMS = QueueParams()


class _Queue:
    """The tasks of one kind, first the one that has had least work for its share, and for its component's gap."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Task]] = []
        self._arrivals, self._lock = itertools.count(), threading.Lock()
        self.lead: dict[Task, float] = {}

    def put(self, task: Task) -> None:
        with self._lock:
            heapq.heappush(self._heap, (self.lead[task], next(self._arrivals), task))

    def take(self) -> Task | None:
        with self._lock:
            while self._heap:
                lead, _, task = heapq.heappop(self._heap)
                if task.component.settled or not task.share:
                    del self.lead[task]
                elif lead < self.lead[task]:  # it was stepped while it stood here
                    heapq.heappush(self._heap, (self.lead[task], next(self._arrivals), task))
                else:
                    return task
        return None

    def charge(self, task: Task, work: float) -> None:
        with self._lock:
            if task in self.lead:
                self.lead[task] += work


class _Queues:
    def __init__(self, division: Division, request: Request, kinds: Mapping[type[Task], float]) -> None:
        self.division, self._request, self._kinds = division, request, kinds
        self.by_kind = {kind: _Queue() for kind in kinds}
        self._unopened, self._lock = division.open_components(), threading.Lock()
        self.num_open = division.num_unsettled

    def open_components(self, budget: Budget) -> bool:
        """Make components, and queue their tasks, for one step's work. Return whether there may be more."""
        with self._lock:
            for component in self._unopened:
                budget.charge(PARAMS.opening_work)
                if component is not None:
                    self._queue_tasks(component, budget)
                if budget.work >= PARAMS.least_step:
                    return True
        return False

    def _queue_tasks(self, component: Component, budget: Budget) -> None:
        tree = component.reduction.tree
        budget.charge(PARAMS.work_per_vertex * tree.size)
        for kind, queue in self.by_kind.items():
            request = replace(self._request, memory_limit=self._memory_for(kind, tree))
            if (task := kind(self.division, component, request)).share:
                queue.lead[task] = tree.size / task.share
                queue.put(task)

    def _memory_for(self, kind: type[Task], tree: Preorder) -> int:
        """Shared tasks keep their tables only while few are alive. The others may all keep theirs."""
        memory = int(self._request.memory_limit * self._kinds[kind])
        if kind.is_shared and not (kind is Finding and is_large(tree)):
            return memory // min(self.num_open, max(self._request.threads, PARAMS.crowd))
        return memory * tree.num_leaves // self.division.tree.num_leaves


class _QueueWorker(Worker):
    """Steps the tasks of one queue, with the share of the last."""

    allowance = AMPLE

    def __init__(self, queues: _Queues, queue: _Queue, rng: random.Random, patience: int) -> None:
        self._queues, self._queue, self._rng, self.patience = queues, queue, rng, patience
        self._task: Task | None = None

    def is_overtaken(self) -> bool:
        task = self._task
        return task is not None and task.component.settled

    def step(self, budget: Budget) -> None:
        may_grow, start = self._queues.open_components(budget), budget.work
        while budget.work < start + PARAMS.least_step and not budget.exhausted and not self._queues.division.settled:
            if (task := self._queue.take()) is None:
                self.share *= may_grow  # the tasks that are left have a worker each
                return
            self.share = task.share or self.share
            self._work_on(task, budget)

    def _work_on(self, task: Task, budget: Budget) -> None:
        own, share, gap = budget.child(), self.share, max(task.component.count - task.component.bound, 1)
        is_crowded = len(self._queue.lead) > PARAMS.crowd
        is_shared = task.is_shared and not is_crowded
        if is_shared:
            self._queue.put(task)
        self._task, self.is_for_all_threads = task, task.is_for_all_threads
        try:
            task.step(self._rng, own, is_crowded)
        except MemoryError:
            task.share = 0
        self._task = None
        budget.charge(own.work + PARAMS.work_per_task)
        self._queue.charge(task, (own.work + PARAMS.work_per_task) / share / gap)
        if not is_shared:
            self._queue.put(task)


def portfolio_for(division: Division, request: Request, kinds: Mapping[type[Task], float]) -> Portfolio:
    """A portfolio that settles the division by these kinds of task, each with its fraction of the memory."""
    queues, seeds = _Queues(division, request, kinds), random.Random(request.seed)
    count = 1 if request.budget.counts_work else min(request.threads, PARAMS.max_workers)
    patience = head_start(division.tree) if Finding in kinds and division.has_a_giant else 0
    workers = [
        _QueueWorker(queues, queue, random.Random(seeds.getrandbits(64)), patience * (kind is not Finding))
        for number in range(count)
        for kind, queue in queues.by_kind.items()
        if kind.is_shared or number < queues.num_open
    ]
    return Portfolio(division, workers, request.threads)
