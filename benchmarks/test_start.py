"""The start of a new process: importing the package, and the command line."""

import os
import subprocess
import sys
import time
from statistics import median

import pytest

ROUNDS = 7
# For each: Python's arguments, and the most that it may take, as a multiple of the time to import NumPy.
STARTS = {
    "import": (["-c", "import subtreecover"], 1.25),
    "import with NumPy": (["-c", "import numpy, subtreecover"], 1.25),
    "--version": (["-m", "subtreecover", "--version"], 1.25),
    "--help": (["-m", "subtreecover", "--help"], 4),
    "solve": (["-m", "subtreecover", "solve", "tiny.csv", "-m", "2"], 4),
}


@pytest.mark.benchmark(group="start of a process")
@pytest.mark.parametrize("name", STARTS)
def test_the_start_beside_that_of_numpy(benchmark, tmp_path, name):
    (tmp_path / "tiny.csv").write_text("r,a,5\nr,b,7\na,c,3\n")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def seconds(arguments):
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=tmp_path, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started

    arguments, most = STARTS[name]
    benchmark.pedantic(seconds, (arguments,), warmup_rounds=1)
    # The two take turns, so that a change of load meets both. The least of each would hang on one lucky run.
    pairs = [(seconds(arguments), seconds(["-c", "import numpy"])) for _ in range(ROUNDS)]
    times_numpy = median(ours / numpy for ours, numpy in pairs)
    benchmark.extra_info.update(seconds=median(ours for ours, _ in pairs), times_numpy=times_numpy)
    assert times_numpy <= most
