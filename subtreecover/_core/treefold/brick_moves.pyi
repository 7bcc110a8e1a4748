import numpy as np
from numpy.typing import NDArray

from subtreecover._core.base.budget import Budget
from subtreecover._core.treefold.state_table import Workspace

class BrickMoves:
    def __init__(self, graver: NDArray[np.int64], rows: NDArray[np.int64], space: Workspace) -> None: ...
    def avoiding(self, is_fixed: NDArray[np.uint8]) -> NDArray[np.int64]: ...
    def enter_bounds(
        self, x: NDArray[np.int64], lower: NDArray[np.int64], upper: NDArray[np.int64], budget: Budget
    ) -> int: ...
