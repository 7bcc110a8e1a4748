"""Plans depend on the input, the options and the version alone. Any build, by any compiler, must pass these."""

import os
import subprocess
import sys
from pathlib import Path

from numpy._core._multiarray_umath import __cpu_dispatch__

import subtreecover as sc
from tests.cover.tries import rollouts

# A change to the search changes these, and so needs a new version. `python -m tests.test_repeatable` prints them.
PLANS = ["1cf26955a3a78f4d", "2c1ea223efc3f002", "3e9d2a9248592172", "edb3c5fb558de1ad", "0973fa7264e0cf2c"]


def plans():
    sequences = rollouts(0, 60)
    calls = (8,), (1, 700), (4, 900, (500, 1)), (7, None, (500, 1), True), (3, 800, (1, 0), True)
    return [sc.batch_sequences(sequences, *call).fingerprint for call in calls]


def test_plans_are_the_same_on_every_build():
    assert plans() == PLANS


def test_and_without_vector_instructions_under_another_hash_seed():
    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX512F,-AVX2,-FMA,-FMA4,-AVX",
        "OPENBLAS_CORETYPE": "Nehalem",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONHASHSEED": "12345",
    }
    command, root = [sys.executable, "-m", "tests.test_repeatable"], Path(__file__).parent.parent
    run = subprocess.run(command, cwd=root, env=os.environ | plain, capture_output=True, text=True)
    assert run.stdout.splitlines() == [str(PLANS)], run.stderr


if __name__ == "__main__":
    print(plans())
