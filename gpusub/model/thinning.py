"""What thinned sampling needs to know about a job, on every backend. docs/methods.md has the method."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gpusub.model.integer_problem import SearchSpec
from gpusub.model.ragged import pair_keys, row_sums
from gpusub.model.set_system import SetSystem

SAMPLINGS = ("full", "thinned")
# Seeded answers depend on these three. Below either least, drawing every offspring is cheaper than thinning.
LEAST_EPOCH = {"lambda": 2**15, "archive": 2**17}
LEAST_PER_ELEMENT = 32  # evaluations in the whole run, which must pay for sorting the elements into classes
DRAW_PRICE = 64  # how many plain offspring cost as much as one candidate


class Interplay(NamedTuple):
    overlap: int  # no two elements share items of more weight, signs apart
    most_freed: int  # no element's removal gains more by the linear term


_INTERPLAYS: WeakKeyDictionary[SetSystem, Interplay] = WeakKeyDictionary()


def is_long_enough(spec: SearchSpec) -> bool:
    schedule = spec.schedule
    return (
        schedule.epoch_length >= LEAST_EPOCH[spec.rules] and schedule.evaluations >= LEAST_PER_ELEMENT * spec.instance.n
    )


def is_thinned(spec: SearchSpec) -> bool:
    return spec.sampling == "thinned" and is_long_enough(spec)


def _overlap(sets: SetSystem) -> int:
    weights, coverers = np.abs(sets.item_weights), np.diff(sets.column_start)
    if coverers.max(initial=0) > 2:
        sums = np.diff(sets.row_start) if sets.weights is None else row_sums(sets.row_start, weights[sets.row_items])
        return int(sums.max())
    places = sets.column_start[:-1][coverers == 2]  # as in a cut, where an item is an edge
    pairs, pair = np.unique(pair_keys(*sets.column_elements[[places, places + 1]]), return_inverse=True)
    shared = np.zeros(len(pairs), np.int64)
    np.add.at(shared, pair, weights[coverers == 2])
    return int(shared.max(initial=0))


def interplay_of(sets: SetSystem) -> Interplay:
    if sets not in _INTERPLAYS:  # every batch asks
        _INTERPLAYS[sets] = Interplay(_overlap(sets), 0 if sets.linear is None else -int(sets.linear.min()))
    return _INTERPLAYS[sets]
