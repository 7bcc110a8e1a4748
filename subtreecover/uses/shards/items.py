"""What both plugins need to know of a collected test."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import pytest

_GROUP_MARK = "xdist_group"
_IDS = pytest.StashKey[dict[pytest.Item, str]]()


class IdKeeper:
    """Notes each id as it is collected: under `--dist loadgroup`, some versions of pytest-xdist add the group later."""

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        item.config.stash.setdefault(_IDS, {})[item] = item.nodeid


def ids_of(config: pytest.Config, items: Sequence[pytest.Item]) -> list[str]:
    kept = config.stash.get(_IDS, None)
    return [kept.get(item, item.nodeid) if kept else item.nodeid for item in items]


def groups_of(tests: Sequence[str], items: Sequence[pytest.Item]) -> dict[str, list[str]]:
    """The names in the `xdist_group` marks of the tests that have any."""

    @cache
    def inherited(parent: pytest.Collector) -> list[pytest.Mark]:
        return list(parent.iter_markers(_GROUP_MARK))

    groups = {}
    for test, item in zip(tests, items, strict=True):
        marks = [mark for mark in item.own_markers if mark.name == _GROUP_MARK] + inherited(item.parent)
        if marks:
            groups[test] = [str(mark.args[0] if mark.args else mark.kwargs.get("name", "default")) for mark in marks]
    return groups


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """While an object is made for each test, the collector would go through all of pytest's again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
