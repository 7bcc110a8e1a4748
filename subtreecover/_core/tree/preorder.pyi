from subtreecover._core import Ints

class Preorder:
    size: int
    num_leaves: int
    deepest: int
    parents: Ints
    weights: Ints
    ends: Ints
    totals: Ints
    depths: Ints
    def __init__(self, parents: Ints, weights: Ints) -> None: ...
    def leaves(self) -> Ints: ...
