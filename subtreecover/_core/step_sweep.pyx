"""The paper's two loops: the step lengths Gamma of Lemma 2, and the dynamic program that finds the best step.

Both look at steps h whose bricks are sums of at most `radius` Graver elements of the bottom block, which at the radius
lambda covers every Graver element of the whole matrix. `lower` and `upper` bound h itself, and are finite.

The dynamic program sweeps the bricks in order. Its state holds, for each row of each upper level, the sum of that row
over the bricks of h so far in the current group. `group_end[i, row]` says that brick i is the last of such a group.
"""

import numpy as np

from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy, memset

from subtreecover._core.brick_moves cimport BrickMoves
from subtreecover._core.budget cimport Budget
from subtreecover._core.state_table cimport (
    COST,
    KEY,
    LINK,
    Table,
    Workspace,
    key_ranges,
    linked_move,
    linked_state,
    row_of,
)

cdef int64_t NO_CAP = 1LL << 62


cdef struct Stage:  # one brick
    Table moves
    const int64_t* links  # of the states before it
    int64_t best_after  # the least cost that the later bricks can add


cdef struct Problem:
    int64_t bricks, rows, radius, length
    const int64_t* slope
    const int64_t* curve  # NULL for a linear cost
    const int64_t* lower
    const int64_t* upper
    const unsigned char* group_end
    const int64_t* limit
    const int64_t* residual  # NULL except in the auxiliary program


cdef bint list_steps(BrickMoves brick, const Problem* problem, int64_t i, Table* steps) noexcept nogil:
    cdef int64_t j, at
    brick.curved, brick.windowed = problem.curve != NULL, False
    for j in range(brick.width):
        at = i * brick.width + j
        brick.low[j], brick.high[j] = problem.lower[at], problem.upper[at]
        brick.slope[j] = problem.slope[at] if problem.slope != NULL else 0
        brick.curve[j] = problem.curve[at] if brick.curved else 0
    return brick.walk(brick.select(NO_CAP), NO_CAP, problem.radius, INT64_MAX, steps)


