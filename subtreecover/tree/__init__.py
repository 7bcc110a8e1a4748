"""The Tree value, its builders, and its reduction to preorder arrays."""
