"""From the ids of the selected tests, and the timings, to each test's shard. Nothing else has a say."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from subtreecover.uses.shards.estimates import NANOSECONDS, Estimate, estimate, nanoseconds
from subtreecover.uses.shards.jobs import Jobs
from subtreecover.uses.shards.search import MAX_TOTAL, split
from subtreecover.uses.shards.timings import Timings

KEEPS = ("file", "class")


@dataclass(frozen=True)
class Plan:
    """Shards are numbered from 0 here. `seconds` leaves out those that are empty, which come last."""

    shard_of: dict[str, int]
    seconds: tuple[float, ...]
    bound: float  # no split's slowest shard is quicker, by these timings
    num_guessed: int

    @property
    def fingerprint(self) -> str:
        text = "\n".join(f"{shard} {test}" for test, shard in self.shard_of.items())
        return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:12]


def plan_shards(
    tests: Iterable[str],
    num_shards: int,
    timings: Timings,
    keep: str | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Plan:
    """Tests stay together if `keep` says so, or if they share a name in `groups`."""
    tests = sorted(set(tests))
    if not tests:
        return Plan({}, (), 0, 0)
    estimates, num_guessed = estimate(tests, groups or {}, timings)
    job_of = _bundle(tests, keep, groups or {})
    count = min(num_shards, max(job_of) + 1)
    jobs, unit = _to_jobs(estimates, job_of, timings, count)
    shard_of, bound = split(jobs, count)
    seconds = tuple(load * unit / NANOSECONDS for load in jobs.loads(shard_of, count).tolist())
    by_test = dict(zip(tests, shard_of[job_of].tolist(), strict=True))
    return Plan(by_test, seconds, bound * unit / NANOSECONDS, num_guessed)


def _bundle(tests: list[str], keep: str | None, groups: Mapping[str, Sequence[str]]) -> list[int]:
    """Number the sets of tests that must stay together, from 0."""
    leader = list(range(len(tests)))

    def leader_of(test: int) -> int:
        while leader[test] != test:
            leader[test] = test = leader[leader[test]]
        return test

    if not keep and not groups:
        return leader
    firsts: dict[tuple[str, str], int] = {}
    for index, test in enumerate(tests):
        path, _, names = test.partition("::")
        outermost, is_method, _ = names.partition("[")[0].partition("::")
        bonds = [("", name) for name in groups.get(test, ())]
        if keep == "file" or (keep == "class" and is_method):
            bonds.append((f"{path}::", outermost if keep == "class" else ""))
        for bond in bonds:
            leader[leader_of(index)] = leader_of(firsts.setdefault(bond, index))
    numbers: dict[int, int] = {}
    return [numbers.setdefault(leader_of(index), len(numbers)) for index in range(len(tests))]


def _to_jobs(estimates: list[Estimate], job_of: list[int], timings: Timings, num_shards: int) -> tuple[Jobs, int]:
    """Also return their unit, in nanoseconds. It is 1 unless the suite takes days."""
    times, needs = [0] * (max(job_of) + 1), [tuple[str, ...]()] * (max(job_of) + 1)
    for job, (time, fixtures) in zip(job_of, estimates, strict=True):
        if times[job] and not set(fixtures) <= set(needs[job]):
            needs[job] = tuple(sorted({*needs[job], *fixtures}))
        elif not times[job]:
            needs[job] = fixtures
        times[job] += time
    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(needs))}
    keys = sorted(set().union(*kinds))
    costs = {
        key: nanoseconds(timings.fixtures[key].setup) + nanoseconds(timings.fixtures[key].teardown) for key in keys
    }
    numbers = {key: number for number, key in enumerate(key for key in keys if costs[key])}
    # In a tree, a set-up may have a copy for each kind of job.
    total = sum(times) + sum(costs[key] for kind in kinds for key in kind)
    unit = 2 * num_shards * total // MAX_TOTAL + 1
    jobs = Jobs(
        times=np.array([max(time // unit, 1) for time in times], dtype=np.int64),
        kind_of=np.array([kinds[kind] for kind in needs], dtype=np.int64),
        kinds=[tuple(numbers[key] for key in kind if key in numbers) for kind in kinds],
        prices=np.array([costs[key] // unit for key in numbers], dtype=np.int64),
    )
    return jobs, unit
