"""One round of the paper's algorithm: the step lengths, the best step of each length, and the best of those."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from subtreecover._core import step_sweep
from subtreecover.budget import Budget
from subtreecover.errors import LimitError
from subtreecover.treefold.bricks import Bricks
from subtreecover.treefold.integers import INFINITY, MAX_MAGNITUDE, Ints, largest, row_sums
from subtreecover.treefold.program import TreeFoldProgram


class Radius(NamedTuple):
    """Covers the steps that are sums of at most `whole` Graver elements of the bottom block, `brick` in any one brick."""

    whole: int
    brick: int


@dataclass(frozen=True)
class Step:
    """A change of x, and what it takes off the objective. `exhaustive` says that no change at all takes off more."""

    change: Ints
    length: int
    gain: int
    exhaustive: bool


class StepFinder:
    """Finds steps in a program in standard form.

    In the `auxiliary` program, x need only satisfy the bounds and the bottom rows, and the objective is the sum of the
    slack variables that make the other rows hold. They follow from x, so the dynamic program does not store them.
    """

    def __init__(self, program: TreeFoldProgram, bricks: Bricks, budget: Budget, auxiliary: bool = False) -> None:
        self.program, self.bricks, self.budget, self.auxiliary = program, bricks, budget, auxiliary
        self.group_end = self._at_group_ends([np.ones_like(b) for b in program.rhs[:-1]]).astype(np.uint8)

    def _at_group_ends(self, values: list[Ints]) -> Ints:
        """Lay out one value for each row of each upper group, on the line of the group's last brick."""
        parts = [np.zeros((self.program.num_bricks, level.shape[1]), dtype=np.int64) for level in values]
        for part, level, sizes in zip(parts, values, self.program.groups, strict=False):
            part[np.cumsum(sizes) - 1] = level
        return np.hstack(parts)

    def residual(self, x: Ints) -> Ints:
        """b - A x in the upper rows."""
        program = self.program
        levels = [
            b - row_sums(a, sizes, x) for a, sizes, b in zip(program.blocks, program.groups, program.rhs, strict=True)
        ]
        if sum(np.abs(level).sum(dtype=float) for level in levels) >= MAX_MAGNITUDE / 4:
            raise LimitError("the objective of the auxiliary program may overflow")
        return self._at_group_ends(levels[:-1])

    def _room(self, x: Ints) -> tuple[Ints, Ints]:
        lower, upper = self.program.lower, self.program.upper
        below = np.subtract(x, lower, out=np.full_like(x, INFINITY), where=lower > -INFINITY)
        return below, np.subtract(upper, x, out=np.full_like(x, INFINITY), where=upper < INFINITY)

    def _box(self, x: Ints, length: int, radius: int) -> tuple[Ints, Ints]:
        """Bounds on h. They reach one move past the radius, so that the kernel sees whether the radius cuts it off."""
        below, above = self._room(x)
        far = min((radius + 1) * self.bricks.reach, MAX_MAGNITUDE)
        return -np.minimum(below // length, far), np.minimum(above // length, far)

    def gamma(self, x: Ints, radius: int) -> list[int]:
        """Gamma of Lemma 2: each length at which some step of some brick meets a bound."""
        moves, box = self.bricks.moves, self._box(x, 1, radius)
        lengths = step_sweep.step_lengths(moves, *box, *self._room(x), radius, self.budget)
        if lengths is None:
            raise self.bricks.halted()
        return [int(length) for length in lengths]

    def of_length(self, x: Ints, length: int, radius: Radius) -> Step:
        """The best step `length * h`, by the dynamic program."""
        program = self.program
        low, high = self._box(x, length, radius.brick)
        span = np.maximum(-low, high)
        cost = np.zeros_like(x) if self.auxiliary else np.where(span, program.cost, 0)
        squares = None if self.auxiliary or program.quadratic is None else np.where(span, program.quadratic, 0)
        self._check_magnitudes(x, cost, squares, length * span.astype(float))
        slope = length * (cost if squares is None else cost + 2 * squares * x)
        curve = None if squares is None else length * squares * length
        # Q_h. A group's sum ends at 0, so a partial sum is also minus that of the rest, and one has half of the moves.
        share = radius.whole if self.auxiliary else radius.whole // 2
        limit = np.array([min(share * int(reach), MAX_MAGNITUDE) for reach in self.bricks.row_reach], dtype=np.int64)
        residual = self.residual(x) if self.auxiliary else None
        found = step_sweep.best_step(
            self.bricks.moves,
            slope,
            curve,
            low,
            high,
            self.group_end,
            limit,
            radius.brick,
            residual,
            length,
            self.budget,
        )
        self.budget.charge(20_000 + 20 * x.size)
        if found is None:
            raise self.bricks.halted()
        return Step(length * found[0], length, -found[1], found[2] and length == 1)

    def _check_magnitudes(self, x: Ints, cost: Ints, squares: Ints | None, span: np.ndarray) -> None:
        steepness = np.abs(cost) + (0 if squares is None else squares * (2.0 * np.abs(x) + 3 * span))
        sums = span.sum() * largest(self.bricks.rows)
        if max((steepness * span).sum(), sums, largest(x) + span.max()) >= MAX_MAGNITUDE / 2:
            raise LimitError("a step may overflow: its cost or one of its sums can reach 2^60")

    def longest(self, x: Ints, radius: Radius, length: int) -> Step:
        """The best step of the first of the lengths `length`, `length / 2`, ..., 1 at which one improves."""
        while not (step := self.of_length(x, length, radius)).gain and length > 1:
            length //= 2
        return step

    def best(self, x: Ints, radius: Radius, lengths: list[int]) -> Step:
        """The best step of length 1 or one of the increasing `lengths`."""
        best = latest = self.of_length(x, 1, radius)
        for length in lengths:
            # By convexity, what does not improve at one length does not at a greater one.
            if latest.exhaustive or not latest.gain:
                break
            if length > 1:
                latest = self.of_length(x, length, radius)
                best = latest if latest.gain > best.gain else best
        return best
