"""Checks and computes a sweep's batches, in this process or on a cluster's worker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub.backends.task import Task, Trace
from gpusub.experiments.grid import Cell
from gpusub.experiments.inputs import Inputs
from gpusub.experiments.store import Outcome
from gpusub.model.control import Control
from gpusub.solving.problem import Problem
from gpusub.solving.solve import execute, prepare

_CURVE_POINTS = 64


def _curve(trace: Trace) -> bytes:
    """Rows of (bound, evaluations, value). The first few are all kept, since there the curve bends most."""
    points = np.empty((len(trace.bounds), 3), "<f8")
    points[:, 0], points[:, 1], points[:, 2] = trace.bounds, trace.times, trace.values
    if len(points) > _CURVE_POINTS:
        points = points[np.unique(np.rint(np.linspace(0, 1, _CURVE_POINTS) ** 2 * (len(points) - 1)).astype(int))]
    return points.tobytes()


@dataclass
class Worker:
    inputs: Inputs
    how: dict[str, Any]  # backend, scoring, threads and device, which change no result
    _last: tuple[Any, Problem] | None = None

    def task(self, cell: Cell, runs: range, **instead: Any) -> Task:
        key, last = (cell.graph, cell.costs, cell.budget, cell.seed), self._last
        try:
            if last is None or last[0] != key:
                objective, costs = self.inputs.objectives[cell.graph], self.inputs.costs[cell.graph, cell.costs]
                last = self._last = key, Problem(objective, cell.budget, costs, range(1), cell.seed)
            settings: dict[str, Any] = {"lambda_": cell.lambda_, "step": cell.step, "mutation": cell.mutation}
            return prepare(last[1].for_runs(runs), cell.algorithm, cell.evaluations, **settings, **self.how | instead)
        except InputError as error:
            raise InputError(f"{cell.graph}, {cell.algorithm}, budget {cell.budget:g}: {error}") from None

    def compute(self, cell: Cell, runs: range, progress: Any = None) -> Outcome:
        control = Control(progress)
        task = self.task(cell, runs)
        result = execute(task, cell.algorithm, control, cell.refine)
        rows = [
            (run, trace.values[-1].item(), trace.costs[-1].item(), int(trace.times[-1]), _curve(trace))
            for run, trace in zip(runs, result._traces, strict=True)
        ]
        return Outcome(cell, task.problem.n, result.lambda_, result.step, result.backend, result.seconds, rows)
