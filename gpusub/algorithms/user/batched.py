"""A user's batched algorithm: it gets a `Parents` for many runs, which keeps the same books as a search."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.user.supervision import Supervisor, trace_of_best
from gpusub.backends.base import ParentStore
from gpusub.backends.cuda.arrays import on_host
from gpusub.model.control import Control
from gpusub.model.integer_problem import UserNumbers
from gpusub.model.mutation import Mutation
from gpusub.model.ragged import odd_flips, odd_ones
from gpusub.model.trace import History, Trace
from gpusub.model.user_run import Report
from gpusub.objectives.parents import Parents


class _Books:
    """Around the parents' store, which knows no budget and no groups. Its costs are in the user's numbers."""

    def __init__(self, store: ParentStore, plan: Plan, numbers: UserNumbers, report: Report) -> None:
        self._store, self._groups, self._evaluations = store, plan.instance.groups, plan.schedule.evaluations
        self._numbers, self._stop_at = numbers, plan.stop_at
        self.xp, self.gpu_number, self._report = store.xp, store.gpu_number, report
        self._count_groups()
        self._record, costs = store.scores()
        units = on_host(numbers.costs(costs)[0]).tolist()
        self.bests = list(zip(map(np.flatnonzero, on_host(store.bits())), units, strict=True))
        self.rises = [[(0, value)] for value in self._record.tolist()]
        self.spent, self.is_stopped = 0, self._all_have_enough()

    def _all_have_enough(self) -> bool:
        return self._stop_at < np.inf and bool((self._record >= self._stop_at).all())

    def draw(self, mutations: list[Mutation], first_time: int, count: int) -> Array:
        return self._store.draw(mutations, first_time, count)

    def bits(self) -> Array:
        return self._store.bits()

    def apply(self, flips: Array) -> None:
        self._store.apply(flips)
        self._count_groups()

    def _count_groups(self) -> None:
        if groups := self._groups:
            self._bits = self._store.bits()
            self._counts = np.array([groups.counts(row) for row in self._bits])

    def _judged(self, costs: Array, flips: Array) -> tuple[Array, Array]:
        units, numbers = self._numbers.costs(costs)
        if self._groups:
            runs, count, width = flips.shape
            owners, pairs = np.arange(runs).repeat(count), odd_flips(flips.reshape(runs * count, width))
            growth = self._groups.growth_of_surplus(self._bits, self._counts, owners, *pairs).reshape(runs, count)
            numbers[growth > -self._groups.surplus(self._counts)[:, None]] = np.inf
        return units, numbers

    def scores(self) -> tuple[Array, Array]:
        values, costs = self._store.scores()
        return values, self._judged(costs[:, None], np.zeros((len(costs), 1, 0), np.int32))[1][:, 0]

    def look(self) -> None:
        self.is_stopped |= self._report(self.spent, 0)

    def score(self, flips: Array) -> tuple[Array, Array]:
        self.look()
        if (count := flips.shape[1]) > self._evaluations - self.spent:
            raise InputError(
                f"The algorithm scores {count:,} more offspring after {self.spent:,} of its {self._evaluations:,} "
                "evaluations. Score at most parents.evaluations - parents.spent."
            )
        values, costs = self._store.score(flips)
        units, numbers = self._judged(costs, flips)
        is_better = (values > self._record[:, None]) & (numbers <= self._numbers.budget)
        if self._stop_at < np.inf:  # the runs go on in step, but each one's books close at its first that suffices
            suffices = is_better & (values >= self._stop_at)
            firsts = self.xp.where(suffices.any(axis=1), suffices.argmax(axis=1), count) if count else self._record
            is_better &= (self.xp.arange(count) <= firsts[:, None]) & (self._record < self._stop_at)[:, None]
        if is_better.any():
            self._keep(self.xp.where(is_better, values, self._record[:, None]), units, flips)
            self.is_stopped |= self._all_have_enough()
        self.spent += count
        return values, numbers

    def _keep(self, values: Array, units: Array, flips: Array) -> None:
        """No value is below its run's record. Only those that raise it leave the GPU."""
        each, places = self.xp.arange(len(values)), values.argmax(axis=1)
        record, self._record = self._record, values[each, places]
        runs = self.xp.asarray(np.flatnonzero(on_host(self._record > record)))
        found = map(on_host, (runs, self._store.bits()[runs], flips[runs, places[runs]], units[runs, places[runs]]))
        for run, bits, row, cost in zip(*found, strict=True):
            self.bests[run] = odd_ones(np.append(np.flatnonzero(bits), row[row >= 0])), int(cost)
        while True:  # each rise is the first of the best before the next
            tops = values[each, places]
            is_rise, times, own = map(on_host, (tops > record, places + (self.spent + 1), tops))
            for run in np.flatnonzero(is_rise):
                self.rises[run].append((times.item(run), own.item(run)))
            if not (width := times.max() - self.spent - 1):
                return
            values = self.xp.where(self.xp.arange(width) < places[:, None], values[:, :width], record[:, None])
            places = values.argmax(axis=1)


class SearchParents(Parents):
    """The `Parents` that `solve` and `sweep` hand to a batched algorithm."""

    _store: _Books

    def __init__(self, plan: Plan, report: Report) -> None:
        instance, numbers = plan.instance, plan.instance.numbers
        assert numbers is not None
        chance = instance.chance and replace(instance.chance, scale=None)
        unlimited = replace(instance, groups=None, start=None, cost_function=numbers.cost_function, chance=chance)
        start = instance.start.bits[instance.start.rows(plan.runs)] if instance.start else np.zeros((1, 0), bool)
        self._set_up(unlimited, plan.runs, plan.backend, start, plan.mutation.seed, numbers.values, None)
        with self._at_work():
            self._store = _Books(self._store, plan, numbers, report)
        self.budget, self.evaluations = numbers.budget, plan.schedule.evaluations

    @property
    def spent(self) -> int:
        """The evaluations of each run so far."""
        return self._store.spent

    def running(self) -> bool:
        self._store.look()
        return self.spent < self.evaluations and not self._store.is_stopped

    def _seed_for(self, given: int | None) -> int:
        if given not in (None, self._seed):
            raise InputError("These Parents have the seed of solve or sweep. Leave the seed out of mutate.")
        return self._seed

    def __reduce__(self) -> tuple[object, ...]:
        raise InputError("These Parents keep the books of a search, so they cannot be copied. Copy their bits.")


def _of_each_run(returned: object, runs: int) -> list[object]:
    if not isinstance(returned, Mapping):
        return [returned] * runs
    columns = {name: np.asarray(on_host(numbers)) for name, numbers in returned.items()}
    for name, column in columns.items():
        if column.shape not in ((), (runs,)):
            raise InputError(f"The algorithm returned shape {column.shape} as {name!r}. Return a number for each run.")
    return [{name: np.broadcast_to(one, runs)[run] for name, one in columns.items()} for run in range(runs)]


def run_batched(function: Callable[..., object], args: tuple[object, ...], plan: Plan, control: Control) -> list[Trace]:
    supervisor = Supervisor(plan, control)
    parents = SearchParents(plan, supervisor.reporter(len(plan.runs)))
    with plan.backend.current():
        returned = _of_each_run(supervisor.outcome(partial(function, parents, *args)), len(plan.runs))
    books = parents._store  # noqa: SLF001 (all without an underscore is public)
    return [
        trace_of_best(plan, books.spent, *best, History.of(sorted(rises)), own)
        for best, rises, own in zip(books.bests, books.rises, returned, strict=True)
    ]
