"""What the recorder and the selector both need to know of the collected tests: above all, a distinct name for each."""

import gc
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytest

from subtreecover.uses.shards.cases import Cases, function_of
from subtreecover.uses.shards.sources import Sources
from subtreecover.uses.shards.values import digest, is_shown

_FIRST_ID = pytest.StashKey[str]()
_FIRST_MARKS = pytest.StashKey[tuple[pytest.Mark, ...]]()
_NAME = pytest.StashKey[str]()


class Suite:
    """A plugin that sees every test as it is collected, and so knows those that are deselected too.

    Nothing here is keyed by an item: in some versions of pytest its hash follows its id, which pytest-xdist changes.
    """

    def __init__(self, config: pytest.Config) -> None:
        self.sources = Sources()
        self.cases: dict[str, Cases] = {}  # of the functions whose parameters their source does not fix
        self._config, self._is_read = config, False
        self._items: list[pytest.Item] = []
        self._paths: dict[Path, str] = {}  # for the files that pytest gives one id

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        item.stash[_FIRST_ID], item.stash[_FIRST_MARKS] = item.nodeid, tuple(item.own_markers)
        self._items.append(item)

    @pytest.hookimpl(trylast=True)  # after the recorder has looked for skips
    def pytest_collection_finish(self) -> None:
        """Drop the parsed modules, which the garbage collector would otherwise go through for as long as tests run."""
        self.sources = Sources()

    def read(self, selected: Sequence[pytest.Item]) -> None:
        """Name the tests and describe their parameters, before any test has had the chance to change those."""
        if self._is_read:
            return
        self._is_read = True
        items = list({id(item): item for item in (*self._items, *selected)}.values())
        with without_garbage_collection():
            self._name_all(items)
            by_function = defaultdict(list)
            for item in items:
                if hasattr(item, "callspec"):
                    by_function[function_of(item.stash[_NAME])].append(item)
            for function, own in by_function.items():
                if cases := self._cases_of(own):
                    self.cases[function] = cases
        self._items = []

    def name_of(self, item: pytest.Item) -> str:
        return item.stash.get(_NAME, None) or item.nodeid

    def id_of(self, path: Path, nodeid: str) -> str:
        """The id of a node in this file, told apart from those of other files."""
        if not self._paths or path not in self._paths:
            return nodeid
        return self._paths[path] + "".join(nodeid.partition("::")[1:])

    def _name_all(self, items: list[pytest.Item]) -> None:
        """Outside the rootdir, files can share an id. Tests can too, and the later ones then get a number."""
        ids = [item.nodeid for item in items]
        if self._config.getoption("loadgroup", False):  # some versions of pytest-xdist have added "@group" by now
            firsts = (item.stash.get(_FIRST_ID, item.nodeid) for item in items)
            ids = [first if now.startswith(f"{first}@") else now for first, now in zip(firsts, ids, strict=True)]
        files = defaultdict(set)
        for item, nodeid in zip(items, ids, strict=True):
            if "::" in nodeid:
                files[nodeid.partition("::")[0]].add(item.path)
        for paths in (paths for paths in files.values() if len(paths) > 1):
            folder = os.path.commonpath(list(paths)) if len({path.anchor for path in paths}) == 1 else None
            self._paths |= {path: (path.relative_to(folder) if folder else path).as_posix() for path in paths}
        seen: Counter[str] = Counter()
        for item, nodeid in zip(items, ids, strict=True):
            name = self.id_of(item.path, nodeid)
            seen[name] += 1
            item.stash[_NAME] = name if seen[name] == 1 else f"{name}[#{seen[name]}]"

    def _cases_of(self, items: list[Any]) -> Cases | None:
        are_shown = len({item.callspec.id for item in items}) == len(items) and all(
            is_shown(item.callspec.params.values(), item.callspec.id) for item in items
        )
        origin = self.sources.origin_of(items, are_shown)
        if origin == "fixed" and (are_shown or not self._config.hook.pytest_make_parametrize_id.get_hookimpls()):
            return None
        names, root = [item.stash[_NAME] for item in items], self._config.rootpath
        labels = names if are_shown else [digest(item.callspec.params, root, len(items)) for item in items]
        return Cases(dict(zip(names, labels, strict=True)), not are_shown, origin == "random")


def marks_of(items: Sequence[pytest.Item], names: set[str]) -> Iterator[tuple[int, list[pytest.Mark]]]:
    """The index of each test that has marks of these names, with those marks, the closest first."""
    inherited: dict[int, list[pytest.Mark]] = {}
    parent: Any = None
    above: list[pytest.Mark] = []
    for index, item in enumerate(items):
        if item.parent is not parent and item.parent is not None:
            parent = item.parent
            if id(parent) not in inherited:
                inherited[id(parent)] = [mark for mark in parent.iter_markers() if mark.name in names]
            above = inherited[id(parent)]
        for mark in item.own_markers:
            if mark.name in names:
                yield index, [mark for mark in item.own_markers if mark.name in names] + above
                break
        else:
            if above:
                yield index, above


def added_marks(item: pytest.Item) -> list[pytest.Mark]:
    """The marks that hooks have given a test since it was collected."""
    first = set(map(id, item.stash.get(_FIRST_MARKS, ())))
    return [mark for mark in item.own_markers if id(mark) not in first]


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