def step_lengths(BrickMoves brick, const int64_t[:, ::1] lower, const int64_t[:, ::1] upper,
                 const int64_t[:, ::1] room_below, const int64_t[:, ::1] room_above, int64_t radius, Budget budget):
    """Gamma: for each brick and each of its steps, the greatest multiple that fits the room, unless there is none.

    Room without end is INT64_MAX. Returns None if the budget or the workspace runs out.
    """
    cdef Problem problem
    cdef Table steps, lengths
    cdef Workspace space = brick.space
    cdef int64_t i, j, k, length, room
    cdef const int64_t* step
    cdef bint going = True
    memset(&problem, 0, sizeof(Problem))
    problem.radius, problem.lower, problem.upper = radius, &lower[0, 0], &upper[0, 0]
    brick.budget = budget
    space.clear()
    with nogil:
        lengths.rows = space.top
        for i in range(lower.shape[0]):
            going = list_steps(brick, &problem, i, &steps)
            if not going:
                break
            space.top = steps.rows  # each length overwrites rows that were read already
            for k in range(steps.count):
                step, length = row_of(&steps, k) + KEY, INT64_MAX
                for j in range(brick.width):
                    room = room_above[i, j] if step[j] > 0 else room_below[i, j]
                    if step[j] != 0 and room < INT64_MAX:
                        length = min(length, room // max(step[j], -step[j]))
                if length < INT64_MAX:
                    space.take(1)[0] = length
    return np.unique(space.memory[: space.top - lengths.rows]) if going else None


def best_step(BrickMoves brick, const int64_t[:, ::1] slope, const int64_t[:, ::1] curve,
              const int64_t[:, ::1] lower, const int64_t[:, ::1] upper, const unsigned char[:, ::1] group_end,
              const int64_t[::1] limit, int64_t radius, const int64_t[:, ::1] residual, int64_t length, Budget budget):
    """The step h of least negative cost sum(slope * h + curve * h * h), with each partial sum within ±limit[row].

    With `residual`, h is a step of the auxiliary program. A group's sum s then need not be 0: the slack variables take
    it up, at the cost |residual[i, row] - length * s| - |residual[i, row]|, where i is the group's last brick.

    Returns (h, its cost, exhaustive), with h = 0 if nothing improves. `exhaustive` says that neither `radius` nor
    `limit` excluded anything. Returns None if the budget or the workspace runs out.
    """
    cdef Problem problem
    step = np.zeros((lower.shape[0], lower.shape[1]), dtype=np.int64)
    cdef int64_t[:, ::1] h = step
    cdef int64_t cost = 0
    cdef bint finished
    problem.bricks, problem.rows, problem.radius, problem.length = lower.shape[0], limit.shape[0], radius, length
    problem.slope, problem.curve = &slope[0, 0], &curve[0, 0] if curve is not None else NULL
    problem.lower, problem.upper = &lower[0, 0], &upper[0, 0]
    problem.group_end, problem.limit = (&group_end[0, 0] if problem.rows else NULL), (&limit[0] if problem.rows else NULL)
    problem.residual = &residual[0, 0] if residual is not None and problem.rows else NULL
    brick.budget, brick.truncated = budget, False
    brick.space.clear()
    with nogil:
        finished = sweep(brick, &problem, &h[0, 0], &cost)
    return (step, cost, not brick.truncated) if finished else None


cdef bint sweep(BrickMoves brick, const Problem* problem, int64_t* h, int64_t* cost) noexcept nogil:
    cdef int64_t i, rows = problem.rows
    cdef Stage* stages = <Stage*>brick.space.take(problem.bricks * (sizeof(Stage) // 8 + 1))
    cdef int64_t* boxes = brick.space.take(2 * rows * (problem.bricks + 2))  # low and high after each brick; scratch
    cdef int64_t* scratch
    cdef int64_t* box
    cdef Table states, successors, steps
    if stages == NULL or boxes == NULL:
        return False
    scratch = boxes + 2 * rows * problem.bricks
    for i in range(problem.bricks):
        if not (list_steps(brick, problem, i, &steps) and brick.project(&steps, 0, rows, &stages[i].moves)):
            return False
        brick.space.lower(&stages[i].moves, steps.rows)
    look_ahead(problem, stages, boxes, scratch)

    memset(scratch, 0, 8 * rows)
    if not (brick.space.open(&states, rows, 1) and brick.space.offer(&states, scratch, 0, 0)):
        return False
    for i in range(problem.bricks):
        box = boxes + 2 * rows * i
        brick.truncated |= restrict_box(problem, &states, &stages[i].moves, box, scratch)
        if not brick.space.extend(
            &states, &stages[i].moves, box, box + rows, -1 - stages[i].best_after, &successors, brick.budget
        ):
            return False
        if problem.residual != NULL and not pay_slacks(brick.space, problem, i, &successors, scratch):
            return False
        stages[i].links = brick.space.retire(&states, &successors)
        states = successors
        if states.count == 0:
            return True
    if states.rows[COST] >= 0:
        return True
    cost[0] = states.rows[COST]
    return walk_back(brick, problem, stages, states.rows[LINK], h)


cdef void look_ahead(const Problem* problem, Stage* stages, int64_t* boxes, int64_t* scratch) noexcept nogil:
    """For each brick, the box of sums that the rest of each group can bring back to 0, and what the rest can gain."""
    cdef int64_t i, row, rows = problem.rows, best = 0
    cdef int64_t* box
    for i in range(problem.bricks - 1, -1, -1):
        box = boxes + 2 * rows * i
        for row in range(rows):
            if problem.residual != NULL:
                box[row], box[rows + row] = -NO_CAP, NO_CAP
                best -= magnitude(problem.residual[i * rows + row])
            elif problem.group_end[i * rows + row]:
                box[row] = box[rows + row] = 0
            else:  # scratch has the ranges of the next brick
                box[row] = box[2 * rows + row] - scratch[rows + row]
                box[rows + row] = box[3 * rows + row] - scratch[row]
        stages[i].best_after = best
        best += stages[i].moves.rows[COST]
        key_ranges(&stages[i].moves, scratch, scratch + rows)


cdef bint restrict_box(
    const Problem* problem, const Table* states, const Table* moves, int64_t* box, int64_t* scratch
) noexcept nogil:
    """Cut the box down to the limits, Q_h, and return whether that may lose a state."""
    cdef int64_t row, limit, rows = problem.rows
    cdef bint loses = False
    key_ranges(states, scratch, scratch + rows)
    key_ranges(moves, scratch + 2 * rows, scratch + 3 * rows)
    for row in range(rows):
        limit = problem.limit[row]
        loses |= max(box[row], scratch[row] + scratch[2 * rows + row]) < -limit
        loses |= min(box[rows + row], scratch[rows + row] + scratch[3 * rows + row]) > limit
        box[row], box[rows + row] = max(box[row], -limit), min(box[rows + row], limit)
    return loses


cdef bint pay_slacks(Workspace space, const Problem* problem, int64_t i, Table* states, int64_t* key) noexcept nogil:
    """Charge each state for the groups that end at brick i, and reset their sums."""
    cdef const unsigned char* ends = problem.group_end + i * problem.rows
    cdef const int64_t* residual = problem.residual + i * problem.rows
    cdef const int64_t* state
    cdef int64_t k, row, cost
    cdef Table paid
    if not ends[problem.rows - 1]:  # groups nest, so the lowest row's ends first
        return True
    if not space.open(&paid, problem.rows, 1):
        return False
    for k in range(states.count):
        state = row_of(states, k)
        cost = state[COST]
        for row in range(problem.rows):
            key[row] = 0 if ends[row] else state[KEY + row]
            if ends[row]:
                cost += magnitude(residual[row] - problem.length * state[KEY + row]) - magnitude(residual[row])
        if not space.offer(&paid, key, cost, state[LINK]):
            return False
    states[0] = paid
    return True


cdef bint walk_back(BrickMoves brick, const Problem* problem, Stage* stages, int64_t link, int64_t* h) noexcept nogil:
    cdef int64_t i, number
    cdef Table steps
    for i in range(problem.bricks - 1, -1, -1):
        number = row_of(&stages[i].moves, linked_move(link))[LINK]
        if number:
            if not list_steps(brick, problem, i, &steps):
                return False
            memcpy(h + i * brick.width, row_of(&steps, number) + KEY, 8 * brick.width)
            brick.space.top = steps.rows
        link = stages[i].links[linked_state(link)]
    return True


cdef inline int64_t magnitude(int64_t value) noexcept nogil:
    return max(value, -value)
