"""What a caller may tell the readers, beyond the file."""

from collections.abc import Hashable
from dataclasses import dataclass

from subtreecover.errors import InputError

# As the weight's column, this asks for unit weights.
NO_WEIGHT = "none"


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_tree`, which describes them. None leaves the matter to the reader."""

    root: Hashable | None = None
    parent: str | int | None = None
    child: str | int | None = None
    weight: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    label: str | int | None = None
    negative: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.negative not in (None, "zero"):
            raise InputError(f"negative must be 'zero', or left out, not {self.negative!r}")
        mark = self.separator
        if mark is not None and not (isinstance(mark, str) and len(mark) == 1 and mark.isascii() and mark not in '"\n'):
            raise InputError(f"separator must be one ASCII character, such as ',' or ' ', not {mark!r}")
