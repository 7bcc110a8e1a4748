from typing import Any

import numpy as np
from numpy.typing import NDArray

def pack_integers(sequences: list[Any], tokens: NDArray[np.int64]) -> bool: ...
def build_trie(
    data: NDArray[np.uint8], offsets: NDArray[np.int64], token_size: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]: ...
