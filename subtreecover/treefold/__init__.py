"""Tree-fold integer programming."""
