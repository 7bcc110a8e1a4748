from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.base.budget import Budget

def clear_columns(rows: NDArray[Any], count: int, budget: Budget) -> int | None: ...
def triangulate(rows: NDArray[Any], top: int, columns: NDArray[np.int64], budget: Budget) -> int | None: ...
