"""A live status line on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def live_status(describe: Callable[[T], str], quiet: bool = False) -> Iterator[Callable[[T], None] | None]:
    """Yield a progress callback that shows `describe(state)`, or None where nobody would see it."""
    if quiet or not sys.stderr.isatty():
        yield None
        return

    from tqdm import tqdm

    with tqdm(bar_format="{desc}", leave=False, miniters=0, dynamic_ncols=True) as line:

        def show(state: T) -> None:
            line.set_description_str(describe(state), refresh=False)
            line.update(0)

        yield show
