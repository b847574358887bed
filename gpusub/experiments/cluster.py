"""Spreads a sweep's batches over Dask workers. They only compute: the coordinator alone writes the store."""

from __future__ import annotations

import asyncio
import itertools
import os
import uuid
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from gpusub._errors import InputError, whole_number
from gpusub._types import Axis
from gpusub.backends.break_even import FLEET_RUNS
from gpusub.backends.cuda.probe import diagnose
from gpusub.experiments.grid import listed
from gpusub.experiments.store import Outcome
from gpusub.experiments.together import Batch, computed_together
from gpusub.experiments.worker import Worker

try:
    import dask
    import distributed
except ImportError:
    raise InputError(
        "Running on a cluster needs Dask. Run `pip install '.[cluster]'` in the gpusub checkout."
    ) from None

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class _Luggage(distributed.WorkerPlugin):
    """Dask hands a plugin to each worker exactly once, also to those that join or restart later."""

    def __init__(self, worker: Worker) -> None:
        self.worker = worker


def _compute(luggage: str, batches: list[Batch], together: bool) -> list[Outcome]:
    plugin: Any = distributed.get_worker().plugins[luggage]
    worker: Worker = plugin.worker
    return list(computed_together(worker, batches)) if together else [worker.compute(*batch) for batch in batches]


def _groups(joint: list[Batch], workers: int) -> Iterator[list[Batch]]:
    """Each has enough runs to fill a GPU twice, unless a worker would then go without."""
    size, group, runs = min(2 * FLEET_RUNS, sum(len(runs) for _, runs in joint) / workers), [], 0
    for batch in joint:
        group.append(batch)
        if (runs := runs + len(batch[1])) >= size:
            yield group
            group, runs = [], 0
    if group:
        yield group


class _PinnedNanny(distributed.Nanny):
    """Its worker sees one GPU from its first moment.

    Dask sets a worker's own variables only after it has imported the main script, which may start CUDA. Those that it
    sets earlier go through this process's environment, so the nannies take turns.
    """

    def __init__(self, scheduler: str, gpu: str, turn: asyncio.Lock, name: str) -> None:
        super().__init__(
            scheduler,
            name=name,
            env={_VISIBLE: gpu},
            host=_LOOPBACK["host"],
            dashboard_address=_LOOPBACK["dashboard_address"],
            nthreads=1,
            memory_limit=0,
        )
        self._gpu, self._turn = gpu, turn

    async def instantiate(self) -> distributed.Status:
        async with self._turn:
            before, os.environ[_VISIBLE] = os.environ.get(_VISIBLE), self._gpu
            try:
                with dask.config.set({"distributed.worker.multiprocessing-method": "spawn"}):
                    return await super().instantiate()
            finally:
                del os.environ[_VISIBLE]
                os.environ.update({} if before is None else {_VISIBLE: before})


def gpu_names(gpus: Axis) -> list[str]:
    """What CUDA_VISIBLE_DEVICES must hold for each chosen GPU."""
    if (found := diagnose(None)).cause:
        raise InputError(f"No GPU can be used: {found.cause}. {found.cure}")
    count, visible = found.facts["devices"], os.environ.get(_VISIBLE)
    names = visible.split(",") if visible else [str(number) for number in range(count)]
    numbers = range(count) if gpus == "all" else listed(gpus, "GPUs")
    return [names[whole_number(number, "A GPU's number", 0, count - 1)] for number in numbers]


def _local_cluster(gpus: Axis) -> distributed.SpecCluster:
    turn = asyncio.Lock()
    workers = {f"gpu-{name}": {"cls": _PinnedNanny, "options": {"gpu": name, "turn": turn}} for name in gpu_names(gpus)}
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


def outcomes(
    client: distributed.Client, worker: Worker, joint: list[Batch], single: Iterator[Batch]
) -> Generator[Outcome, None, None]:
    """In the order in which they finish. Few are under way at a time, so memory stays flat."""
    luggage = f"gpusub-{uuid.uuid4().hex}"
    client.register_plugin(_Luggage(worker), name=luggage)
    groups = _groups(joint, max(1, len(client.nthreads())))
    tasks = itertools.chain(((group, True) for group in groups), (([batch], False) for batch in single))
    under_way = distributed.as_completed(loop=client.loop)
    try:
        while True:
            room = max(4, 3 * sum(client.nthreads().values())) - under_way.count()
            for batches, together in itertools.islice(tasks, max(room, 0)):
                under_way.add(client.submit(partial(_compute, luggage, batches, together), pure=False))
            if under_way.is_empty():
                return
            yield from (outcome for future in under_way.next_batch() for outcome in future.result())
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        raise InputError(
            f"The cluster gave up on a batch ({error!s:.200}). Check its logs and memory, then run the same command "
            "again: the finished batches are kept."
        ) from None
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel(list(under_way.futures))
            client.unregister_worker_plugin(luggage)
