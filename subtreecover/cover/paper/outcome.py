"""What solving the program for one B gives, in either form."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subtreecover._core import Ints
from subtreecover._core.tree.preorder import Preorder

# Is told the best number of subtrees and the bound whenever one improves, and may end the search.
IsEnough = Callable[[int, int], bool]


class Outcome(NamedTuple):
    salesmen: Ints  # one for each leaf, numbered from 0 without gaps
    bound: int  # on the number of subtrees
    proof: str  # what the bound rests on, and why the solver gave up if it did

    @property
    def num_tours(self) -> int:
        return int(self.salesmen.max()) + 1


def to_owner(tree: Preorder, salesmen: Ints) -> Ints:
    """From a salesman for each leaf to an array with an entry for each vertex."""
    owner = np.zeros(tree.size, dtype=np.int64)
    owner[tree.leaves()] = salesmen
    return owner
