import threading

import pytest

from subtreecover.budget import Budget
from subtreecover.cover.errands import Errands


def test_alone_the_caller_does_all_and_pays_for_it():
    def job(number, budget):
        budget.charge(10)
        return number * number

    for budget in (Budget(), Budget(work=1000)):
        assert Errands().map(job, 4, budget) == [0, 1, 4, 9]
        assert budget.work == 40


@pytest.mark.parametrize("fails", [False, True])
def test_a_helper_takes_a_job_and_its_outcome_reaches_the_caller(fails):
    errands, both = Errands(), threading.Barrier(2, timeout=60)
    helper = threading.Thread(target=errands.help)

    def job(number, budget):
        if number == 0:
            helper.start()
        both.wait()
        if fails and number == 1:
            raise MemoryError
        return threading.get_ident()

    if fails:
        with pytest.raises(MemoryError):
            errands.map(job, 2, Budget())
    else:
        assert errands.map(job, 2, Budget()) == [threading.get_ident(), helper.ident]
    helper.join()
