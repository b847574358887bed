"""The engine's loops: batches of runs with a single parent or with a population, and greedy."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub.backends.cpu.extension import kernels
from gpusub.backends.cpu.states import States
from gpusub.backends.layout import Struct, mutation_struct, set_struct
from gpusub.backends.ledger import ledger_bytes
from gpusub.backends.state import BatchState, run_bytes
from gpusub.model import thinning
from gpusub.model.control import Pace, in_threads
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.trace import History, Trace
from gpusub.model.tuning import Tuning

_GREEDY_SLICE = 0.02
_RUNS_IN_STEP = 256  # with a user's function, so that a time limit leaves each of them something


def _hint_scale(spec: SearchSpec, costs: np.ndarray) -> dict[str, int]:
    """Shifts that fit nearly all values and every affordable cost into a hint (see kernels/cpu/simd/window.hpp)."""
    usual_value, dearest = 2**62, int(costs.max())  # the kernel finds out where gains are not known beforehand
    if sets := spec.instance.sets:
        usual_value = int(np.quantile(np.abs(sets.alone[:: 1 + sets.n // 2048]), 0.97, method="lower"))
    if dearest > spec.schedule.budget:
        dearest = int(costs.max(where=costs <= spec.schedule.budget, initial=0))
    cost_shift = max(0, dearest.bit_length() - 7)
    return {
        "value_shift": max(0, usual_value.bit_length() - 8),
        "cost_shift": cost_shift,
        "steps_per_unit": min(max((1 << cost_shift + 16) // spec.schedule.step, 1), 2**20),
    }


def _own_bytes(spec: SearchSpec) -> int:
    """Thinning's boxes grow about as the root of an epoch's length, until the kernel stops splitting them."""
    if thinning.is_thinned(spec):
        return 48 * spec.instance.n + min(128 * math.isqrt(spec.schedule.epoch_length), 2**26)
    return (4 if spec.instance.sets else 64) * spec.instance.n


def _first_slice(spec: SearchSpec, work: int) -> int:
    """Only for a set system is it known beforehand how long an offspring takes."""
    is_known = spec.instance.sets and not spec.instance.needs_whole_subsets
    return max(1, work // max(spec.mutation.most_flips, 8) ** 2) if is_known else 1


def _starts(spec: SearchSpec, runs: range, spent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each run's first elements, in a row that -1 fills up, and their cost."""
    start = spec.instance.start
    return (start.flips(runs), start.costs_of(runs)) if start else (np.zeros((len(runs), 0), np.int32), spent)


