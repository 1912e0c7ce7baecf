"""Random numbers, keyed by seed, replicate, process and year.

No stream carries over from one draw to the next, so results do not depend on threads, workers or a
restart, and two scenarios with one seed meet the same weather.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm.processes.inputs import Floats


@dataclass(frozen=True)
class RandomStreams:
    seed: int
    replicate: int

    @lru_cache(maxsize=8)  # noqa: B019 (a RandomStreams is two integers)
    def normal(self, process: str, year: int) -> float:
        return float(self._generator(process, year).standard_normal())

    def uniform(self, process: str, year: int, shape: tuple[int, ...]) -> Floats:
        return self._generator(process, year).random(shape)

    def _generator(self, process: str, year: int) -> np.random.Generator:
        key = (self.replicate, zlib.crc32(process.encode()), year)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
