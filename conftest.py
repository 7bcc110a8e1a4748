"""`pytest` runs tests/, and `pytest --benchmark` runs benchmarks/ instead."""

import os
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent
pytest_plugins = ["pytester"]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--benchmark", action="store_true", help="run benchmarks/ instead of tests/")


def pytest_ignore_collect(collection_path: Path, config: pytest.Config) -> bool | None:
    wanted = ROOT / ("benchmarks" if config.getoption("--benchmark") else "tests")
    return None if collection_path.is_relative_to(wanted) else True


@pytest.fixture(autouse=True)
def _ctrl_c_raises() -> None:
    """A background job starts with SIGINT ignored, and after a solve by CP-SAT it kills the process."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=os.environ.get("SUBTREECOVER_DEBUG") == "1")
def _smaller_tables(monkeypatch: pytest.MonkeyPatch) -> None:
    """The address sanitizer touches all that is reserved, and each tree-fold solve reserves a gigabyte."""
    from subtreecover._core.treefold.state_table import Workspace

    monkeypatch.setattr("subtreecover.treefold.bricks.Workspace", lambda size: Workspace(min(size, 2**26)))


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder of public reference data beside the checkout. Its licences keep it out of the repository."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public reference data (../shared) is absent")
    return folder
