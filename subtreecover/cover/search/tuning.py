"""Settings that adapt to the instance: draw near the last ones that worked."""

import math
import random


class Settings:
    """Positive numbers, each with a range. A draw is log-uniform over the range, or close to the last success."""

    def __init__(self, rng: random.Random, **ranges: tuple[float, float]) -> None:
        self._rng = rng
        self._ranges = {name: (math.log(low), math.log(high)) for name, (low, high) in ranges.items()}
        self._good = self._last = {name: (low + high) / 2 for name, (low, high) in self._ranges.items()}

    def draw(self) -> dict[str, float]:
        self._last = {}
        for name, (low, high) in self._ranges.items():
            near = min(max(self._rng.gauss(self._good[name], (high - low) / 8), low), high)
            self._last[name] = self._rng.uniform(low, high) if self._rng.random() < 0.25 else near
        return {name: math.exp(value) for name, value in self._last.items()}

    def reward(self) -> None:
        self._good = self._last
