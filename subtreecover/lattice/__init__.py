"""Integer kernels, Graver bases and Hilbert bases."""

from subtreecover.lattice.api import graver_basis, hilbert_basis
from subtreecover.lattice.basis import BasisProgress
from subtreecover.lattice.kernel import integer_kernel

__all__ = ["BasisProgress", "graver_basis", "hilbert_basis", "integer_kernel"]
