import pytest

import subtreecover as sc
from subtreecover.budget import Budget, start_budget


def test_a_part_ends_with_the_whole_but_not_the_whole_with_a_part():
    whole = Budget()
    part, other = whole.child(), whole.child()
    inner = part.child(seconds=600)
    part.expire()
    assert [budget.exhausted for budget in (whole, part, inner, other)] == [False, True, True, False]
    assert inner.seconds_left == 0


def test_stopping_a_part_stops_all():
    whole = Budget()
    other = whole.child()
    whole.child().child().stop()
    assert whole.exhausted
    assert other.exhausted


def test_a_part_gets_no_more_work_than_is_left():
    whole = Budget(work=100)
    whole.charge(70)
    part = whole.child(work=50)
    part.charge(29)
    assert not part.exhausted
    part.charge(1)
    assert part.exhausted
    assert not whole.exhausted


@pytest.mark.parametrize("limits", [(-1, None), (float("nan"), None), ("1", None), (None, 1.5), (None, True)])
def test_bad_limits_are_named(limits):
    with pytest.raises(sc.InputError, match="work_limit" if limits[0] is None else "time_limit"):
        start_budget(*limits)


def test_no_sum_of_charges_exhausts_a_budget_without_a_limit():
    endless, limited = Budget(), Budget(work=2**61 + 5)
    for budget in (endless, limited):
        for _ in range(8):
            budget.charge(2**70)
    assert not endless.exhausted
    assert not endless.child(work=2**70).exhausted
    assert limited.exhausted
