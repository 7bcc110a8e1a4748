"""What one brick can do by the Graver basis of the bottom block: enter its bounds, reach its optimum, list its steps.

All three rest on one fact. The difference of two solutions of a brick's rows is a sum of Graver elements ("moves") that
agree with it in sign. So every part of that sum stays within the bounds, and for a separable convex cost the whole
costs at least as much as its parts do one by one.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy, memset

from subtreecover._core.base.budget cimport Budget, spend
from subtreecover._core.treefold.state_table cimport COST, KEY, LINK, Table, Workspace, row_of, sort_rows


cdef inline int64_t excess(int64_t value, int64_t lower, int64_t upper) noexcept nogil:
    return max(lower - value, value - upper, 0)


cdef inline int64_t violation_along(
    const Move* move, int64_t length, const int64_t* x, const int64_t* lower, const int64_t* upper
) noexcept nogil:
    cdef int64_t k, j, total = 0
    for k in range(move.size):
        j = move.columns[k]
        total += excess(x[j] + length * move.values[k], lower[j], upper[j])
    return total


cdef inline bint fits(const Move* move, const int64_t* step, const int64_t* low, const int64_t* high) noexcept nogil:
    cdef int64_t k, j, value
    for k in range(move.size):
        j = move.columns[k]
        value = move.values[k] + (step[j] if step != NULL else 0)
        if value < low[j] or value > high[j]:
            return False
    return True


cdef inline int64_t cost_after(BrickMoves brick, const Move* move, const int64_t* step) noexcept nogil:
    """What `move` adds to the cost of `step`, which is NULL for no step."""
    cdef int64_t k, j, total = 0
    for k in range(move.size):
        total += brick.slope[move.columns[k]] * move.values[k]
    if brick.curved:
        for k in range(move.size):
            j = move.columns[k]
            total += brick.curve[j] * move.values[k] * (move.values[k] + (2 * step[j] if step != NULL else 0))
    return total


cdef inline void find_blocked(
    const int64_t* low, const int64_t* high, int64_t width, uint64_t* at_top, uint64_t* at_bottom
) noexcept nogil:
    cdef int64_t j
    at_top[0] = at_bottom[0] = 0
    for j in range(min(width, 64)):
        at_top[0] |= <uint64_t>(high[j] == 0) << j
        at_bottom[0] |= <uint64_t>(low[j] == 0) << j


@cython.final
cdef class BrickMoves:
    """The moves ±`graver`. `rows` holds the rows of all upper levels, top first, which give a step its image."""

    def __init__(self, graver, const int64_t[:, ::1] rows, Workspace space):
        signed = np.vstack([graver, -graver])
        owners, support = np.nonzero(signed)
        cdef int64_t[::1] columns = np.r_[support, 0].astype(np.int64)
        cdef int64_t[::1] values = np.r_[signed[owners, support], 0].astype(np.int64)
        cdef int64_t[::1] starts = np.searchsorted(owners, np.arange(len(signed) + 1)).astype(np.int64)
        cdef int64_t[::1] moves = np.zeros((len(signed) + 1) * sizeof(Move) // 8 + 1, dtype=np.int64)
        cdef int64_t[::1] usable = np.zeros(len(signed) + 1, dtype=np.int64)
        cdef int64_t[:, ::1] brick = np.zeros((7, max(rows.shape[0], rows.shape[1])), dtype=np.int64)
        cdef int64_t i, k
        cdef Move* move
        self.storage = columns, values, moves, usable, brick
        self.moves, self.usable = <Move*>&moves[0], &usable[0]
        self.count, self.width = signed.shape
        self.rows, self.space = rows, space
        self.slope, self.curve, self.low, self.high = &brick[0, 0], &brick[1, 0], &brick[2, 0], &brick[3, 0]
        self.true_low, self.true_high, self.trial = &brick[4, 0], &brick[5, 0], &brick[6, 0]
        for i in range(self.count):
            move = self.moves + i
            move.columns, move.values, move.size = &columns[starts[i]], &values[starts[i]], starts[i + 1] - starts[i]
            for k in range(move.size):
                if move.columns[k] < 64:
                    move.rising |= <uint64_t>(move.values[k] > 0) << move.columns[k]
                    move.falling |= <uint64_t>(move.values[k] < 0) << move.columns[k]

    def avoiding(self, const unsigned char[::1] is_fixed):
        """The numbers of the moves that change none of these columns."""
        numbers = np.empty(self.count, dtype=np.int64)
        cdef int64_t[::1] kept = numbers
        cdef int64_t i, k, found = 0
        with nogil:
            for i in range(self.count):
                for k in range(self.moves[i].size):
                    if is_fixed[self.moves[i].columns[k]]:
                        break
                else:
                    kept[found] = i
                    found += 1
        return numbers[:found].copy()

    def enter_bounds(self, int64_t[:, ::1] x, const int64_t[:, ::1] lower, const int64_t[:, ::1] upper, Budget budget):
        """Move each brick of `x` within its finite bounds. Return the first brick that stays outside, or -1."""
        cdef int64_t i, outside = -1
        self.budget = budget
        with nogil:
            for i in range(x.shape[0]):
                if not self.enter(&x[i, 0], &lower[i, 0], &upper[i, 0]):
                    outside = i
                    break
        return outside

    cdef bint enter(self, int64_t* x, const int64_t* lower, const int64_t* upper) noexcept nogil:
        """Augment until the distance to the bounds is least, and return whether it is 0."""
        cdef int64_t i, j, k, distance, before, after, further, length, gain, best_length = 0
        cdef const Move* move
        cdef const Move* best = NULL
        while True:
            distance = gain = 0
            for j in range(self.width):
                distance += excess(x[j], lower[j], upper[j])
            if distance == 0:
                return True
            for i in range(self.count):
                move = self.moves + i
                before = violation_along(move, 0, x, lower, upper)
                if before <= gain:
                    continue
                after, length = before, 0
                while after:
                    further = violation_along(move, max(2 * length, 1), x, lower, upper)
                    if further >= after:
                        break
                    after, length = further, max(2 * length, 1)
                if before - after > gain:
                    gain, best, best_length = before - after, move, length
                    if gain == distance:
                        break
            if gain == 0 or spend(self.budget, 4 * self.count):
                return False
            for k in range(best.size):
                x[best.columns[k]] += best_length * best.values[k]

    cdef bint descend(self, int64_t* x) noexcept nogil:
        """Take Graver-best steps until `x` is optimal, and keep the brick at hand in step with it."""
        cdef int64_t i, j, k, value, unit_cost, bend, length, best_length = 0
        cdef uint64_t at_top, at_bottom
        cdef double gain, best_gain
        cdef const Move* move
        cdef const Move* best
        while True:
            find_blocked(self.low, self.high, self.width, &at_top, &at_bottom)
            best, best_gain = NULL, 0
            for k in range(unblocked(self, at_top, at_bottom)):
                move = self.moves + self.usable[k]
                unit_cost = cost_after(self, move, NULL)
                if unit_cost >= 0:
                    continue
                length, bend = INT64_MAX, 0
                for i in range(move.size):
                    j, value = move.columns[i], move.values[i]
                    length = min(length, multiples(self.high[j] if value > 0 else -self.low[j], max(value, -value)))
                    bend += self.curve[j] * value * value
                if bend:  # the m-th unit of the step costs unit_cost + 2 (m - 1) bend
                    length = min(length, (-unit_cost - 1) // (2 * bend) + 1)
                gain = -<double>length * <double>(unit_cost + (length - 1) * bend)
                if gain > best_gain:
                    best, best_gain, best_length = move, gain, length
            if spend(self.budget, (self.count if self.shortlist == NULL else self.shortlisted) + self.width):
                return False
            if best == NULL:
                return True
            for k in range(best.size):
                j, value = best.columns[k], best_length * best.values[k]
                x[j] += value
                self.low[j] -= value
                self.high[j] -= value
                self.slope[j] += 2 * self.curve[j] * value

    cdef int64_t select(self, int64_t cap) noexcept nogil:
        """List as `usable` the moves that fit and cost at most `cap`, and count them.

        If no move has a negative cost, or `cap` is no limit, then a step within `cap` is a sum of these alone.
        """
        cdef const int64_t* low = self.true_low if self.windowed else self.low
        cdef const int64_t* high = self.true_high if self.windowed else self.high
        cdef uint64_t at_top, at_bottom
        cdef int64_t k, found = 0
        cdef const Move* move
        find_blocked(low, high, self.width, &at_top, &at_bottom)
        for k in range(unblocked(self, at_top, at_bottom)):
            move = self.moves + self.usable[k]
            if not fits(move, NULL, low, high):
                continue
            if cost_after(self, move, NULL) > cap:
                self.capped = True
            elif not self.windowed or fits(move, NULL, self.low, self.high):
                self.usable[found] = self.usable[k]
                found += 1
            else:
                self.walled = True
        return found

    cdef bint start_walk(self, int64_t usable, Table* steps) noexcept nogil:
        """Open a table of steps, with the step 0. A step's link is its number of moves."""
        memset(self.trial, 0, 8 * self.width)
        return self.space.open(steps, self.width, usable) and self.space.offer(steps, self.trial, 0, 0)

    cdef bint walk(self, int64_t usable, int64_t cap, int64_t radius, int64_t max_steps, Table* steps,
                   int64_t first) noexcept nogil:
        """Add usable moves to the steps from row `first` on, breadth first and within `cap`.

        The walk is `truncated` after the first step that is past `radius` moves or past `max_steps` rows.
        """
        cdef int64_t i = first, j, k, cost, known
        cdef const int64_t* step
        cdef const Move* move
        while i < steps.count:
            step = row_of(steps, i)
            for k in range(usable):
                move = self.moves + self.usable[k]
                if not fits(move, step + KEY, self.low, self.high):
                    if self.windowed and fits(move, step + KEY, self.true_low, self.true_high):
                        self.walled |= step[COST] + cost_after(self, move, step + KEY) <= cap
                        self.capped = True
                    continue
                cost = step[COST] + cost_after(self, move, step + KEY)
                if cost > cap:
                    self.capped = True
                    continue
                for j in range(self.width):
                    self.trial[j] = step[KEY + j]
                for j in range(move.size):
                    self.trial[move.columns[j]] += move.values[j]
                known = steps.count
                if not self.space.offer(steps, self.trial, cost, step[LINK] + 1):
                    return False
                if steps.count > known and (step[LINK] == radius or known >= max_steps):
                    self.truncated = True
                    return True
            if spend(self.budget, 4 * usable + 1):
                return False
            i += 1
        return True

    cdef bint approach(self, int64_t usable, int64_t cap, const int64_t* x, const double* target,
                       Table* steps) noexcept nogil:
        """Add the step within `cap` at which a greedy path from the brick's `x` towards `target` ends."""
        cdef int64_t j, k, column, cost = 0, length = 0
        cdef double remaining, closer, closest
        cdef const Move* move
        cdef const Move* best
        memset(self.trial, 0, 8 * self.width)
        while not spend(self.budget, 4 * usable):
            best, closest = NULL, 1e-6
            for k in range(usable):
                move, closer = self.moves + self.usable[k], 0
                for j in range(move.size):
                    column = move.columns[j]
                    remaining = target[column] - (x[column] + self.trial[column])
                    closer += move.values[j] * (2 * remaining - move.values[j])
                if closer > closest and fits(move, self.trial, self.low, self.high):
                    if cost + cost_after(self, move, self.trial) <= cap:
                        best, closest = move, closer
            if best == NULL:
                return self.space.offer(steps, self.trial, cost, length)
            cost, length = cost + cost_after(self, best, self.trial), length + 1
            for j in range(best.size):
                self.trial[best.columns[j]] += best.values[j]
        return False

    cdef bint add_multiples(self, int64_t usable, int64_t least, int64_t most, Table* steps) noexcept nogil:
        """Append `least` to `most` times each usable move, as far as it fits, to the topmost table."""
        cdef int64_t j, k, times, cost
        cdef int64_t* row
        cdef const Move* move
        for k in range(usable if least <= most else 0):
            move, cost, times = self.moves + self.usable[k], 0, 0
            memset(self.trial, 0, 8 * self.width)
            while times < most and fits(move, self.trial, self.low, self.high):
                cost += cost_after(self, move, self.trial)
                for j in range(move.size):
                    self.trial[move.columns[j]] += move.values[j]
                times += 1
                if times >= least:
                    row = self.space.take(self.width + KEY)
                    if row == NULL:
                        return False
                    row[COST], row[LINK] = cost, times
                    memcpy(row + KEY, self.trial, 8 * self.width)
                    steps.count += 1
        return True

    cdef bint project(self, const Table* steps, int64_t first_row, int64_t dims, Table* images) noexcept nogil:
        """The cheapest step for each image in `dims` rows, sorted by cost. A link is the step's number."""
        cdef int64_t i, j, row
        cdef const int64_t* step
        if not self.space.open(images, dims, steps.count):
            return False
        for i in range(steps.count):
            step = row_of(steps, i)
            for row in range(dims):
                self.trial[row] = 0
                for j in range(self.width):
                    self.trial[row] += self.rows[first_row + row, j] * step[KEY + j]
            if not self.space.offer(images, self.trial, step[COST], i):
                return False
        sort_rows(images.rows, images.count, dims + KEY)
        return not spend(self.budget, steps.count * (dims + 4))


cdef inline int64_t multiples(int64_t room, int64_t value) noexcept nogil:
    return room if value == 1 else room // value


cdef inline int64_t unblocked(BrickMoves brick, uint64_t at_top, uint64_t at_bottom) noexcept nogil:
    """List as `usable` the moves that push no variable against a bound that it stands at, and count them."""
    cdef int64_t i, k, found = 0
    cdef int64_t* usable = brick.usable
    cdef const Move* moves = brick.moves
    if brick.shortlist != NULL:
        for k in range(brick.shortlisted):
            usable[found] = i = brick.shortlist[k]
            found += ((moves[i].rising & at_top) | (moves[i].falling & at_bottom)) == 0
        return found
    for i in range(brick.count):
        usable[found] = i
        found += ((moves[i].rising & at_top) | (moves[i].falling & at_bottom)) == 0
    return found
