"""Samples of influence on a GPU. The few that are too large for a thread are drawn on the CPU."""

from __future__ import annotations

from dataclasses import replace

import cupy
import numpy as np

from gpusub.backends.base import Backend
from gpusub.backends.cuda.device import Device
from gpusub.backends.layout import Struct, cascade_arrays, pool_struct
from gpusub.model.cascade import Pool, Samples
from gpusub.model.ragged import spans, starts_from


def _uploaded(device: Device, pool: Pool) -> Struct:
    """The network's arrays stay for as long as it lives."""
    placed = device.kept_for(pool.cascade, dict[str, cupy.ndarray])
    arrays = cascade_arrays(replace(pool, shown=None))
    for name, array in arrays.items():
        if array is not None and name not in placed:
            own = cupy.asarray(array)
            cupy.cuda.get_current_stream().synchronize()  # another thread may use it at once, on its own stream
            placed[name] = own
    shown = None if pool.shown is None else cupy.asarray(pool.shown)
    return pool_struct(
        pool, {name: None if one is None else placed[name] for name, one in arrays.items()} | {"shown": shown}
    )


def drawn_on(device: Device, host: Backend, pool: Pool, numbers: range) -> Samples:
    launch, struct = device.launcher(), _uploaded(device, pool)
    keys, lone, totals = (
        cupy.empty(len(numbers), np.int64),
        cupy.zeros(pool.cascade.n, np.int64),
        cupy.zeros(2, np.int64),
    )
    outputs = {"keys": keys, "lone": lone, "totals": totals}
    launch.threads("size_samples", len(numbers), pool=struct, first=numbers.start, count=len(numbers), **outputs)
    count, visits = totals.get().tolist()
    places, sizes = np.divmod(np.sort(keys[:count].get()), 2**32)
    samples, is_large = numbers.start + places, sizes == 0
    # Whole, since which of them are listed must be known here.
    large = host.samples(replace(pool, shown=None), samples[is_large])
    owners, nodes, alone = np.arange(len(large.sizes)).repeat(large.sizes), large.members, lone.get()
    sizes[is_large] = large.sizes
    if pool.shown is not None:
        owners, nodes = owners[pool.shown[nodes]], nodes[pool.shown[nodes]]
        shown_sizes = np.bincount(owners, minlength=len(large.sizes))
        alone += np.bincount(nodes[shown_sizes[owners] == 1], minlength=pool.cascade.n)
        nodes, sizes[is_large] = nodes[shown_sizes[owners] > 1], shown_sizes * (shown_sizes > 1)
    starts = starts_from(sizes)
    members, small = cupy.empty(starts[-1], np.int32), np.flatnonzero(~is_large)
    given = {"samples": cupy.asarray(samples[small]), "starts": cupy.asarray(starts[small]), "members": members}
    launch.threads("write_samples", len(small), pool=struct, count=len(small), **given)
    (on_host := members.get())[spans(starts[:-1][is_large], sizes[is_large])[0]] = nodes
    return Samples(sizes[sizes > 0].astype(np.int32), on_host, alone, visits + large.visits)
