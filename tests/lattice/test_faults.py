"""Wherever memory or time runs out, a basis is whole or there is a `LimitError`."""

import pytest

import subtreecover as sc
from tests.faults import under_faults

CALLS = {
    "graver": lambda: sc.graver_basis([[1, 2, 3, 5], [1, 0, 1, 2]], threads=1),
    "merged": lambda: sc.graver_basis([[1, 1, -1, 2, 3]], upper=2, threads=1),
    "wide lanes": lambda: sc.graver_basis([[1, 200, 201]], lower=-210, upper=210, threads=2),
    "hilbert": lambda: sc.hilbert_basis([[0, 2, -3, 1]], relations=">=", signs=[0, 1, 1, 1], return_free=True),
    "kernel": lambda: sc.integer_kernel([[12, 7, 30, 5], [1, 9, 4, 4]]),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("kind", ["array", "time"])
def test_a_fault_at_any_point_gives_all_or_nothing(name, kind):
    whole, refusals = CALLS[name](), 0

    def call():
        try:
            return CALLS[name]()
        except sc.LimitError as error:
            return error

    for fault, result in under_faults(kind, call):
        if isinstance(result, sc.LimitError):
            assert ("memory" if kind == "array" else "limit") in str(result), fault
            refusals += 1
        elif isinstance(result, MemoryError):  # while the arguments were checked
            assert not refusals, fault
        else:
            assert repr(result) == repr(whole), fault
    assert refusals
