"""What was measured of a suite: each test's own time, and each shared fixture's. Times are in seconds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple


class FixtureTime(NamedTuple):
    node: str  # the id of the class, file or folder outside which it is not shared
    setup: float
    teardown: float


class OwnTime(NamedTuple):
    """A test's time without its shared fixtures, whose keys are sorted."""

    seconds: float
    fixtures: tuple[str, ...] = ()


@dataclass(frozen=True)
class Timings:
    """Tests go by their ids, and fixtures by a key that holds their scope, node, name and parameters."""

    tests: dict[str, OwnTime] = field(default_factory=dict)
    fixtures: dict[str, FixtureTime] = field(default_factory=dict)

    def updated(self, newer: "Timings") -> "Timings":
        """With the entries of `newer` in place of its own, and without fixtures that no test uses any more."""
        tests, fixtures = self.tests | newer.tests, self.fixtures | newer.fixtures
        used = set().union(*{test.fixtures for test in tests.values()})
        return Timings(tests, {key: time for key, time in fixtures.items() if key in used})


@dataclass(frozen=True)
class SavedTimings:
    """A file's content. What a shard records is `pending` until merged, lest it move the other shards' tests."""

    settled: Timings = field(default_factory=Timings)
    pending: Timings = field(default_factory=Timings)
    is_foreign: bool = False  # pytest-split's

    def with_run(self, run: Timings, is_shard: bool) -> "SavedTimings":
        pending = self.pending.updated(run)
        return SavedTimings(self.settled, pending) if is_shard else SavedTimings(self.settled.updated(pending))


def merge(files: Iterable[SavedTimings]) -> SavedTimings:
    """What shards recorded wins over the rest, and otherwise a later file over an earlier."""
    files, merged = list(files), Timings()
    for timings in (*(file.settled for file in files), *(file.pending for file in files)):
        merged = merged.updated(timings)
    return SavedTimings(merged)
