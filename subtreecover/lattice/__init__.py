"""Integer kernels, Graver bases and Hilbert bases."""
