"""subtreecover graver"""

from typing import Any

import click

from subtreecover.cli._basis import basis_options, compute_project
from subtreecover.lattice import graver_basis


@click.command("graver", short_help="Compute a Graver basis, from and to 4ti2's files.")
@basis_options
def command(**options: Any) -> None:
    """Write to PROJECT.gra the Graver basis of the matrix PROJECT.mat, or of the lattice that PROJECT.lat generates.

    PROJECT.sign, PROJECT.lb and PROJECT.ub are read if they are there. Free directions come first in PROJECT.gra, and
    go to PROJECT.zfree too.
    """
    compute_project("graver", graver_basis, ".gra", **options)
