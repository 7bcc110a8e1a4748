"""Covering a tree with rooted subtrees."""

from subtreecover.cover.results import Certificate, Cover, Decision, Fleet, FleetProgress, Progress
from subtreecover.cover.solve import decide, fewest_tours, solve
from subtreecover.cover.verify import verify

__all__ = [
    "Certificate",
    "Cover",
    "Decision",
    "Fleet",
    "FleetProgress",
    "Progress",
    "decide",
    "fewest_tours",
    "solve",
    "verify",
]
