"""What was once public keeps working. Names and optional parameters may be added."""

import json

import pytest

from tests import interface


def test_nothing_pinned_is_lost_or_changed():
    pinned, current = json.loads(interface.PIN.read_text(encoding="utf-8")), interface.current()
    assert {name: (pinned[name], current.get(name, "gone")) for name in interface.breaks(pinned, current)} == {}


@pytest.mark.parametrize(
    ("successor", "is_compatible"),
    [
        (lambda tree, m=1, *, seed=0: None, True),
        (lambda tree, m=1, *, gap=0, seed=0: None, True),
        (lambda tree, m=1, seed=0: None, True),
        (lambda tree, m=1, *, seed=1: None, False),
        (lambda tree, m=1: None, False),
        (lambda tree, m=1, *, gap, seed=0: None, False),
        (lambda tree, gap=0, m=1, *, seed=0: None, False),
        (lambda tree, *, m=1, seed=0: None, False),
        (lambda graph, m=1, *, seed=0: None, False),
        (7, False),
    ],
)
def test_which_changes_count_as_breaks(successor, is_compatible):
    old = dict(interface.describe("solve", lambda tree, m=1, *, seed=0: None))
    new = dict(interface.describe("solve", successor), added=None)
    assert interface.breaks(old, new) == ([] if is_compatible else ["solve"])
    assert interface.breaks(old, {}) == ["solve"]
