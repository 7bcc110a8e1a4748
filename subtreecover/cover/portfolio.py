"""Run several strategies on one bracket, in steps, until it is settled or the budget is spent.

Each free thread gives the next step to the strategy that has had least for its share. A share fades while its
strategy achieves nothing. Under a work limit, one thread does all and only work is counted, so that the result depends
on nothing but the seed.
"""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress

from subtreecover.budget import Budget
from subtreecover.cover.bracket import Bracket

# Threads start only after this much work, so that an easy instance never pays for them.
_WORK_BEFORE_THREADS = 1_000_000
_WORK_PER_SECOND = 200_000_000
_FADED = 0.2  # the least part of its share that a strategy keeps
_LEAST_STEP = 200_000  # about a millisecond, beside which the Python around a step hardly counts
_LEAST_STEP_PER_VERTEX = 40  # enough for a pass over the tree
_WORK_TO_START_A_STEP = 20_000
_SET_UP_WORK_PER_VERTEX = 100  # of the strategies' tables, which no budget counts
_SECONDS_BETWEEN_REPORTS = 0.05


class Strategy(ABC):
    """One way to improve a bracket.

    Attributes
    ----------
    share
        Its weight in the division of time. It may change from step to step; 0 retires the strategy.
    allowance
        The work that the next step may take. It doubles each time that a step is cut short.
    """

    share = 1.0
    allowance = _LEAST_STEP

    def __init__(self, bracket: Bracket) -> None:
        self.bracket = bracket

    @abstractmethod
    def step(self, budget: Budget) -> None:
        """Try once to improve the bracket, within `budget`."""

    def note_work(self, work: int) -> None:
        """A step that used all its allowance was cut short, so the next gets twice as much."""
        if work >= self.allowance:
            self.allowance *= 2

    def is_overtaken(self) -> bool:
        """Whether the step under way can no longer be of use. Another thread asks."""
        return False


class Portfolio:
    def __init__(self, bracket: Bracket, strategies: Sequence[Strategy], threads: int) -> None:
        self.bracket, self._threads = bracket, threads
        self._used = dict.fromkeys(strategies, 0.0)
        self._last_success = dict.fromkeys(strategies, 0.0)
        self._clock = 0.0  # the cost of all steps so far
        self._running: dict[Strategy, Budget] = {}
        self._lock = threading.Lock()
        self._finished = threading.Event()
        self._last_start = math.inf
        self._num_workers = 0  # that have not yet left, whether or not they are in a step
        self._errors: list[BaseException] = []
        for strategy in strategies:
            strategy.allowance = max(strategy.allowance, _LEAST_STEP_PER_VERTEX * bracket.tree.size)

    @property
    def has_work(self) -> bool:
        return not self.bracket.settled and any(strategy.share for strategy in self._used)

    def run(self, budget: Budget, report: Callable[[], None], work: float = math.inf) -> None:
        """Start no step after `work`; a later call goes on from there. `report` is called on this thread."""
        self._last_start = budget.work + work
        alone = self._threads == 1 or budget.counts_work
        self._finished.clear()
        self.bracket.take_credit()
        set_up = _SET_UP_WORK_PER_VERTEX * self.bracket.tree.size
        if self._work_alone(budget, report, math.inf if alone else _WORK_BEFORE_THREADS - set_up):
            self._work_on_threads(budget, report)

    def _work_alone(self, budget: Budget, report: Callable[[], None], until: float) -> bool:
        """Step on this thread until the budget has counted so much work. Return whether there may be more to do."""
        reported = budget.elapsed
        while budget.work < until:
            if not self._step(budget):
                return False
            if budget.elapsed >= reported + _SECONDS_BETWEEN_REPORTS:
                reported = budget.elapsed
                report()
        return True

    def _work_on_threads(self, budget: Budget, report: Callable[[], None]) -> None:
        workers: list[threading.Thread] = []
        try:
            # The lock keeps every worker from leaving until all are counted. The system may refuse a thread.
            with self._lock, suppress(RuntimeError, MemoryError):
                self._num_workers = 0
                for _ in range(min(self._threads, len(self._used))):
                    workers.append(threading.Thread(target=self._work, args=(budget,), daemon=True))
                    workers[-1].start()
                    self._num_workers += 1
            if not any(worker.ident is not None for worker in workers):
                self._work_alone(budget, report, math.inf)
                return
            while not self._finished.wait(_SECONDS_BETWEEN_REPORTS):
                report()
        finally:
            self._finish()
            for worker in workers:
                if worker.ident is not None:
                    worker.join()
        if self._errors:
            raise self._errors.pop()

    def _work(self, budget: Budget) -> None:
        try:
            while self._step(budget):
                pass
        except BaseException as error:
            self._errors.append(error)
        with self._lock:
            self._num_workers -= 1
            is_last = self._num_workers <= 0
        if is_last or self._errors or self.bracket.settled:
            self._finish()

    def _finish(self) -> None:
        with self._lock:
            self._finished.set()
            for part in self._running.values():
                part.expire()

    def _step(self, budget: Budget) -> bool:
        """Give one strategy one step. Return False if there is nothing to do for this thread."""
        with self._lock:
            ready = [strategy for strategy in self._used if strategy.share and strategy not in self._running]
            is_over = self._finished.is_set() or budget.work > self._last_start or budget.exhausted
            if is_over or not ready or self.bracket.settled:
                return False
            strategy = min(ready, key=self._used.__getitem__)
            share = strategy.share
            part = self._running[strategy] = budget.child(work=strategy.allowance)
        try:
            strategy.step(part)
        except MemoryError:
            strategy.share = 0
        with self._lock:
            del self._running[strategy]
            strategy.note_work(part.work)
            work = part.work + _WORK_TO_START_A_STEP
            budget.charge(work)
            cost = work if budget.counts_work else part.elapsed * _WORK_PER_SECOND
            self._clock += cost
            if self.bracket.take_credit():
                self._last_success[strategy] = self._clock
            self._used[strategy] += cost / share / max(self._last_success[strategy] / (self._clock + 1), _FADED)
            for other, running in self._running.items():
                if other.is_overtaken():
                    running.expire()
            if not strategy.share:  # so that its tables are freed for the others
                del self._used[strategy], self._last_success[strategy]
        return True
