"""Spreads a sweep's batches over Dask workers. They only compute: the coordinator alone writes the store."""

from __future__ import annotations

import itertools
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from gpusub._errors import InputError, whole_number
from gpusub._types import Axis
from gpusub.backends.cuda.probe import diagnose
from gpusub.experiments.grid import Cell, listed
from gpusub.experiments.store import Outcome
from gpusub.experiments.worker import Worker

try:
    import distributed
except ImportError:
    raise InputError(
        "Running on a cluster needs Dask. Run `pip install '.[cluster]'` in the gpusub checkout."
    ) from None

_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class _Luggage(distributed.WorkerPlugin):
    """Dask hands a plugin to each worker exactly once, also to those that join or restart later."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker


def _compute(luggage: str, cell: Cell, runs: range) -> Outcome:
    plugin: Any = distributed.get_worker().plugins[luggage]
    return plugin.worker.compute(cell, runs)


def gpu_names(gpus: Axis) -> list[str]:
    """What CUDA_VISIBLE_DEVICES must hold for each chosen GPU."""
    if (found := diagnose(None)).cause:
        raise InputError(f"No GPU can be used: {found.cause}. {found.cure}")
    count, visible = found.facts["devices"], os.environ.get("CUDA_VISIBLE_DEVICES")
    names = visible.split(",") if visible else [str(number) for number in range(count)]
    numbers = range(count) if gpus == "all" else listed(gpus, "GPUs")
    return [names[whole_number(number, "A GPU's number", 0, count - 1)] for number in numbers]


def _local_cluster(gpus: Axis) -> distributed.SpecCluster:
    options = _LOOPBACK | {"nthreads": 1, "memory_limit": 0}
    workers = {
        f"gpu-{name}": {"cls": distributed.Nanny, "options": options | {"env": {"CUDA_VISIBLE_DEVICES": name}}}
        for name in gpu_names(gpus)
    }
    scheduler = {"cls": distributed.Scheduler, "options": _LOOPBACK | {"port": 0, "dashboard": False}}
    return distributed.SpecCluster(workers, scheduler, silence_logs=40)


@contextmanager
def connected(client: distributed.Client | None, scheduler: str | None, gpus: Axis) -> Iterator[distributed.Client]:
    with ExitStack() as stack:
        if client is None:
            target = scheduler if gpus is None else stack.enter_context(_local_cluster(gpus))
            try:
                client = stack.enter_context(distributed.Client(target, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler} ({error}). Start one: dask scheduler."
                ) from None
        elif not isinstance(client, distributed.Client):
            raise InputError(
                f"client must be a dask.distributed.Client, not {client!r}. For an address use scheduler=."
            )
        yield client


def outcomes(client: distributed.Client, worker: Worker, batches: Iterator[tuple[Cell, range]]) -> Iterator[Outcome]:
    """In the order in which they finish. Few are under way at a time, so memory stays flat."""
    luggage = f"gpusub-{uuid.uuid4().hex}"
    client.register_plugin(_Luggage(worker), name=luggage)
    under_way = distributed.as_completed(loop=client.loop)
    try:
        while True:
            room = max(4, 3 * sum(client.nthreads().values())) - under_way.count()
            for cell, runs in itertools.islice(batches, max(room, 0)):
                under_way.add(client.submit(_compute, luggage, cell, runs, pure=False))
            if under_way.is_empty():
                return
            yield from (future.result() for future in under_way.next_batch())
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        raise InputError(
            f"The cluster gave up on a batch ({error!s:.200}). Check its logs and memory, then run the same command "
            "again: the finished batches are kept."
        ) from None
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel(list(under_way.futures))
            client.unregister_worker_plugin(luggage)
