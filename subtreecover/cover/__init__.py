"""Covering a tree with rooted subtrees."""

from subtreecover.cover.batch import solve_many
from subtreecover.cover.paper.formulation import Formulation, formulate
from subtreecover.cover.paper.hardness import three_partition_instance
from subtreecover.cover.results import Certificate, Cover, Decision, Fleet, FleetProgress, Progress
from subtreecover.cover.solve import decide, fewest_tours, solve
from subtreecover.cover.sweep import sweep
from subtreecover.cover.verify import verify

__all__ = [
    "Certificate",
    "Cover",
    "Decision",
    "Fleet",
    "FleetProgress",
    "Formulation",
    "Progress",
    "decide",
    "fewest_tours",
    "formulate",
    "solve",
    "solve_many",
    "sweep",
    "three_partition_instance",
    "verify",
]
