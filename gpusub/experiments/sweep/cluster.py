"""Spreads a sweep's batches over Dask workers. They only compute: the coordinator alone writes the store."""

from __future__ import annotations

import asyncio
import itertools
import logging
import os
import pickle
import pkgutil
import queue
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from operator import methodcaller

from gpusub._errors import InputError, tell, whole_number
from gpusub._types import Axis
from gpusub.backends.break_even import FLEET_RUNS
from gpusub.backends.cuda.probe import diagnose
from gpusub.experiments.store.database import Outcome
from gpusub.experiments.sweep.axes import listed
from gpusub.experiments.sweep.payload import RELEASE, WorkerPayload
from gpusub.experiments.sweep.together import CellRuns
from gpusub.experiments.sweep.worker import Worker

try:
    import dask
    import distributed
except ImportError:
    raise InputError(
        "Running on a cluster needs Dask. Run `pip install '.[cluster]'` in the gpusub checkout."
    ) from None

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
_CURE = "Check its logs and memory, then run the same command again: the finished batches are kept."
_SECONDS_BETWEEN_LOOKS, _FIRST_NOTE_SECONDS, _SECONDS_BETWEEN_NOTES = 1, 2, 300


def _groups(joint: list[CellRuns], workers: int) -> Iterator[list[CellRuns]]:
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


def _close_quietly(client: distributed.Client) -> None:
    """One that has lost its scheduler logs a traceback."""
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL):
        client.close()


@contextmanager
def connected(client: distributed.Client | None, scheduler: str | None, gpus: Axis) -> Iterator[distributed.Client]:
    with ExitStack() as stack:
        if client is None:
            target = scheduler if gpus is None else stack.enter_context(_local_cluster(gpus))
            try:
                stack.callback(_close_quietly, client := distributed.Client(target, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler} ({error}). Start one: dask scheduler."
                ) from None
        elif not isinstance(client, distributed.Client):
            raise InputError(
                f"client must be a dask.distributed.Client, not {client!r}. For an address use scheduler=."
            )
        yield client


class _Crew:
    """Looks at each worker as it joins, and says so while there is none."""

    def __init__(self, client: distributed.Client) -> None:
        self._client, self._checked, self._next_note = client, set[str](), time.monotonic() + _FIRST_NOTE_SECONDS

    def threads(self) -> dict[str, int]:
        """By worker."""
        try:
            threads, now = self._client.nthreads(), time.monotonic()
        except (OSError, AttributeError):  # a client that has lost its scheduler holds None in its place
            raise InputError(f"The scheduler no longer answers. {_CURE}") from None
        if new := sorted(threads.keys() - self._checked):
            self._check(new)
        if threads:
            self._next_note = now + _FIRST_NOTE_SECONDS
        elif now >= self._next_note:
            address, self._next_note = self._client.scheduler.address, now + _SECONDS_BETWEEN_NOTES
            tell(f"The scheduler has no workers, so the sweep is waiting. Start one with `dask worker {address}`.")
        return threads

    def _check(self, addresses: list[str]) -> None:
        # A function of the standard library's, since a worker without gpusub could not even receive one of ours.
        name = f"{WorkerPayload.__module__}:RELEASE"
        answers = self._client.run(pkgutil.resolve_name, name, workers=addresses, on_error="return")
        for address, answer in answers.items():
            if isinstance(answer, str | ImportError | AttributeError) and answer != RELEASE:
                is_missing = isinstance(answer, ImportError) and "gpusub.experiments.sweep" not in str(answer)
                fault = f"lacks gpusub ({answer})" if is_missing else "has another release"
                raise InputError(
                    f"The worker {address} {fault}. Install this release of gpusub there with the extra `cluster`, "
                    "restart the worker, and run the same command again."
                )
        self._checked.update(addresses)


def _key(kind: str) -> str:
    return f"gpusub-{kind}-{uuid.uuid4().hex}"


def _packed(thing: object) -> bytes:
    from distributed.protocol.pickle import dumps  # unlike pickle's own, it takes a script's functions too

    try:
        return dumps(thing)
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        raise InputError(
            f"An objective, cost or algorithm cannot be sent to the workers ({error}). Run it here."
        ) from None


def outcomes(
    client: distributed.Client, worker: Worker, joint: list[CellRuns], single: Iterator[CellRuns]
) -> Generator[Outcome, None, None]:
    """In the order in which they finish. Few are under way at a time, so memory stays flat.

    All that the cluster holds is tasks, which it drops when this process ends, however it ends. The scheduler sees only
    bytes and the standard library, so it needs no gpusub.
    """
    crew, under_way, finished = _Crew(client), set[distributed.Future](), queue.SimpleQueue[distributed.Future]()
    groups = _groups(joint, max(1, len(crew.threads())))
    tasks = itertools.chain(((group, True) for group in groups), (([batch], False) for batch in single))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would be lost with its worker
        payload = client.submit(pickle.loads, pickle.dumps(WorkerPayload(_packed(worker))), key=_key("payload"))
    try:
        while True:
            room = max(4, 3 * sum(crew.threads().values())) - len(under_way)
            for task in itertools.islice(tasks, max(room, 0)):
                future = client.submit(methodcaller("compute", pickle.dumps(task), RELEASE), payload, key=_key("batch"))
                under_way.add(future)
                future.add_done_callback(finished.put)
            if not under_way:
                return
            with suppress(queue.Empty):  # it waits a moment at most, so that the workers stay in sight
                future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                if future.status == "error":
                    crew.threads()  # a worker that has just joined may be the cause
                if future.status == "lost":  # with its worker, and Dask is computing it again
                    future.add_done_callback(finished.put)
                else:
                    yield from future.result()
                    under_way.remove(future)
    except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
        reason = getattr(error, "reason", None) or f"{error!s:.200}"
        raise InputError(f"The cluster gave up on a batch ({reason}). {_CURE}") from None
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel([*under_way, payload])
