"""One run's independent pools of samples: one to select on, and fresh ones in each round to check what was selected."""

from __future__ import annotations

import hashlib
from collections.abc import Callable

import numpy as np

from gpusub.backends.base import Backend
from gpusub.backends.sampling import pieces_of
from gpusub.model.cascade import Pool, Samples
from gpusub.model.set_system import SetSystem
from gpusub.objectives.spread import Spread

_SELECTING = 0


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
        self._kept, self.size = list[Samples](), 0
        self.should_stop: Callable[[], bool] = bool

    def _drawn(self, stream: int, shown: np.ndarray, numbers: range, before: list[Samples]) -> Samples:
        pieces, pool = before.copy(), Pool(self._cascade, self._seed, stream, True, shown)
        for _, piece in pieces_of(pool, numbers, self._backend):
            if pieces:  # one array of counts is enough
                pieces[-1], piece = (
                    pieces[-1]._replace(lone=np.zeros((), np.int64)),
                    piece._replace(lone=piece.lone + pieces[-1].lone),
                )
            pieces.append(piece)
            if self.should_stop():
                raise OutOfTime
        return Samples.joined(pieces)

    def grow_to(self, size: int) -> None:
        self._kept, self.size = [self._drawn(_SELECTING, self._allowed, range(self.size, size), self._kept)], size

    @property
    def visits_each(self) -> float:
        """In a sample, on average. It measures the time that they take."""
        return self._kept[0].visits / self.size

    @property
    def entries_each(self) -> float:
        """Likewise, the memory."""
        return len(self._kept[0].members) / self.size

    def for_selecting(self) -> SetSystem:
        return _as_sets(self._kept[0])

    def fresh(self, nodes: np.ndarray) -> SetSystem:
        """As many samples that nothing has seen. They can score the subsets of these nodes."""
        shown = np.zeros(self._cascade.n, bool)
        shown[nodes] = True
        return _as_sets(self._drawn(next(self._streams), shown, range(self.size), []))
