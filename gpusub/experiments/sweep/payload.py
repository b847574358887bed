"""What a cluster's worker is sent once for a sweep, and computes its batches with."""

from __future__ import annotations

import hashlib
import pickle
import threading
from pathlib import Path

from gpusub._errors import InputError
from gpusub.experiments.store.database import Outcome
from gpusub.experiments.sweep.together import computed_together
from gpusub.experiments.sweep.worker import Worker


def _digest_of_the_source() -> str:
    """Two checkouts may differ under one version number."""
    package = Path(__file__).parents[2]
    files = sorted((path.relative_to(package).parts, path) for path in package.rglob("*.py"))
    texts = (path.read_text("utf-8") for parts, path in files if not any(part.startswith(".") for part in parts))
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:12]


RELEASE = _digest_of_the_source()


class WorkerPayload:
    """It travels from worker to worker packed, and each unpacks it once."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._worker: Worker | None = None

    def __reduce__(self) -> tuple[type[WorkerPayload], tuple[bytes]]:
        return WorkerPayload, (self._packed,)

    def _unpacked(self) -> Worker:
        with self._lock:
            try:
                self._worker = self._worker or pickle.loads(self._packed)
            except (ImportError, AttributeError) as error:
                raise InputError(
                    f"A worker cannot load the sweep's objectives, costs and algorithms ({error}). Install the same "
                    "release of gpusub there, and the modules that your functions come from."
                ) from None
            return self._worker

    def compute(self, task: bytes, release: str) -> list[Outcome]:
        """`task` is the pickle of some batches, and of whether a GPU is to compute them together."""
        if release != RELEASE:  # a worker can get a batch before the coordinator has looked at it
            raise InputError("A worker has another release of gpusub. Install this one there, and restart it.")
        worker, (batches, together) = self._unpacked(), pickle.loads(task)
        return list(computed_together(worker, batches)) if together else [worker.compute(*batch) for batch in batches]
