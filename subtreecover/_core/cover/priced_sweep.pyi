from subtreecover._core import Ints
from subtreecover._core.base.budget import Budget
from subtreecover._core.tree.preorder import Preorder

TOUR: int

class PricedSweep:
    def __init__(self, tree: Preorder, cap: int, visitors: Ints, prizes: Ints) -> None: ...
    def make_tables(self, budget: Budget) -> bool: ...
    def least_cost(self, width: int, window: int, budget: Budget) -> int | None: ...
