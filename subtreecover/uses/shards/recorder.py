"""The plugin behind --tree-record: it times each test, and each fixture that tests share, apart from one another."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from enum import Enum
from statistics import fmean
from typing import Any

import pytest

from subtreecover.errors import Error
from subtreecover.uses.shards.items import ids_of
from subtreecover.uses.shards.timings import FixtureTime, OwnTime, Timings

_OUTPUT = "subtreecover_timings"  # what a worker of pytest-xdist hands to its controller
_DIGITS = 6
_MAX_LABEL = 60


class _Stopwatch:
    """Times spans that may nest. A span's time leaves out that of the spans inside it."""

    now = staticmethod(time.perf_counter)  # kept here, where libraries that freeze the clock do not look

    def __init__(self) -> None:
        self._counted = 0.0

    def start(self) -> float:
        return self.now() - self._counted

    def stop(self, start: float) -> float:
        seconds = max(self.now() - self._counted - start, 0)
        self._counted += seconds
        return seconds


@dataclass(eq=False)
class _Instance:
    """One set-up of a shared fixture."""

    needs: set["_Instance"] = field(default_factory=set)  # directly or not
    parameters: dict[str, str] = field(default_factory=dict)  # its own, and those that make pytest set it up anew
    key: str = ""
    node: str = ""
    setup: float = 0
    teardown: float = 0


class Recorder:
    """`save` gets the timings of the whole run, and returns a line for the summary."""

    def __init__(self, config: pytest.Config, save: Callable[[Timings], str]) -> None:
        self._config, self._save, self._watch = config, save, _Stopwatch()
        self._live: dict[pytest.FixtureDef[Any], _Instance] = {}
        self._failed: set[pytest.FixtureDef[Any]] = set()  # and not yet torn down
        self._instances: list[_Instance] = []
        self._seconds = 0.0  # of the test under way
        self._used: set[_Instance] = set()
        self._tests: dict[str, OwnTime] = {}
        self._fixtures: dict[str, list[FixtureTime]] = defaultdict(list)
        self._outcome = ""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self) -> Generator[None]:
        self._seconds, self._used = 0, set()
        return (yield from self._timed())

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None]:
        return (yield from self._timed())

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None]:
        # A fixture that raised does so again for the next test, without being called or resolved.
        names = getattr(item, "fixturenames", ())
        failed = [definition for definition in self._failed if definition.argname in names]
        for definition in (*_resolved(getattr(item, "_request", None)).values(), *failed):
            self._used |= self._with_needs(definition)
        try:
            return (yield from self._timed())
        finally:
            keys = {instance.key for instance in self._used}
            self._tests[ids_of(self._config, [item])[0]] = OwnTime(round(self._seconds, _DIGITS), tuple(sorted(keys)))

    def _timed(self) -> Generator[None]:
        start = self._watch.start()
        try:
            return (yield)
        finally:
            self._seconds += self._watch.stop(start)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_fixture_setup(self, fixturedef: pytest.FixtureDef[Any], request: Any) -> Generator[None, object, object]:
        instance = _Instance()
        self._live.pop(fixturedef, None)
        self._note_requests(request, fixturedef.argnames, instance)
        if isinstance(request.node, pytest.Item):  # it lasts for one test, whatever its scope is called
            return (yield)

        # Finalizers run last to first, so these two enclose the fixture's own.
        started: list[float] = []
        request.addfinalizer(lambda: setattr(instance, "teardown", self._watch.stop(started[0])))
        start = self._watch.start()
        try:
            return (yield)
        except BaseException:
            self._failed.add(fixturedef)
            request.addfinalizer(lambda: self._failed.discard(fixturedef))
            raise
        finally:
            instance.setup = self._watch.stop(start)
            request.addfinalizer(lambda: started.append(self._watch.start()))
            _name(instance, fixturedef, request)
            self._live[fixturedef] = instance
            self._instances.append(instance)
            self._used.add(instance)

    def _note_requests(self, request: Any, argnames: Iterable[str], instance: _Instance) -> None:
        """Note what a fixture takes as arguments, and asks for at run time. Later tests find it cached, and so never
        ask for those themselves."""
        get = request.getfixturevalue

        def note(argname: str) -> None:
            needs = self._with_needs(_resolved(request).get(argname))
            instance.needs |= needs
            self._used |= needs

        def getfixturevalue(argname: str) -> object:
            value = get(argname)
            note(argname)
            return value

        for argname in argnames:
            note(argname)
        request.getfixturevalue = getfixturevalue

    def _with_needs(self, definition: Any) -> set[_Instance]:
        instance = self._live.get(definition)
        return {instance, *instance.needs} if instance else set()

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        if output := getattr(node, "workeroutput", {}).pop(_OUTPUT, None):
            tests, fixtures = json.loads(output)
            self._tests |= {test: OwnTime(seconds, tuple(keys)) for test, (seconds, keys) in tests.items()}
            for key, times in fixtures.items():
                self._fixtures[key] += [FixtureTime(*one) for one in times]

    @pytest.hookimpl(trylast=True)  # after the teardown of a session that was cut short
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        for instance in self._instances:
            self._fixtures[instance.key].append(FixtureTime(instance.node, instance.setup, instance.teardown))
        if hasattr(self._config, "workeroutput"):
            self._config.workeroutput[_OUTPUT] = json.dumps([self._tests, self._fixtures])
        elif not self._tests or self._config.getoption("setuponly", False):
            self._outcome = "no test ran, so nothing was saved"
        else:
            try:
                self._outcome = self._save(Timings(self._tests, {k: _mean(v) for k, v in self._fixtures.items()}))
            except Error as error:
                self._outcome = f"ERROR: {error}"
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(f"tree-record: {self._outcome}")


def _resolved(request: Any) -> dict[str, Any]:
    """The definition behind each name that a test has asked for so far. pytest has no public way to tell."""
    return getattr(request, "_fixture_defs", {})


def _name(instance: _Instance, definition: pytest.FixtureDef[Any], request: Any) -> None:
    """Of the node that it lasts for and the one that defines it, the inner tells it from others of its name."""
    inner = max(request.node.nodeid, definition.baseid, key=len)
    instance.node = "" if inner == "." else inner
    for need in instance.needs:
        instance.parameters |= need.parameters
    if hasattr(request, "param"):
        instance.parameters[definition.argname] = _label(definition, request)
    parameters = ",".join(f"{name}={label}" for name, label in sorted(instance.parameters.items()))
    instance.key = f"{request.scope} {instance.node}::{definition.argname}" + (f"[{parameters}]" if parameters else "")
    if any(need.key == instance.key for need in instance.needs):  # it overrides that one
        instance.key += "'" * len(instance.needs)


def _label(definition: pytest.FixtureDef[Any], request: Any) -> str:
    """A parameter goes by its value only where the test's id shows that anyway, as it might be a secret."""
    value = request.param
    is_plain = isinstance(value, str | int | float | Enum | None) and len(str(value)) <= _MAX_LABEL
    is_shown = is_plain and definition.ids is None and str(value) in request._pyfuncitem.name
    return str(value) if is_shown else f"#{request.param_index}"


def _mean(times: list[FixtureTime]) -> FixtureTime:
    setup, teardown = fmean(one.setup for one in times), fmean(one.teardown for one in times)
    return FixtureTime(times[0].node, round(setup, _DIGITS), round(teardown, _DIGITS))
