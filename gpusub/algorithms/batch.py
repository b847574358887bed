"""Both of the paper's algorithms in NumPy, vectorised across runs and across a window of offspring."""

from __future__ import annotations

import numpy as np

from gpusub.backends.cpu import extension
from gpusub.backends.layout import mutation_words, record
from gpusub.backends.ledger import Ledger, ledger_bytes
from gpusub.backends.pure.scorers import DeltaScorer, MatrixScorer
from gpusub.backends.task import Task, Trace
from gpusub.model.ragged import is_first_of_group, odd_ones, pair_keys, spans
from gpusub.model.tuning import TUNING

_DRAWN_AT_ONCE = 2**15  # offspring whose arrays stay in the cache
_MATRIX_BYTES = 2**26


def start_array_search(task: Task, runs: range) -> ArraySearch:
    n, sets = task.problem.n, task.problem.sets
    tables = 24 * n + 4 * sets.item_count if sets is not None and task.scoring == "delta" else 0
    fitting = TUNING.batch_bytes // (18 * n + tables + ledger_bytes(task))
    return ArraySearch(task, runs[: TUNING.batch_runs or max(1, min(fitting, 4096))])


class ArraySearch:
    """All the runs are in the same epoch, and at the same time whenever a method returns."""

    def __init__(self, task: Task, runs: range) -> None:
        self.task, self.schedule, self.runs = task, task.schedule, runs
        costs, spent = task.problem.cost_rows(runs)
        self.scorer = (DeltaScorer if task.scoring == "delta" else MatrixScorer)(task, costs, len(runs))
        self.ledger = Ledger(task, spent)
        self.value, self.cost = self.ledger.progress["value"], self.ledger.progress["cost"]
        self.journal_length = self.ledger.progress["journal_length"]
        self.all, self.numbers = np.arange(len(runs)), np.array(runs)
        self.time = self.epoch = 0
        self.drawn, self.drawn_from = np.zeros((1, len(runs), 0), np.int64), 0
        at_once = _DRAWN_AT_ONCE * 16 // max(16, task.mutation.most_flips)
        self.draw_ahead = TUNING.chunk or max(1, at_once // len(runs))
        self.chunk = self.draw_ahead
        if task.scoring != "delta":
            self.chunk = max(1, min(self.chunk, _MATRIX_BYTES // (task.problem.n * len(runs))))
        # Looking ahead wastes evaluations, which a user's function must not be charged for.
        self.widest_window = self.chunk if task.problem.has_kernels else 1
        self.window = min(16, self.widest_window)
        self.first_slice = min(self.chunk, 64) if task.problem.has_kernels else 1

    def advance(self, until: int) -> int:
        while self.time < until:
            end = min(until, self.schedule.epoch_end(self.epoch), self.time + self.chunk)
            if end == self.time:
                self._close_epoch()
                continue
            flips = self._flips_until(end)
            if self.schedule.archive:
                self._archive_steps(flips)
            else:
                self._lambda_offspring(flips)
            self.time += flips.shape[2]
        return self.time

    def finish(self) -> list[Trace]:
        while self.epoch <= self.schedule.epochs:
            self._close_epoch()
        self.ledger.progress["time"] = self.time
        return self.ledger.traces()

    def _draw(self, runs: np.ndarray, times: np.ndarray) -> np.ndarray:
        mutation = self.task.mutation
        if self.task.backend.name == "numpy-pure" or extension.kernels is None:
            return mutation.draw(runs, times)
        runs, times = np.broadcast_arrays(runs, times)
        flips, thresholds = np.empty((mutation.most_flips + 1, runs.size), np.int64), mutation.thresholds
        flips[0] = mutation.n
        rows = extension.kernels.draw_offspring(
            record(mutation_words(mutation, thresholds)), runs.ravel(), times.ravel(), flips
        )
        return flips[: max(rows, 1)].reshape(max(rows, 1), *runs.shape)

    def _flips_until(self, end: int) -> np.ndarray:
        """(flips, runs, times) from now until `end`, or as far as they have been drawn."""
        if self.time >= self.drawn_from + self.drawn.shape[2]:
            ahead = self.draw_ahead if self.schedule.archive else max(end - self.time, self.draw_ahead // 8)
            times = np.arange(self.time, min(self.time + ahead, self.schedule.evaluations))
            self.drawn, self.drawn_from = self._draw(self.numbers[:, None], times), self.time
        return self.drawn[:, :, self.time - self.drawn_from : end - self.drawn_from]

    def _commit(self, runs: np.ndarray, elements: np.ndarray) -> None:
        """`runs` is in rising order."""
        if len(runs):
            self.scorer.commit(runs, elements)
            places = self.journal_length[runs] + np.arange(len(runs)) - np.searchsorted(runs, runs)
            self.ledger.journal[runs, places] = elements
            self.journal_length += np.bincount(runs, minlength=len(self.all))
            self.ledger.make_room()

    def _keep(self, runs: np.ndarray, slots: np.ndarray | int, **fields: np.ndarray) -> None:
        for name, values in (fields | {"anchor": self.journal_length[runs]}).items():
            self.ledger.slots[name][runs, slots] = values

    def _lambda_offspring(self, drawn: np.ndarray) -> None:
        count = drawn.shape[2]
        flips, runs = drawn.reshape(len(drawn), -1), self.all.repeat(count)
        costs = self.scorer.costs(runs, flips, self.cost[runs])
        hopeful = np.flatnonzero(costs <= self.schedule.bound(self.epoch))
        flips, runs = flips.take(hopeful, 1), runs[hopeful]
        needed = np.maximum(self.value, self.ledger.slots["value"][:, 0])
        if (ceilings := self.scorer.ceilings(runs, flips)) is not None:
            ceilings += self.value[runs]
            exact = (flips[1:2] == self.scorer.n).all(axis=0)
            np.maximum.at(needed, runs[exact], ceilings[exact])
            kept = np.flatnonzero(ceilings >= needed[runs])
            hopeful, flips, runs = hopeful[kept], flips.take(kept, 1), runs[kept]
        values = self.scorer.values(runs, flips, self.value[runs])
        np.maximum.at(needed, runs, values)
        last_first = np.flatnonzero(values == needed[runs])[::-1]
        best = last_first[is_first_of_group(runs[last_first])]
        self._keep(runs[best], 0, value=values[best], cost=costs[hopeful[best]], time=self.time + hopeful[best] % count)

    def _archive_steps(self, drawn: np.ndarray) -> None:
        """Tests a window of steps against each parent, and goes on from the first that replaces it."""
        count = drawn.shape[2]
        flips, taken = drawn.reshape(len(drawn), -1), np.zeros(len(self.all), np.int64)
        while (taken < count).any():
            steps, runs = spans(taken, np.minimum(self.window, count - taken))
            taken = np.minimum(taken + self.window, count)
            changed, at = self._test_window(runs, flips.take(runs * count + steps, 1), self.time + steps)
            taken[changed] = at - self.time + 1
            if 4 * len(changed) > 3 * np.count_nonzero(is_first_of_group(runs)):
                self.window = max(1, self.window * 3 // 4)
            else:
                self.window = min(self.window + 1 + self.window // 8, self.widest_window)

    def _test_window(self, runs: np.ndarray, flips: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the runs whose parent was replaced, and when."""
        parent_values = self.value[runs]
        costs = self.scorer.costs(runs, flips, self.cost[runs])
        fits = costs <= self.schedule.bound(self.epoch)
        slots = np.minimum(-(-costs // self.schedule.step), self.schedule.epochs)
        to_beat = np.where(fits, self.ledger.lowest, self.ledger.slots["value"][runs, np.maximum(slots, 0)])
        hopeful = costs <= self.schedule.budget
        if self.task.problem.has_kernels:
            hopeful &= ~fits | (flips[0] < self.scorer.n)  # a copy of the parent changes nothing
        if (ceilings := self.scorer.ceilings(runs, flips)) is not None:
            hopeful &= (ceilings >= 0) & (parent_values + ceilings > to_beat)
        kept = np.flatnonzero(hopeful)
        values = np.full_like(parent_values, self.ledger.lowest)
        values[kept] = self.scorer.values(runs[kept], flips.take(kept, 1), parent_values[kept])
        good = np.flatnonzero((values >= parent_values) & (values > to_beat))

        accepted = good[fits[good]]
        accepted = accepted[is_first_of_group(runs[accepted])]
        cut_off = np.full(len(self.all), len(runs))
        cut_off[runs[accepted]] = accepted
        archived = good[good < cut_off[runs[good]]]
        if len(archived):
            places = pair_keys(runs[archived], slots[archived])
            order = np.lexsort((-values[archived], places))  # stable, so the earliest of equals comes first
            best = archived[order[is_first_of_group(places[order])]]
            self._keep(runs[best], slots[best], value=values[best], cost=costs[best], time=times[best])
        changed = runs[accepted]
        self.value[changed], self.cost[changed] = values[accepted], costs[accepted]
        offspring, which = np.nonzero(self.scorer.n > flips.take(accepted, 1).T)
        self._commit(changed[offspring], flips[which, accepted[offspring]])
        return changed, times[accepted]

    def _adopt(self, slots: np.ndarray) -> None:
        runs = np.flatnonzero(slots["value"] >= self.value)
        if len(runs) == 0:
            return
        slots = slots[runs]
        flips = self._draw(self.numbers[runs], slots["time"])
        which, own = np.nonzero(flips < self.scorer.n)
        places, since = spans(slots["anchor"], self.journal_length[runs] - slots["anchor"])
        path = np.append(self.ledger.journal[runs[since], places], flips[which, own])
        difference = odd_ones(pair_keys(runs[np.append(since, own)], path))
        self.value[runs], self.cost[runs] = slots["value"], slots["cost"]
        self._commit(difference >> 32, difference & 0xFFFFFFFF)

    def _close_epoch(self) -> None:
        if not self.schedule.archive:
            self._adopt(self.ledger.slots[:, 0])
            self.ledger.slots["value"] = self.ledger.lowest
        for name in ("value", "cost", "journal_length"):
            self.ledger.checkpoints[name][:, self.epoch] = self.ledger.progress[name]
        self.ledger.progress["epoch"] = self.epoch = self.epoch + 1
        if self.schedule.archive and self.epoch <= self.schedule.epochs:
            self._adopt(self.ledger.slots[:, self.epoch])
