"""One run's independent pools of samples: one to select on, and fresh ones in each round to check what was selected."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from gpusub.backends.base import Backend
from gpusub.backends.sampling import pieces_of
from gpusub.model.cascade import Pool, Samples
from gpusub.model.set_system import SetSystem
from gpusub.objectives.spread import Spread

_SELECTING, _PILOT = 0, 16  # a stream, and the samples that first show how large they are


class OutOfTime(Exception):
    """A pool was given up half drawn."""


def _as_sets(samples: Samples) -> SetSystem:
    """A subset's value is the number of samples that it meets."""
    return SetSystem.from_columns(samples.sizes, samples.members, len(samples.lone)).weighted(None, samples.lone)


class Pools:
    def __init__(self, spread: Spread, seed: int, run: int, allowed: np.ndarray, backend: Backend) -> None:
        self._cascade, self._allowed, self._backend = spread.cascade, allowed, backend
        self._seed = int.from_bytes(hashlib.sha256(f"{spread.seed} {seed} {run}".encode()).digest()[:8])
        self._streams = iter(range(_SELECTING + 1, 2**32))
        self.should_stop: Callable[[], bool] = bool
        self._kept, self.size = Samples.joined(self._pieces(_SELECTING, allowed, range(_PILOT))), _PILOT

    def _pieces(self, stream: int, shown: np.ndarray, numbers: range) -> Iterator[Samples]:
        for _, piece in pieces_of(Pool(self._cascade, self._seed, stream, True, shown), numbers, self._backend):
            if self.should_stop():
                raise OutOfTime
            yield piece

    def grow_to(self, size: int) -> None:
        more = self._pieces(_SELECTING, self._allowed, range(self.size, size))
        self._kept, self.size = Samples.joined(itertools.chain([self._kept], more)), size

    @property
    def visits_each(self) -> float:
        """In a sample, on average. It measures the time that they take."""
        return self._kept.visits / self.size

    @property
    def entries_each(self) -> float:
        """Likewise, the memory."""
        return len(self._kept.members) / self.size

    def for_selecting(self) -> SetSystem:
        return _as_sets(self._kept)

    def fresh(self, nodes: np.ndarray) -> SetSystem:
        """As many samples that nothing has seen. They can score the subsets of these nodes."""
        shown = np.zeros(self._cascade.n, bool)
        shown[nodes] = True
        return _as_sets(Samples.joined(self._pieces(next(self._streams), shown, range(self.size))))
