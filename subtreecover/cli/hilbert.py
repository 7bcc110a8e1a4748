"""subtreecover hilbert"""

from typing import Any

import click

from subtreecover.cli._basis import basis_options, compute_project
from subtreecover.lattice import hilbert_basis


@click.command("hilbert", short_help="Compute a Hilbert basis, from and to 4ti2's files.")
@basis_options
def command(**options: Any) -> None:
    """Write to PROJECT.hil the Hilbert basis of the matrix PROJECT.mat, or of the lattice that PROJECT.lat generates.

    PROJECT.rel, PROJECT.sign and PROJECT.ub are read if they are there. Free directions go to PROJECT.zfree.
    """
    compute_project("hilbert", hilbert_basis, ".hil", **options)