class CompiledSearch:
    def __init__(self, spec: SearchSpec, runs: range, states: States, tuning: Tuning, threads: int, level: str) -> None:
        sets, threads = spec.instance.sets, 1 if states.calls_python else threads
        layout = replace(spec, scoring="delta" if sets else "matrix")  # which says whether its arrays hold marginals
        fitting = tuning.batch_bytes // (run_bytes(layout) + ledger_bytes(spec, tuning) + _own_bytes(spec))
        rounds = min(_RUNS_IN_STEP if states.calls_python else 16, max(1, fitting // threads))
        self.runs = runs = runs[: tuning.batch_runs or min(rounds * threads, 4 * fitting + 1)]
        self.first_slice = _first_slice(spec, 2**25 // len(runs))
        self._states, self._tuning, self._turns = states, tuning, 1 if states.calls_python else -(-len(runs) // threads)
        self._state = state = BatchState(layout, runs, tuning, set_struct(sets), np)
        progress, self._scored, thinned = state.ledger.progress, None, None
        starts, progress["cost"] = _starts(spec, runs, progress["cost"])
        state.ledger.begin_at(spec.instance.keys(spec.first_values(runs)))
        if thinning.is_thinned(spec):
            self._scored = np.zeros((len(runs), spec.schedule.epochs + 1), np.int64)
            thinned = kernels.Thinning(self._scored, *thinning.interplay_of(spec.sets), thinning.DRAW_PRICE)
        has_large_epochs = spec.schedule.epoch_length >= 4 * (tuning.chunk or 2**15) * threads
        self._kernel = kernels.search(
            spec.rules,
            state.struct.bytes,
            states.objective,
            [states.constraint(row) for row in state.costs] * (len(runs) // len(state.costs)),
            starts,
            thinned,
            level,
            threads,
            chunk=tuning.chunk or (2**15 if sets else 2**9),  # the clock is read between two
            has_large_epochs=has_large_epochs,
            **_hint_scale(spec, states.most_saved(state.costs)),
        )

    def _call(self, until: int, stopping: bool) -> None:
        state = self._state
        self._kernel.advance(state.struct.bytes, until, stopping, self._tuning.longest_call, self._states.calls_python)
        if state.ledger.is_crowded():
            state.ledger.make_room()
            state.place_ledger()

    def run(self, pace: Pace) -> list[Trace]:
        ledger, reached = self._state.ledger, 0
        times, end = ledger.progress["time"], ledger.schedule.evaluations
        while (until := pace.next_stop(reached)) > reached:
            # A few runs get a long turn rather than all a short one, since each turn must refill the cache.
            if times.min() > 0 and until < end and not self._tuning.slice_length:
                until = min(end, int(times.min()) + (until - reached) * self._turns)
            self._call(until, False)
            reached = sum(times.tolist()) // len(self.runs)
        while ledger.progress["epoch"].min() <= ledger.schedule.epochs:
            self._call(0, True)
        return ledger.traces(self._scored, self._states.instance.values_of)


class CompiledPopulation:
    def __init__(self, spec: SearchSpec, runs: range, states: States, tuning: Tuning, threads: int, level: str) -> None:
        self.runs = runs = runs[: min(_RUNS_IN_STEP, 1 + 2**16 // spec.instance.n) if states.calls_python else threads]
        instance, self.first_slice = spec.instance, _first_slice(spec, 2**18)
        self._states, self._mutation, self._kernels = states, mutation_struct(spec.mutation), []
        self._evaluations = spec.schedule.evaluations
        shared = spec.rules, Struct("Schedule", **vars(spec.schedule)).bytes, self._mutation.bytes, level
        limits = instance.base, instance.reach, instance.key_to_reach(spec.stop_at)
        (costs, spent), values = instance.cost_rows(runs), spec.instance.keys(spec.first_values(runs)).tolist()
        for index, (start, cost) in enumerate(zip(*_starts(spec, runs, spent), strict=True)):
            kernel = kernels.population(*shared, runs[index], *limits, not instance.in_integers)
            add = partial(kernel.add, states.objective, states.constraint(costs[index % len(costs)]))
            if spec.rules == "eamc" and (start >= 0).any():  # it keeps the empty set too
                add(start[:0], int(spent[index]), int(spec.instance.keys(spec.empty_value)))
            add(start[start >= 0], int(cost), values[index])
            self._kernels.append(kernel)

    def run(self, pace: Pace) -> list[Trace]:
        time, traces, states = 0, [], self._states
        while (until := pace.next_stop(time)) > time:
            turns = [partial(kernel.advance, until, states.calls_python) for kernel in self._kernels]
            running = list[bool]()
            for side_by_side in [[turn] for turn in turns] if states.calls_python else [turns]:
                running += in_threads(side_by_side)
            time = until if any(running) else self._evaluations
        for made, front, journal, rises in (kernel.findings() for kernel in self._kernels):
            (costs, keys, ends), history = (
                front.reshape(-1, 3).T,
                History(rises[::2], states.instance.values_of(rises[1::2])),
            )
            times = np.full(len(costs), made)
            traces.append(Trace(costs, states.instance.values_of(keys), costs, times, ends, journal, history=history))
        return traces


class CompiledGreedy:
    def __init__(self, spec: SearchSpec, states: States, costs: np.ndarray, spent: int, takes_losses: bool) -> None:
        target = spec.instance.key_to_reach(spec.instance.target)
        aim = spec.instance.budget, target, takes_losses, int(spec.instance.keys(spec.empty_value)), spent
        self._states = states
        self._kernel = kernels.greedy(states.objective, states.constraint(costs), *aim, states.calls_python)
        single = self._kernel.best_single()
        self.best_single = (single[0], states.instance.values_of(single[1:2])[0], single[2]) if len(single) else None

    def advance(self) -> bool:
        return self._kernel.advance(0 if self._states.calls_python else _GREEDY_SLICE, self._states.calls_python)

    def columns(self) -> list[np.ndarray]:
        elements, keys, costs, evaluations = self._kernel.picks().reshape(-1, 4).T
        return [elements, self._states.instance.values_of(keys), costs, evaluations]
