"""Settings that adapt to the instance: draw near the last ones that worked."""

import math
import random
from collections.abc import Iterable

_EXPLORATION = 0.25  # the chance that a setting is drawn from its whole range
_DEVIATIONS_PER_RANGE = 8  # otherwise, it is normal about the last success, with this part of the range as deviation


class Settings:
    """The fields `names` of `tuning` are ranges of positive numbers, from which values are drawn on a log scale."""

    def __init__(self, rng: random.Random, tuning: object, names: Iterable[str]) -> None:
        self._rng = rng
        self._ranges = {name: tuple(map(math.log, getattr(tuning, name))) for name in names}
        self._good = self._last = {name: (low + high) / 2 for name, (low, high) in self._ranges.items()}

    def draw(self) -> dict[str, float]:
        self._last = {}
        for name, (low, high) in self._ranges.items():
            near = min(max(self._rng.gauss(self._good[name], (high - low) / _DEVIATIONS_PER_RANGE), low), high)
            self._last[name] = self._rng.uniform(low, high) if self._rng.random() < _EXPLORATION else near
        return {name: math.exp(value) for name, value in self._last.items()}

    def reward(self) -> None:
        self._good = self._last
