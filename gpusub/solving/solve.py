"""`solve`: checks every argument, runs the algorithm, and puts the outcome into the user's numbers."""

from __future__ import annotations

import time
from dataclasses import replace

from gpusub._errors import Interrupted
from gpusub._types import Number, Progress, Selection
from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.refine import refine_all, refine_steps
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.task import Task
from gpusub.algorithms.theory import Guarantee
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.backends.pure.backend import Backend
from gpusub.model.control import Control
from gpusub.model.instance import UserFunction
from gpusub.model.philox import checked_seed, run_numbers
from gpusub.model.trace import Trace
from gpusub.objectives.base import Objective
from gpusub.objectives.costs import Costs
from gpusub.objectives.start import Start
from gpusub.solving.outcome import in_user_numbers, no_worse_than_the_start, only_the_included, with_everything_chosen
from gpusub.solving.problem import Problem
from gpusub.solving.request import Machine, Method, prepare
from gpusub.solving.result import Result
from gpusub.solving.sampling import seconds_to_save, suggest_thinning


def _beside_its_function(task: Task) -> Task:
    """The first call, which the search needs anyway, shows whether a function takes nothing but CuPy arrays."""
    if isinstance(function := task.instance.objective, UserFunction) and function.on_device is None:
        task.first_values(task.runs)
        if function.on_device and (gpu := task.backend.gpu()):
            return replace(task, backend=gpu)
    return task


def _search(problem: Problem, task: Task, method: Algorithm, control: Control) -> tuple[Task, list[Trace]]:
    """Also returns the task with the backend that did the work."""

    def attempt(backend: Backend) -> tuple[Task, list[Trace]]:
        placed = task if backend is task.backend else replace(task, backend=backend)
        if task.instance.n == 0:
            return placed, only_the_included(problem, placed)
        placed = _beside_its_function(placed) if method.loop else placed
        return placed, method.run(placed, control)

    return with_cpu_in_reserve(task.backend, attempt)


def execute(
    problem: Problem,
    task: Task,
    algorithm: str,
    control: Control,
    refine: bool | Number = False,
    found: list[Trace] | None = None,
) -> Result:
    """`found` holds the algorithm's traces, if it has already run."""
    method, instance = ALGORITHMS[algorithm], task.instance
    refining = refine_steps(refine, instance) > 0
    with control.deferring_ctrl_c():
        control.begin(0, 0.5 if refining else 1)
        task, traces = (task, found) if found else _search(problem, task, method, control)
        traces = no_worse_than_the_start(task, traces)
        if instance.n == 0 or (problem.everything_fits and instance.monotone):
            traces = with_everything_chosen(task, traces) if instance.n else traces
            guarantee = Guarantee(1.0, "the budget buys every element that may be chosen")
        else:
            guarantee = Guarantee(None, "the search was stopped early") if control.cut_short else method.guarantee(task)
            if refining:
                control.begin(0.5, 1)
                traces = refine_all(task, control, traces, refine)
        control.report(1)
        result = Result(
            algorithm=algorithm,
            backend=task.backend.name,
            scoring=task.scoring,
            seed=problem.seed,
            budget=problem.user_budget,
            step=float(problem.grid.numbers(task.schedule.step)) if method.has_epochs or method.uses_step else None,
            lambda_=task.schedule.epoch_length if method.has_epochs else None,
            seconds=time.perf_counter() - control.began,
            guarantee=guarantee,
            stopped_early=control.cut_short or control.interrupted,
            refined=refining,
            sampling=task.sampling,
            _labels=problem.whole.labels,
            _traces=[in_user_numbers(problem, trace) for trace in traces],
        )
    if control.interrupted:
        raise Interrupted(result)
    return result


def solve(
    objective: Objective,
    budget: float | None = None,
    costs: Costs = None,
    algorithm: str = "archive",
    evaluations: float | str | None = None,
    *,
    lambda_: float | None = None,
    runs: int = 1,
    first_run: int = 0,
    seed: int | None = None,
    step: float | None = None,
    mutation: str = "plus",
    rate: Number | None = None,
    sampling: str | None = None,
    include: Selection | None = None,
    exclude: Selection | None = None,
    start: Start = None,
    backend: str = "auto",
    scoring: str = "auto",
    threads: int | None = None,
    device: int | None = None,
    refine: bool | int = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Finds a subset of high value whose cost is within the budget. docs/api.md describes every argument.

    Ctrl-C raises `Interrupted`, whose `result` is the best so far.

    >>> import gpusub
    >>> sets = gpusub.Coverage.from_sets({"a": {1, 2}, "b": {2, 3}, "c": {3, 4, 5}})
    >>> result = gpusub.solve(sets, budget=2, evaluations=1000, seed=1)
    >>> result.value, result.selected, result.at(1).selected
    (5, ['a', 'c'], ['c'])
    """
    control = Control(progress, time_limit)
    problem = Problem(
        objective, budget, costs, run_numbers(first_run, runs), checked_seed(seed), include, exclude, start, device
    )
    method = Method(algorithm, evaluations, lambda_, step, mutation, rate, sampling)
    task = prepare(problem, method, Machine(backend, scoring, threads, device))
    if sampling is None:
        each = seconds_to_save(ALGORITHMS[algorithm], task, task.backend.name)
        suggest_thinning(min(each * len(task.runs) / task.backend.threads, control.limit))
    return execute(problem, task, algorithm, control, refine)
