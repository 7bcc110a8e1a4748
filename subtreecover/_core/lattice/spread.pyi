from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.base.budget import Budget

def count_spreads(vectors: NDArray[Any], starts: NDArray[np.int64]) -> float: ...
def spread(
    vectors: NDArray[Any],
    starts: NDArray[np.int64],
    takers: NDArray[np.int64],
    signs: NDArray[np.int64],
    result: NDArray[Any],
    budget: Budget,
) -> bool: ...
