from subtreecover._core import Ints
from subtreecover._core.base.budget import Budget
from subtreecover._core.tree.preorder import Preorder

def first_fit(tree: Preorder, items: Ints, cap: int, most_bins: int, budget: Budget) -> Ints | None: ...
