"""Run HiGHS so that a deadline and Ctrl-C can stop it, and so that it stays silent.

HiGHS ignores signals, can overrun its own time limit by minutes, and prints when it meets numerical trouble. So only a
small and tame model is tried in this process, briefly. Anything else goes to a child process, which executes this file
and is killed when the budget ends.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # the child process imports nothing of the package
    from subtreecover.budget import Budget

OPTIMAL, LIMIT_REACHED, INFEASIBLE, FAILED = 0, 1, 2, 4  # statuses of scipy.optimize.milp
SMALL_MODEL = 5_000  # non-zero entries
TAME_NUMBER = 10_000
BRIEF_SECONDS = 0.25
GRACE_SECONDS = 0.3  # for HiGHS to hand over its best point after its own limit
FIRST_NODES, WORK_PER_NODE_AND_ENTRY = 16, 20

# The arguments of `scipy.optimize.milp`, with tuples for the bounds and the constraints.
Model = dict[str, Any]


class Answer(NamedTuple):
    status: int
    x: Any = None
    bound: float | None = None


class Highs:
    """Solves models within a budget. `close` ends the child process, if one was needed."""

    def __init__(self, budget: "Budget") -> None:
        self.budget = budget
        self.child: subprocess.Popen[bytes] | None = None

    def solve(self, model: Model) -> Answer:
        budget, (matrix, _, most) = self.budget, model["constraints"]
        entries = matrix.nnz + len(model["c"])
        tame = (
            model["integrality"].all() and max(abs(part).max(initial=0) for part in (matrix.data, most)) < TAME_NUMBER
        )
        answer = Answer(LIMIT_REACHED)
        # HiGHS cannot count our work, so under a work limit it gets ever more nodes until the limit is spent.
        nodes = FIRST_NODES if budget.counts_work else None
        while answer.status == LIMIT_REACHED and not budget.exhausted:
            if entries <= SMALL_MODEL and tame and self.child is None:
                answer = Answer(*_call_milp(model, min(budget.seconds_left, BRIEF_SECONDS), nodes))
            if answer.status == LIMIT_REACHED and not budget.exhausted:
                answer = self._ask_child(model, nodes) or answer
            if nodes is None:
                break
            budget.charge(nodes * entries * WORK_PER_NODE_AND_ENTRY)
            nodes = min(4 * nodes, 2**30)
        return answer

    def _ask_child(self, model: Model, nodes: int | None) -> Answer | None:
        """The child's answer, or None if the budget ends first."""
        budget, starting = self.budget, self.child is None
        if self.child is None:
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            try:
                self.child = subprocess.Popen([sys.executable, "-P", __file__], env=environment, **pipes)
            except OSError:
                return Answer(FAILED)
        requests, replies = self.child.stdin, self.child.stdout
        answers: list[Answer] = []

        def converse() -> None:
            assert requests is not None
            assert replies is not None
            with suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
                if starting:
                    replies.read(1)  # the child is ready, so the time that is left is all for HiGHS
                pickle.dump((model, 0.95 * budget.seconds_left, nodes), requests)
                requests.flush()
                answers.append(Answer(*pickle.load(replies)))

        conversation = threading.Thread(target=converse, daemon=True)
        deadline = budget.elapsed + budget.seconds_left + GRACE_SECONDS
        conversation.start()
        while conversation.is_alive() and not budget.stopped and budget.elapsed < deadline:
            conversation.join(0.02)
        if answers:
            return answers[0]
        crashed = not conversation.is_alive()
        self.close()
        return Answer(FAILED) if crashed else None

    def close(self) -> None:
        child, self.child = self.child, None
        if child is not None:
            child.kill()
            child.wait()
            for pipe in filter(None, (child.stdin, child.stdout)):
                with suppress(OSError):
                    pipe.close()


def _call_milp(model: Model, seconds: float, nodes: int | None) -> tuple[int, Any, float | None]:
    from scipy.optimize import milp

    result = milp(**model, options={"mip_rel_gap": 0, "time_limit": seconds, "node_limit": nodes})
    out_of_nodes = result.status == FAILED and "limit" in result.message
    return LIMIT_REACHED if out_of_nodes else result.status, result.x, result.mip_dual_bound


def _serve() -> None:
    """Answer the requests on standard input, and exit at once when the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    import scipy.optimize  # noqa: F401 (loaded before the parent reads its clock)

    requests: queue.SimpleQueue[tuple[Model, float, int | None]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with open(os.dup(0), "rb") as source:
                while True:
                    requests.put(pickle.load(source))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    replies.write(b".")
    while True:
        replies.flush()
        pickle.dump(_call_milp(*requests.get()), replies)


if __name__ == "__main__":
    _serve()
