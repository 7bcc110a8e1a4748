from enum import IntEnum

class Outcome(IntEnum):
    FEASIBLE = 0
    INFEASIBLE = 1
    OUT_OF_BUDGET = 2
    OUT_OF_MEMORY = 3
