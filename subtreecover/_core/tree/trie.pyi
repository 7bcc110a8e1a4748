from typing import Any

import numpy as np
from numpy.typing import NDArray

from subtreecover._core import Ints

def pack_integers(sequences: list[Any], tokens: Ints) -> bool: ...
def build_trie(data: NDArray[np.uint8], offsets: Ints, token_size: int) -> tuple[Ints, Ints, Ints, Ints]: ...
def depth_first(parents: Ints, children: Ints) -> Ints: ...
