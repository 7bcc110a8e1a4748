from subtreecover._core import Ints
from subtreecover._core.budget import Budget
from subtreecover._core.preorder import Preorder

def pack(tree: Preorder, cap: int, budget: Budget) -> Ints | None: ...
