"""How much a solver established."""

from enum import StrEnum


class Status(StrEnum):
    """The outcome of a solver. `optimal`, `infeasible` and `unbounded` are said only with a proof."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"
