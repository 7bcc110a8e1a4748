from subtreecover._core import Ints

def contract(
    parents: Ints, weights: Ints, keep_weightless_leaves: bool = False
) -> tuple[Ints, Ints, Ints, Ints, int]: ...
