"""Integer kernels, Graver bases and Hilbert bases."""

from subtreecover.lattice.api import graver_basis, hilbert_basis
from subtreecover.lattice.basis import BasisProgress

__all__ = ["BasisProgress", "graver_basis", "hilbert_basis"]
