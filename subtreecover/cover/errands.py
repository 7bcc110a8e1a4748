"""Independent jobs within one step, which the other threads of a portfolio take up when they pass by."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from subtreecover.budget import Budget

T = TypeVar("T")


class Errands:
    """It starts no thread. If nobody helps, the caller does all."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Callable[[int, Budget], Any], int, Budget, Future[Any]]] = deque()

    def map(self, job: Callable[[int, Budget], T], count: int, budget: Budget) -> list[T]:
        """The job's result for each number under `count`. Under a work limit, they come in turn on this thread."""
        if budget.counts_work:
            return [job(number, budget) for number in range(count)]
        errands: list[tuple[Budget, Future[T]]] = [(budget.child(), Future()) for _ in range(count)]
        self._waiting.extend([(job, number, *errand) for number, errand in enumerate(errands)])
        self.help()
        for own, future in errands:
            future.exception()  # waits, so that nothing still runs when an error is raised
            budget.charge(own.work)
        return [future.result() for _, future in errands]

    def help(self) -> None:
        """Run whatever waits. An error goes to the caller of `map`."""
        with suppress(IndexError):  # another thread took the last one
            while self._waiting:
                job, number, budget, future = self._waiting.popleft()
                try:
                    future.set_result(job(number, budget))
                except BaseException as error:
                    future.set_exception(error)
