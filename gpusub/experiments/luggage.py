"""What a cluster's worker is sent once for a sweep, and computes its batches with."""

from __future__ import annotations

import pickle
import threading

from gpusub._errors import InputError
from gpusub.experiments.store import Outcome
from gpusub.experiments.together import computed_together
from gpusub.experiments.worker import Worker


class Luggage:
    """It travels from worker to worker packed, and each unpacks it once."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._worker: Worker | None = None

    def __reduce__(self) -> tuple[type[Luggage], tuple[bytes]]:
        return Luggage, (self._packed,)

    def _unpacked(self) -> Worker:
        with self._lock:
            try:
                self._worker = self._worker or pickle.loads(self._packed)
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"A worker cannot load the sweep's objectives and costs ({error}). Install the same release of "
                    "gpusub there, and the modules that your functions come from."
                ) from None
            return self._worker

    def compute(self, task: bytes) -> list[Outcome]:
        """`task` is the pickle of some batches, and of whether a GPU is to compute them together."""
        worker, (batches, together) = self._unpacked(), pickle.loads(task)
        return list(computed_together(worker, batches)) if together else [worker.compute(*batch) for batch in batches]
