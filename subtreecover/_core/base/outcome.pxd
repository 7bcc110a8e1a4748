cpdef enum Outcome:
    FEASIBLE = 0
    INFEASIBLE = 1
    OUT_OF_BUDGET = 2
    OUT_OF_MEMORY = 3
