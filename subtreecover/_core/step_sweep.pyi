import numpy as np
from numpy.typing import NDArray

from subtreecover._core.brick_moves import BrickMoves
from subtreecover._core.budget import Budget

_Ints = NDArray[np.int64]

def step_lengths(
    brick: BrickMoves, lower: _Ints, upper: _Ints, room_below: _Ints, room_above: _Ints, radius: int, budget: Budget
) -> _Ints | None: ...
def best_step(
    brick: BrickMoves,
    slope: _Ints,
    curve: _Ints | None,
    lower: _Ints,
    upper: _Ints,
    group_end: NDArray[np.uint8],
    limit: _Ints,
    radius: int,
    residual: _Ints | None,
    length: int,
    budget: Budget,
) -> tuple[_Ints, int, bool] | None: ...
