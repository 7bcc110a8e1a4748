"""Jobs whose needs cross: beside Mt-KaHyPar and the greedy rule, and how time and memory grow."""

import multiprocessing
import random
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

import subtreecover as sc
from benchmarks.test_cover import peak_megabytes
from tests.jobs.oracle import grid_needs


def packages(count):
    """Each package depends on a few recent ones, and on a few popular ones. The jobs are those that nothing needs."""
    rng = random.Random(count)
    graph = {
        package: [max(package - rng.randint(1, 600), 0), *(int(package * rng.random() ** 4) for _ in range(2))]
        for package in range(count)
    }
    return sc.Jobs.from_dependencies(graph, costs=[int(rng.paretovariate(1.5) * 10) for _ in graph])


def fixtures(count):
    """Each test needs its module's fixture, and up to three of forty others."""
    rng = random.Random(count)
    needs = [[40 + test // 25, *rng.sample(range(40), rng.randint(0, 3))] for test in range(count)]
    costs = [rng.randint(200, 5000) for _ in range(41 + count // 25)]
    return sc.Jobs(needs, costs, [rng.randint(1, 100) for _ in needs])


CASES = {
    "packages": lambda: packages(4000),
    "fixtures": lambda: fixtures(3000),
    "grid": lambda: sc.Jobs(grid_needs(80)),
}


def indexed(jobs):
    number = {thing: index for index, thing in enumerate(jobs.things)}
    return [{number[thing] for thing in own} for own in jobs.needs], jobs.costs.tolist(), jobs.times.tolist()


def makespan(jobs, assignment):
    (needs, costs, times), held, loads = indexed(jobs), {}, {}
    for own, seconds, worker in zip(needs, times, assignment, strict=True):
        new = own - held.setdefault(worker, set())
        loads[worker] = loads.get(worker, 0) + seconds + sum(costs[thing] for thing in new)
        held[worker] |= new
    return max(loads.values())


def greedy(jobs, count):
    """The largest job first, to the worker who is lightest afterwards."""
    needs, costs, times = indexed(jobs)
    held, loads, assignment = [set() for _ in range(count)], [0] * count, [0] * len(needs)
    for job in sorted(range(len(needs)), key=lambda job: -times[job] - sum(costs[thing] for thing in needs[job])):
        after = [
            load + times[job] + sum(costs[t] for t in needs[job] - own) for load, own in zip(loads, held, strict=True)
        ]
        worker = assignment[job] = after.index(min(after))
        loads[worker] = after[worker]
        held[worker] |= needs[job]
    return assignment


def partitioned(mtkahypar, partitioner, jobs, count, imbalance):
    """The default preset by connectivity. A job weighs its time, and its even share of each thing that it needs."""
    needs, costs, times = indexed(jobs)
    users = [[] for _ in costs]
    for job, own in enumerate(needs):
        for thing in own:
            users[thing].append(job)
    shares = (seconds + sum(costs[t] / len(users[t]) for t in own) for seconds, own in zip(times, needs, strict=True))
    context = partitioner.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(count, imbalance, mtkahypar.Objective.KM1)
    context.logging = False
    weights = [max(round(100 * share), 1) for share in shares]
    graph = partitioner.create_hypergraph(context, len(needs), len(users), users, weights, costs)
    return graph.partition(context).get_partition()


@pytest.fixture(scope="module")
def peer():
    mtkahypar = pytest.importorskip("mtkahypar")
    return mtkahypar, mtkahypar.initialize(2, False)


@pytest.mark.benchmark(group="jobs: beside the peers")
@pytest.mark.parametrize("name", CASES)
def test_beside_the_peers(benchmark, peer, name):
    jobs, count = CASES[name](), 16
    split = benchmark.pedantic(sc.split_jobs, (jobs, count), {"time_limit": 2}, rounds=1)
    peers = {
        "greedy": makespan(jobs, greedy(jobs, count)),
        "mtkahypar": min(makespan(jobs, partitioned(*peer, jobs, count, imbalance)) for imbalance in (0.03, 0.2)),
    }
    benchmark.extra_info.update(peers, ours=split.makespan, bound=split.lower_bound)
    assert makespan(jobs, split.assignment.tolist()) == split.makespan <= 1.01 * min(peers.values())


def growth_of_first_split():
    """Noise only adds time, so it takes the least of several runs. They alternate, as a machine's speed drifts."""

    def seconds(jobs):
        start = time.perf_counter()
        sc.split_jobs(jobs, 64, time_limit=0)
        return time.perf_counter() - start

    sizes = sc.Jobs(grid_needs(250)), sc.Jobs(grid_needs(790))
    small, large = map(min, zip(*([seconds(jobs) for jobs in sizes] for _ in range(5)), strict=True))
    return large / small


@pytest.mark.benchmark(group="jobs: size")
def test_ten_times_the_needs(benchmark):
    """The ratio is taken in a new process, so that it does not depend on the heap that other benchmarks have left."""
    benchmark.pedantic(sc.split_jobs, (sc.Jobs(grid_needs(790)), 64), {"time_limit": 0}, rounds=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        growth = pool.submit(growth_of_first_split).result()
    benchmark.extra_info.update(time_growth=growth)
    assert growth <= 15


@pytest.mark.benchmark(group="jobs: size")
def test_memory_follows_the_needs_and_not_the_workers(benchmark):
    def megabytes(side, count):
        jobs = sc.Jobs(grid_needs(side))
        return peak_megabytes(lambda: sc.split_jobs(jobs, count, time_limit=None, work_limit=300 * side * side))

    base, more_workers = megabytes(150, 32), benchmark.pedantic(megabytes, (150, 3200), rounds=1)
    more_needs = megabytes(300, 32)
    benchmark.extra_info.update(megabytes=base, workers_growth=more_workers / base, needs_growth=more_needs / base)
    assert more_workers <= 1.5 * base
    assert more_needs <= 4.5 * base


@pytest.mark.benchmark(group="jobs: threads")
def test_a_second_thread_helps(benchmark):
    jobs = packages(4000)

    def total(threads):
        return sum(sc.split_jobs(jobs, 16, time_limit=0.5, threads=threads, seed=seed).makespan for seed in range(8))

    ratio = benchmark.pedantic(total, (2,), rounds=1) / total(1)
    benchmark.extra_info.update(makespan_ratio=ratio)
    assert ratio <= 1.002
