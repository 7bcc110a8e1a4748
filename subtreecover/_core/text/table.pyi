import numpy as np
from numpy.typing import NDArray

class Splitter:
    position: int
    line: int
    bad_quote: bool
    def __init__(self, text: bytes, separator: int, position: int, line: int) -> None: ...
    def rows(
        self, keep: NDArray[np.uint8], most_rows: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.int64], NDArray[np.int64], NDArray[np.int32]]: ...
