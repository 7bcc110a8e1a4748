"""Split the tests of an installed package into shards, beside both of pytest-split's algorithms, and run every shard.

    python -m benchmarks.peers_shards FOLDER [--package networkx] [--shards 4] [--side-by-side 2]

Of linearmodels and statsmodels, which must be installed first, it takes a part with costly fixtures.
One run records the times for both plugins. Each run's result is kept in FOLDER, so a second call goes on from there.
Run nothing else on the machine meanwhile. This module is also the plugin that times a run from inside.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import pytest

SPLITTERS = ("--tree-shard", "duration_based_chunks", "least_duration")
_RESULT = "SUBTREECOVER_SHARD_RESULT"
_PARTS = {
    "linearmodels": [
        "linearmodels.tests.system.test_3sls_against_stata",
        "linearmodels.tests.system.test_sur_against_stata",
        "linearmodels.tests.panel.test_simulated_against_stata",
    ],
    "statsmodels": ["statsmodels.discrete.tests.test_truncated_model", "-k", "TestTruncated or TestZeroTruncated"],
}


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop(session: pytest.Session) -> Generator[None, object, object]:
    start = time.perf_counter()
    outcome = yield
    if not hasattr(session.config, "workerinput"):
        result = {"seconds": time.perf_counter() - start, "num_tests": session.testscollected}
        Path(os.environ[_RESULT]).write_text(json.dumps(result))
    return outcome


def run(folder: Path, package: str, name: str, options: list[str]) -> dict[str, Any]:
    """The seconds from the first test's start to the last one's end, the number of tests, and our prediction."""
    result, log = folder / f"{name}.json", folder / f"{name}.log"
    if not result.exists():
        spec = find_spec(package)
        if spec is None or spec.origin is None:
            raise click.ClickException(f"{package} is not installed")
        plugins = ["pytest_subtreecover", "pytest_split.plugin", "xdist.plugin", "benchmarks.peers_shards"]
        tests = _PARTS.get(package, [package])
        command = [sys.executable, "-m", "pytest", "-q", "--pyargs", *tests, "-p", "no:cacheprovider"]
        command += [f"--confcutdir={Path(spec.origin).parent}", *(f"-p{plugin}" for plugin in plugins), *options]
        environment = {
            _RESULT: str(result),
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": str(Path(__file__).resolve().parents[1]),
        }
        with log.open("w") as output:
            subprocess.run(command, cwd=folder, env=os.environ | environment, stdout=output, stderr=output, check=False)
        if not result.exists():
            raise click.ClickException(f"pytest did not finish; see {log}")
    predicted = re.search(r"predicted ([\d.]+) s", log.read_text())
    return {**json.loads(result.read_text()), "predicted": predicted and float(predicted[1])}


def share_of_fixtures(folder: Path) -> float:
    """Of the recorded time, the part that shared fixtures took."""
    from subtreecover.io.results.timings_json import read_timings  # not in the runs, for which this is a plugin

    timings = read_timings(folder / ".test_timings.json").settled
    shared = sum(fixture.setup + fixture.teardown for fixture in timings.fixtures.values())
    return shared / (shared + sum(test.seconds for test in timings.tests.values()))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--package", default="networkx", show_default=True)
@click.option("--shards", "count", type=click.IntRange(1), default=4, show_default=True)
@click.option("--side-by-side", "width", type=click.IntRange(1), default=1, help="Processes at a time, for all alike.")
@click.option("--only", type=click.Choice(["record", *SPLITTERS]), multiple=True, help="Leave the rest for later.")
def main(folder: Path, package: str, count: int, width: int, only: tuple[str, ...]) -> None:
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pytest.ini").write_text("[pytest]\n")
    run(folder, package, "compile", ["--collect-only"])
    whole = run(folder, package, "record", ["--tree-record", "--store-durations", *[f"-n{width}"] * (width > 1)])

    def shard(splitter: str, number: int) -> dict[str, Any]:
        theirs = [f"--splits={count}", f"--group={number}", f"--splitting-algorithm={splitter}"]
        options = [f"--tree-shard={number}/{count}"] if splitter == SPLITTERS[0] else theirs
        return run(folder, package, f"{splitter.strip('-')}-{number}", options)

    # The splitters take turns, so that a machine that drifts favours none.
    chosen = [splitter for splitter in SPLITTERS if splitter in (only or SPLITTERS)]
    turns = [(splitter, number) for number in range(1, count + 1) for splitter in chosen]
    with ThreadPoolExecutor(width) as pool:
        results = dict(zip(turns, pool.map(lambda turn: shard(*turn), turns), strict=True))
    click.echo(f"{whole['num_tests']} tests of {package}, in seconds without collection")
    click.echo(f"{share_of_fixtures(folder):.0%} of the recorded time is in shared fixtures\n")
    click.echo("| splitter | shards | slowest | mean | slowest over mean | predicted |\n|---|---|---|---|---|---|")
    for splitter in chosen:
        own = [results[splitter, number] for number in range(1, count + 1)]
        if sum(one["num_tests"] for one in own) != whole["num_tests"]:
            raise click.ClickException(f"the shards of {splitter} do not have {whole['num_tests']} tests in all")
        seconds = [one["seconds"] for one in own]
        predicted = ", ".join(f"{one['predicted']:.1f}" for one in own if one["predicted"])
        each, slowest, mean = ", ".join(f"{one:.1f}" for one in seconds), max(seconds), fmean(seconds)
        click.echo(f"| `{splitter}` | {each} | {slowest:.1f} | {mean:.1f} | {slowest / mean - 1:+.1%} | {predicted} |")


if __name__ == "__main__":
    main()
