"""The parents of a batch of runs in NumPy arrays: what an algorithm's array form is written on.

Random numbers do not depend on the state, so many offspring of each parent are drawn and judged at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from gpusub.algorithms.offspring import Offspring
from gpusub.algorithms.plan import Plan
from gpusub.backends.arrays.tracked_scorer import scorer_for
from gpusub.backends.ledger import Ledger, ledger_bytes
from gpusub.model.control import Pace
from gpusub.model.ragged import odd_ones, pair_keys, places_in_groups, spans
from gpusub.model.trace import Trace

_DRAWN_AT_ONCE = 2**15  # offspring whose arrays stay in the cache
_MATRIX_BYTES = 2**26
_FIRST_TURN = 4


class ParentArrays:
    """`f` and `c` hold each run's value and cost. `kept_f[run, slot]` is the value of an offspring kept for later."""

    _scored: np.ndarray | None = None

    def __init__(self, plan: Plan, runs: range, algorithm: Callable[[ParentArrays], None]) -> None:
        instance, tuning, is_delta = plan.instance, plan.backend.tuning, plan.scoring == "delta"
        items = (
            8 * instance.table.levels.shape[1]
            if instance.table
            else instance.sets.item_count
            if instance.sets
            else 8 * instance.n
        )
        tables = (24 * instance.n + 4 * items) * is_delta
        fitting = tuning.batch_bytes // (18 * instance.n + tables + ledger_bytes(plan, tuning))
        self.runs = runs = runs[: tuning.batch_runs or max(1, min(fitting, 4096))]
        self.schedule, self._task, self._algorithm, self._n = plan.schedule, plan, algorithm, instance.n
        costs, spent = instance.cost_rows(runs)
        self._scorer = scorer_for(instance, plan.backend, costs, len(runs), is_delta)
        self._ledger = Ledger(plan, runs, plan.first_values(runs), spent, tuning)
        self.f, self.c, self._written = (self._ledger.progress[name] for name in ("value", "cost", "journal_length"))
        self.kept_f, self.lowest = self._ledger.slots["value"], self._ledger.lowest
        self._numbers, self._time, self._until = np.array(runs), 0, 0
        self._drawn, self._drawn_from = np.zeros((1, len(runs), 0), np.int64), 0
        at_once = _DRAWN_AT_ONCE * 16 // max(16, plan.mutation.most_flips)
        self._chunk = self._ahead = tuning.chunk or max(1, at_once // len(runs))
        if not is_delta or instance.needs_whole_subsets:
            self._chunk = max(1, min(self._chunk, _MATRIX_BYTES // (instance.n * len(runs))))
        # Looking ahead wastes evaluations, which a user's function must not be charged for.
        self._widest_window = self._chunk if instance.is_linear_coverage or is_delta else 1
        self._window, self.first_slice = min(16, self._widest_window), min(64, self._widest_window)
        if instance.start:
            self.c[:] = instance.start.costs_of(runs)
            self._commit(*np.nonzero(instance.start.bits[instance.start.rows(runs)]))
        self._lowest_bounds = plan.schedule.bounds()[self._ledger.progress["level"]]
        self._stop_at, self._is_running = plan.stop_at, self.f < plan.stop_at

    def run(self, pace: Pace) -> list[Trace]:
        self._pace = pace
        self._algorithm(self)
        self._ledger.progress["time"] = self._time
        return self._ledger.traces(self._scored)

    def bound(self, epoch: int) -> np.ndarray:
        """For each run. It is never below what the run's start costs."""
        return np.maximum(self._lowest_bounds, self.schedule.bound(epoch))

    def _chunks(self, epoch: int, ahead: int) -> Iterator[np.ndarray]:
        """The epoch's flips, as (flips, runs, times). There are no more once the search is to stop."""
        while self._time < self.schedule.epoch_end(epoch) and self._is_running.any():
            self._until = self._until if self._time < self._until else self._pace.next_stop(self._time)
            count = min(self._until, self.schedule.epoch_end(epoch), self._time + self._chunk) - self._time
            if count == 0:
                return
            if self._time >= self._drawn_from + self._drawn.shape[2]:
                times = np.arange(self._time, min(self._time + max(count, ahead), self.schedule.evaluations))
                self._drawn, self._drawn_from = self._draw(self._numbers[:, None], times), self._time
            yield (flips := self._drawn[:, :, self._time - self._drawn_from :][:, :, :count])
            self._time += flips.shape[2]

    def _draw(self, numbers: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._task.backend.host.draw(self._task.mutation, numbers, times)

    def _offspring(self, runs: np.ndarray, times: np.ndarray, flips: np.ndarray) -> Offspring:
        return Offspring(runs, times, flips, self._scorer.costs(runs, flips, self.c[runs]), self.f[runs])

    def generation(self, epoch: int) -> Iterator[Offspring]:
        """All the epoch's offspring of the parents, a chunk at a time, with their costs."""
        for drawn in self._chunks(epoch, self._ahead // 8):
            runs, times = np.flatnonzero(self._is_running), self._time + np.arange(drawn.shape[2])
            flips = (drawn if len(runs) == len(self.runs) else drawn[:, runs]).reshape(len(drawn), -1)
            yield self._offspring(runs.repeat(len(times)), np.tile(times, len(runs)), flips)

    def steps(self, epoch: int) -> Iterator[Offspring]:
        """A window of each run's next steps, with their costs. A run goes on after the one that it has `become`."""
        for drawn in self._chunks(epoch, self._ahead):
            count, flips = drawn.shape[2], drawn.reshape(len(drawn), -1)
            self._taken = np.zeros(len(self.runs), np.int64)
            while busy := np.count_nonzero(left := (count - self._taken) * self._is_running):
                steps, runs = spans(self._taken, np.minimum(self._window, left))
                self._taken, self._replaced = np.minimum(self._taken + self._window, count), 0
                y = self._offspring(runs, self._time + steps, flips.take(runs * count + steps, 1))
                if self._widest_window > 1 and self._task.mutation.kind != "plus":  # a copy would only end the window
                    y = y[(y.flips[0] < self._n) | (y.c > self.bound(epoch)[y.run])]
                yield y
                wider = min(self._window + 1 + self._window // 8, self._widest_window)
                self._window = max(1, self._window * 3 // 4) if 4 * self._replaced > 3 * busy else wider

    def evaluated(self, y: Offspring, among: np.ndarray, to_beat: np.ndarray) -> Offspring:
        """Those `among` them that match their parent and exceed `to_beat`. Only those that may do so are scored."""
        if (ceilings := self._scorer.ceilings(y.run, y.flips)) is not None:
            among = among & (ceilings >= 0) & (y.f + ceilings > to_beat)
        kept = among.nonzero()[0]
        if self._scorer.has_loose_ceilings and len(kept):
            ceilings = self._fresh_ceilings(y[kept])
            kept = kept[ceilings > to_beat[kept]]
        values = self._scorer.values(y.run[kept], y.flips.take(kept, 1), parents := y.f[kept])
        y.f[kept] = values
        return y[kept[(values >= parents) & (values > to_beat[kept])]]

    def noted(self, y: Offspring) -> Offspring:
        """Writes the rises among these into the history. Returns those that are made before their run has enough."""
        ledger, best = self._ledger, self._ledger.bests["value"]
        if not (y.f > best[y.run]).any():
            return y
        if (suffices := y.f >= self._stop_at).any():
            y = y.up_to_first(suffices)
            self._is_running[y.run[y.f >= self._stop_at]] = False
        rises, counts = y[y.f > y.best_before(y.f, best)], ledger.bests["rise_count"]
        places = counts[rises.run] + places_in_groups(rises.run)
        ledger.make_room_for_rises(int(places.max()) + 1)
        ledger.rises["evaluations"][rises.run, places], ledger.rises["value"][rises.run, places] = rises.t + 1, rises.f
        counts += np.bincount(rises.run, minlength=len(counts))
        np.maximum.at(best, rises.run, rises.f)
        return y

    def best(self, y: Offspring, needed: np.ndarray) -> Offspring:
        """Each run's offspring of the highest value, if that reaches what is `needed` in the run."""
        if (ceilings := self._scorer.ceilings(y.run, y.flips)) is not None:
            kept = np.flatnonzero(y.f + ceilings >= needed[y.run])
            y, ceilings = y[kept], y.f[kept] + ceilings[kept]
            if self._scorer.has_loose_ceilings:
                return self._highest(self._scored_by_turns(y, ceilings, needed), needed)
            exact = np.where((y.flips[1:2] == self._n).all(axis=0), ceilings, self.lowest)
            np.maximum.at(highest := needed.copy(), y.run, exact)
            may_rise = ceilings > y.best_before(exact, self._ledger.bests["value"])
            y = y[may_rise | (ceilings >= highest[y.run])]
        y.f = self._scorer.values(y.run, y.flips, y.f)
        return self._highest(y, needed)

    def _highest(self, y: Offspring, needed: np.ndarray) -> Offspring:
        y, needed = self.noted(y), needed.copy()
        np.maximum.at(needed, y.run, y.f)
        return y[y.f == needed[y.run]]

    def _fresh_ceilings(self, y: Offspring) -> np.ndarray:
        """On the values themselves."""
        self._scorer.refresh(y.run, y.flips)
        return y.f + self._scorer.ceilings(y.run, y.flips)

    def _scored_by_turns(self, y: Offspring, ceilings: np.ndarray, needed: np.ndarray) -> Offspring:
        """The early ones raise what the later ones need."""
        values, waiting, count = np.full(len(y), self.lowest), np.arange(len(y)), _FIRST_TURN
        needs = needed[y.run]
        while len(waiting):
            is_due = places_in_groups(y.run[waiting]) < count
            due = waiting[is_due]
            due = due[self._fresh_ceilings(y[due]) >= needs[due]]
            values[due] = self._scorer.values(y.run[due], y.flips.take(due, 1), y.f[due])
            needs = y.best_before(values, needed)
            waiting, count = waiting[~is_due & (ceilings[waiting] >= needs[waiting])], 4 * count
        y.f = values
        return y

    def keep(self, y: Offspring, slots: np.ndarray | int) -> None:
        """An offspring is kept as its time, from which its flips can be drawn again, and the journal's length."""
        for name, values in {"value": y.f, "cost": y.c, "time": y.t, "anchor": self._written[y.run]}.items():
            self._ledger.slots[name][y.run, slots] = values

    def become(self, y: Offspring) -> None:
        """These steps, at most one for each run, replace their parents."""
        if len(y) == 0:
            return
        self.f[y.run], self.c[y.run], self._taken[y.run], self._replaced = y.f, y.c, y.t - self._time + 1, len(y)
        offspring, which = np.nonzero(self._n > y.flips.T)
        self._commit(y.run[offspring], y.flips[which, offspring])

    def adopt(self, slot: int, where: np.ndarray) -> None:
        """In these runs the offspring kept in the slot replaces the parent. The slot is then empty in all."""
        runs, kept = np.flatnonzero(where), self._ledger.slots[where, slot]
        self.kept_f[:, slot] = self.lowest
        if len(runs):
            flips = self._kept_flips(runs, slot)
            which, own = np.nonzero(flips < self._n)
            places, since = spans(kept["anchor"], self._written[runs] - kept["anchor"])
            path = np.append(self._ledger.journal[runs[since], places], flips[which, own])
            difference = odd_ones(pair_keys(runs[np.append(since, own)], path))
            self.f[runs], self.c[runs] = kept["value"], kept["cost"]
            self._commit(difference >> 32, difference & 0xFFFFFFFF)

    def _kept_flips(self, runs: np.ndarray, slot: int) -> np.ndarray:
        return self._draw(self._numbers[runs], self._ledger.slots["time"][runs, slot])

    def _commit(self, runs: np.ndarray, elements: np.ndarray) -> None:
        """`runs` is in rising order."""
        if len(runs):
            self._scorer.commit(runs, elements)
            places = self._written[runs] + places_in_groups(runs)
            self._ledger.journal[runs, places] = elements
            self._written += np.bincount(runs, minlength=len(self.runs))
            self._ledger.make_room()

    def record(self, epoch: int) -> None:
        """The parents are the solutions for this epoch's bound."""
        for name in ("value", "cost", "journal_length"):
            self._ledger.checkpoints[name][:, epoch] = self._ledger.progress[name]
        self._ledger.progress["epoch"] = epoch + 1
