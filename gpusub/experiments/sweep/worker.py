"""Checks and computes a sweep's batches, in this process or on a cluster's worker."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from gpusub._errors import InputError
from gpusub._types import Progress
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.user.algorithm import Algorithm, spec_of
from gpusub.experiments.store.cell import LIMITS, Cell
from gpusub.experiments.store.curves import PackedHistory, curve_of
from gpusub.experiments.store.database import EVERY_RUN, Outcome
from gpusub.experiments.sweep.inputs import Inputs
from gpusub.model.control import Control
from gpusub.model.trace import Trace
from gpusub.objectives.influence import as_seen_by
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.references import has_references, references_in
from gpusub.solving.result import References, scored_in_each_run, traces_of
from gpusub.solving.scope import warn_if_flattered
from gpusub.solving.solve import execute

_PROBLEM = ["graph", "costs", "budget", "seed", "start", *LIMITS]


@dataclass
class Worker:
    inputs: Inputs
    machine: Machine
    runs: range
    users_algorithms: dict[str, Algorithm]
    _last: tuple[tuple[object, ...], Problem] | None = None
    _flattered: set[str] = field(default_factory=set)  # graphs, each of which needs one warning

    def spec(self, cell: Cell) -> AlgorithmSpec:
        return spec_of(self.users_algorithms[cell.algorithm] if cell.version else cell.algorithm)

    def _method(self, cell: Cell) -> Method:
        given = cell._asdict() | cell.extras()
        if cell.version:  # it has a mutation and a rate only so that tables can set it beside ours
            given |= {"algorithm": self.users_algorithms[cell.algorithm], "mutation": None, "rate": None}
        return Method.among(given)

    def prepared(self, cell: Cell, machine: Machine) -> tuple[Problem, Plan]:
        method, last = self._method(cell), self._last
        objective = self.inputs.objectives[cell.graph]
        key = (method.margin, cell.confidence(), *(getattr(cell, name) for name in _PROBLEM))
        try:
            if last is None or last[0] != key:
                objective, named = as_seen_by(method.algorithm, objective), self.inputs.arguments(cell)
                named |= {"runs": self.runs, "seed": cell.seed, "device": self.machine.device, "target": cell.target}
                last = self._last = key, Problem(objective, cell.given_budget(), **named, margin=method.margin)
            return last[1], make_plan(last[1], method, machine._replace(seconds=cell.time_limit or math.inf))
        except InputError as error:
            question = f"budget {cell.budget:g}" if cell.given_budget() is not None else f"target {cell.target}"
            raise InputError(f"{cell.graph}, {cell.title}, {question}: {error}") from None

    def references(self, cell: Cell, known: Collection[int]) -> Iterator[tuple[int, References]]:
        """For the runs that are not `known`, or once for EVERY_RUN where they share their costs."""
        if EVERY_RUN in known or set(self.runs) <= set(known):
            return
        problem = self.prepared(cell.plain_problem(), Machine())[0]
        if has_references(problem) and problem.instance.costs_differ_by_run:
            missing = [run for run in self.runs if run not in known]
            yield from zip(missing, references_in(problem, missing), strict=True)
        elif has_references(problem):
            yield EVERY_RUN, references_in(problem, self.runs[:1])[0]

    def compute(self, cell: Cell, runs: range, progress: Progress | None = None) -> Outcome:
        problem, plan = self.prepared(cell, self.machine._replace(runs_at_once=len(runs)))
        return self.outcome_of(cell, problem, replace(plan, runs=runs), Control(progress, cell.time_limit))

    def outcome_of(
        self, cell: Cell, problem: Problem, plan: Plan, control: Control, found: list[Trace] | None = None
    ) -> Outcome:
        result = execute(
            problem, plan, self.spec(cell), control, cell.refine_steps or cell.refine, found, may_miss=True
        )
        if cell.graph not in self._flattered and not result.samples:
            self._flattered |= {cell.graph} if warn_if_flattered(self.inputs.objectives[cell.graph], result) else set()
        rows, histories, findings = [], {}, list[tuple[int, str, float]]()
        for run, trace in zip(plan.runs, traces_of(result), strict=True):
            curve = curve_of(trace)
            findings += [(run, *pair) for pair in (trace.findings or {}).items()]
            rows.append((run, trace.values[-1].item(), trace.costs[-1].item(), int(trace.times[-1]), curve.tobytes()))
            histories[run] = PackedHistory.of(trace)
        n, scored = len(problem.whole.labels), scored_in_each_run(result).tolist()
        reached = [problem.target.is_reached_by(value) for _, value, *_ in rows] if problem.target else None
        how = result.lambda_, result.step, result.backend, result.seconds
        return Outcome(cell, n, *how, rows, scored, reached, histories, findings)
