from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.base.budget import Budget

class Completion:
    def __init__(
        self,
        basis: NDArray[np.int64],
        ordered: int,
        lower: NDArray[np.int64],
        upper: NDArray[np.int64],
        budget: Budget,
        max_size: int,
        threads: int,
        report: Callable[[int, int], object] | None,
        vectorised: bool = ...,
    ) -> None: ...
    def run(
        self,
    ) -> tuple[Literal["finished", "out of budget", "too many", "overflow"], NDArray[Any], NDArray[np.int64]]: ...
