#!/usr/bin/env python3
"""Run a command in this checkout's virtual environment: python3 run.py COMMAND [ARGUMENT ...]

The environment (.venv) is made on first use, and the kernels are rebuilt whenever their sources have changed.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
# Development commands need an extra; anything else gets by with plots, and starts sooner.
EXTRAS = {"pytest": "test", "ruff": "lint", "cython-lint": "lint", "mypy": "lint", "lint-imports": "lint"}


def install(*arguments: str) -> None:
    command = [str(SCRIPTS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
        sys.exit("run.py: the set-up failed; it needs a C compiler, Python's headers and access to PyPI")


def fingerprint() -> str:
    """A digest of everything that the installed build depends on."""
    kernels = [path for path in (ROOT / "subtreecover/_core").iterdir() if path.suffix in (".pyx", ".pxd", ".pxi", ".h")]
    digest = hashlib.sha256(os.environ.get("SUBTREECOVER_DEBUG", "").encode())
    for path in [ROOT / "pyproject.toml", ROOT / "setup.py", *sorted(kernels)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def prepare(extra: str) -> None:
    stamp, wanted = ENVIRONMENT / "installed.txt", fingerprint()
    if not stamp.exists():
        print("run.py: making .venv", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True)
        install("--upgrade", "setuptools>=77", "Cython>=3.1")
        stamp.touch()
    done = stamp.read_text().split()
    if wanted not in done:
        done = [wanted]
    if extra not in done:
        print(f"run.py: building and installing subtreecover[{extra}]; this can take a few minutes", file=sys.stderr)
        # A build in place keeps its objects in build/, so that only changed kernels are compiled again.
        install("--no-build-isolation", "--editable", f".[{extra}]")
        stamp.write_text(" ".join([*done, extra]))


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before pip can check the version)
        sys.exit("run.py: subtreecover needs Python 3.11 or later")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    prepare(EXTRAS.get(sys.argv[1], "plot"))
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    program = shutil.which(sys.argv[1]) or sys.exit(f"run.py: no such command: {sys.argv[1]}")
    if os.name == "nt":
        sys.exit(subprocess.run([program, *sys.argv[2:]], check=False).returncode)
    os.execv(program, [program, *sys.argv[2:]])


if __name__ == "__main__":
    main()
