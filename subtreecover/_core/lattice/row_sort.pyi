from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core.base.budget import Budget

def sort_rows(rows: NDArray[Any], budget: Budget) -> NDArray[np.int64] | None: ...
def make_leads_positive(rows: NDArray[Any]) -> None: ...
