import numpy as np
from numpy.typing import NDArray

def find_cycle(parents: NDArray[np.int64]) -> int: ...
def components(
    num_vertices: int, tails: NDArray[np.int64], heads: NDArray[np.int64]
) -> tuple[NDArray[np.int32] | None, int]: ...
def orient(
    num_vertices: int, tails: NDArray[np.int64], heads: NDArray[np.int64], root: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
