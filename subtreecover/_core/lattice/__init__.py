"""Kernels for integer kernels, and for Graver and Hilbert bases."""
