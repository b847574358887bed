"""What a backend is asked to do, and the interface through which it does it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from gpusub.model.mutation import Mutation
from gpusub.model.set_system import SetSystem
from gpusub.objectives.function import Function
from gpusub.solving.problem import Problem


@dataclass(frozen=True)
class Schedule:
    """See kernels/shared/batch.hpp."""

    archive: bool
    budget: int
    step: int
    epochs: int
    epoch_length: int
    evaluations: int

    def bound(self, epoch: int) -> int:
        return epoch * self.step if epoch < self.epochs else self.budget

    def epoch_end(self, epoch: int) -> int:
        return (epoch + self.archive) * self.epoch_length if epoch < self.epochs else self.evaluations

    def bounds(self) -> np.ndarray:
        return np.append(np.arange(self.epochs) * self.step, self.budget)

    def epoch_ends(self) -> np.ndarray:
        return np.append((np.arange(self.epochs) + self.archive) * self.epoch_length, self.evaluations)


@dataclass(frozen=True, eq=False)
class Trace:
    """One run's solutions, in the problem's integers. Checkpoint i serves budgets from bounds[i] up."""

    bounds: np.ndarray
    values: np.ndarray
    costs: np.ndarray
    times: np.ndarray
    ends: np.ndarray  # its solution is the elements that occur an odd number of times in journal[:ends[i]]
    journal: np.ndarray


@dataclass(frozen=True, eq=False)
class Task:
    problem: Problem
    schedule: Schedule
    mutation: Mutation
    scoring: str
    backend: Backend

    def subsets_for(self, function: Function, bits: np.ndarray) -> Any:
        return self.backend.on_device(bits) if function._wants_device_arrays else bits

    def values(self, bits: np.ndarray) -> np.ndarray:
        """The objective, in the search's own numbers, of each row of a host matrix that may be spoilt."""
        objective = self.problem.objective
        if isinstance(objective, Function):
            return objective._values(self.subsets_for(objective, bits))
        assert self.problem.sets is not None
        return self.backend.score(self.problem.sets, self.backend.pack(bits))[: len(bits)]

    def function_costs(self, bits: np.ndarray) -> np.ndarray:
        assert self.problem.cost_function is not None
        return self.problem.function_costs(self.subsets_for(self.problem.cost_function, bits))

    @cached_property
    def start_value(self) -> Any:
        sets = self.problem.sets
        return self.values(np.zeros((1, self.problem.n), bool))[0] if sets is None else sets.offset


class Search(Protocol):
    """A batch of runs under way."""

    runs: range
    first_slice: int  # a number of evaluations for each run that is surely quick

    def advance(self, until: int) -> int:
        """Takes the runs towards time `until`, and returns how far they are: the end only once all are there."""

    def finish(self) -> list[Trace]:
        """Closes the epochs that are left, with no more offspring, so that the best so far counts."""


class Backend(Protocol):
    name: str
    threads: int  # for work on the CPU

    def search(self, task: Task, runs: range) -> Search:
        """Starts as many of the first of these runs as suit its memory."""

    def pack(self, bits: np.ndarray) -> Any:
        """The tiles of a host bit matrix, as in Population."""

    def score(self, sets: SetSystem, tiles: Any) -> np.ndarray:
        """The integer values of all the individuals in the tiles, padding included."""

    def on_device(self, bits: np.ndarray) -> Any:
        """The array that a user's batched function gets."""
