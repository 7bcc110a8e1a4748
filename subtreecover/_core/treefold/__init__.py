"""Kernels of the paper's augmentation, and of the priced search."""
