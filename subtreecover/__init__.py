"""Cover a weighted tree with rooted subtrees; solve tree-fold integer programs; compute Graver bases.

PYTEST_DONT_REWRITE: as the package ships a plugin, pytest would otherwise warn if it was imported first.
"""

from subtreecover import _core  # noqa: F401 (an unbuilt checkout says how to build)
from subtreecover.cover import (
    Certificate,
    Cover,
    Decision,
    Fleet,
    FleetProgress,
    Formulation,
    Progress,
    decide,
    fewest_tours,
    formulate,
    solve,
    solve_many,
    sweep,
    three_partition_instance,
    verify,
)
from subtreecover.errors import Error, InputError, Interrupted, LimitError, VerificationError
from subtreecover.io import read_cover, read_program, read_tree, write_cover, write_mps, write_program, write_tree
from subtreecover.lattice import BasisProgress, graver_basis, hilbert_basis, integer_kernel
from subtreecover.status import Status
from subtreecover.tree import Tree
from subtreecover.treefold import (
    TreeFoldProgram,
    TreeFoldResult,
    best_step,
    brick_sums,
    graver_complexity,
    solve_treefold,
    step_lengths,
)
from subtreecover.uses.batches import BatchPlan, batch_sequences

__version__ = "0.2.0"
__all__ = [
    "BasisProgress",
    "BatchPlan",
    "Certificate",
    "Cover",
    "Decision",
    "Error",
    "Fleet",
    "FleetProgress",
    "Formulation",
    "InputError",
    "Interrupted",
    "LimitError",
    "Progress",
    "Status",
    "Tree",
    "TreeFoldProgram",
    "TreeFoldResult",
    "VerificationError",
    "batch_sequences",
    "best_step",
    "brick_sums",
    "decide",
    "fewest_tours",
    "formulate",
    "graver_basis",
    "graver_complexity",
    "hilbert_basis",
    "integer_kernel",
    "read_cover",
    "read_program",
    "read_tree",
    "solve",
    "solve_many",
    "solve_treefold",
    "step_lengths",
    "sweep",
    "three_partition_instance",
    "verify",
    "write_cover",
    "write_mps",
    "write_program",
    "write_tree",
]
