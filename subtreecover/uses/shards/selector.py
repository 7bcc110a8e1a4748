"""The plugin behind --tree-shard: it deselects the tests of the other shards, and says what it expects of this one."""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import pytest

from subtreecover.uses.shards.items import groups_of, ids_of, without_garbage_collection
from subtreecover.uses.shards.plan import Plan, plan_shards
from subtreecover.uses.shards.timings import Timings

_OUTPUT = "subtreecover_shard"  # what a worker of pytest-xdist hands to its controller


@dataclass(eq=False)
class Selector:
    """`number` counts from 1. `source` names the file, and `note` says what it lacks, if anything."""

    number: int
    num_shards: int
    keep: str | None
    timings: Timings
    source: str
    note: str
    _lines: list[str] = field(default_factory=list)
    _is_spare: bool = False  # there are tests, but none is left for this shard

    @pytest.hookimpl(wrapper=True, trylast=True)  # so that -k, -m and other plugins have selected
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> Generator[None]:
        yield
        with without_garbage_collection():
            self._select(config, items)

    def _select(self, config: pytest.Config, items: list[pytest.Item]) -> None:
        tests = ids_of(config, items)
        plan = plan_shards(tests, self.num_shards, self.timings, self.keep, groups_of(tests, items))
        is_ours = [plan.shard_of[test] == self.number - 1 for test in tests]
        if others := [item for item, wanted in zip(items, is_ours, strict=True) if not wanted]:
            config.hook.pytest_deselected(items=others)
        items[:] = [item for item, wanted in zip(items, is_ours, strict=True) if wanted]
        self._lines, self._is_spare = self._describe(plan, len(items), len(tests)), bool(tests) and not items

    def _describe(self, plan: Plan, num_ours: int, num_tests: int) -> list[str]:
        share = f"{num_ours} of {num_tests} tests, fingerprint {plan.fingerprint}"
        if plan.num_guessed == len(plan.shard_of):
            return [
                share,
                f"{self.note or f'{self.source} has none of these tests'}, so they are split evenly by count",
            ]
        ours, slowest = plan.seconds[self.number - 1] if num_ours else 0, max(plan.seconds)
        lines = [
            share,
            f"predicted {ours:.2f} s; the slowest shard takes {slowest:.2f} s, "
            f"{slowest / plan.bound - 1:.1%} above the bound of {plan.bound:.2f} s",
        ]
        if plan.num_guessed:
            lines.append(f"{self.source} lacks {plan.num_guessed} of the tests, whose times are guessed")
        return [*lines, self.note] if self.note else lines

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """Under pytest-xdist, each worker collects and splits for itself, and the controller does neither."""
        self._lines, self._is_spare = getattr(node, "workeroutput", {}).get(_OUTPUT, (self._lines, self._is_spare))

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if hasattr(session.config, "workeroutput"):
            session.config.workeroutput[_OUTPUT] = self._lines, self._is_spare
        if self._is_spare and session.exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED:
            session.exitstatus = pytest.ExitCode.OK

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for line in self._lines:
            terminalreporter.write_line(f"tree-shard {self.number}/{self.num_shards}: {line}")
