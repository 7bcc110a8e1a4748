"""Run HiGHS so that a deadline and Ctrl-C can stop it.

HiGHS ignores signals and can overrun its own time limit by minutes. So only a small model is tried in this process,
briefly. Anything longer runs in a child process, which executes this file and is killed when the budget ends.
"""

import os
import pickle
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
BRIEF_SECONDS = 0.25
GRACE_SECONDS = 0.3  # for HiGHS to hand over its best point after its own limit
WORK_PER_NODE_AND_ENTRY = 20


class Answer(NamedTuple):
    status: int
    x: Any = None
    bound: float | None = None


def run_highs(model: dict[str, Any], budget: "Budget") -> Answer:
    """Solve `model`, the arguments of `scipy.optimize.milp` with a tuple for its bounds and its constraints."""
    entries = model["constraints"][0].nnz + len(model["c"])
    answer = Answer(LIMIT_REACHED)
    # HiGHS cannot count our work, so under a work limit it gets ever more nodes until the limit is spent.
    nodes = 16 if budget.counts_work else None
    while answer.status == LIMIT_REACHED and not budget.exhausted:
        if entries <= SMALL_MODEL:
            answer = Answer(*_call_milp(model, min(budget.seconds_left, BRIEF_SECONDS), nodes))
        if answer.status == LIMIT_REACHED and not budget.exhausted:
            answer = _in_child_process(model, budget, nodes) or answer
        if nodes is None:
            break
        budget.charge(nodes * entries * WORK_PER_NODE_AND_ENTRY)
        nodes = min(4 * nodes, 2**30)
    return answer


def _call_milp(model: dict[str, Any], seconds: float, nodes: int | None) -> tuple[int, Any, float | None]:
    from scipy.optimize import milp

    result = milp(**model, options={"mip_rel_gap": 0, "time_limit": seconds, "node_limit": nodes})
    out_of_nodes = result.status == FAILED and "limit" in result.message
    return LIMIT_REACHED if out_of_nodes else result.status, result.x, result.mip_dual_bound


def _in_child_process(model: dict[str, Any], budget: "Budget", nodes: int | None) -> Answer | None:
    answers: list[Answer] = []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe, command = subprocess.PIPE, [sys.executable, "-P", __file__]
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment)
    requests, replies = child.stdin, child.stdout
    assert requests is not None
    assert replies is not None

    def converse() -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            replies.read(1)  # the child has started, so the time that is left is all for HiGHS
            pickle.dump((model, 0.95 * budget.seconds_left, nodes), requests)
            requests.flush()
            answers.append(Answer(*pickle.load(replies)))

    conversation = threading.Thread(target=converse, daemon=True)
    deadline = budget.elapsed + budget.seconds_left + GRACE_SECONDS
    try:
        conversation.start()
        while conversation.is_alive() and not budget.stopped and budget.elapsed < deadline:
            conversation.join(0.02)
        crashed = not conversation.is_alive() and not answers
    finally:
        child.kill()
        child.wait()
        conversation.join()
        replies.close()
        with suppress(OSError):
            requests.close()
    return answers[0] if answers else Answer(FAILED) if crashed else None


def _serve() -> None:
    """Answer one request on standard input, and exit early if the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints some messages whatever its options say
    import scipy.optimize  # noqa: F401 (loaded before the clock is read)

    replies.write(b".")
    replies.flush()
    model, seconds, nodes = pickle.load(sys.stdin.buffer)

    def exit_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    pickle.dump(_call_milp(model, seconds, nodes), replies)
    replies.flush()


if __name__ == "__main__":
    _serve()
