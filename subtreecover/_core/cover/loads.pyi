from subtreecover._core import Ints
from subtreecover._core.tree.preorder import Preorder

def measure(tree: Preorder, owner: Ints, num_salesmen: int) -> tuple[Ints, Ints]: ...
