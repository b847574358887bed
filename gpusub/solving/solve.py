"""`solve`: checks every argument, runs the algorithm, and puts the outcome into the user's numbers."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from gpusub._errors import InputError, Interrupted, one_of, real_number, whole_number
from gpusub.algorithms.algorithm import Algorithm
from gpusub.algorithms.refine import refine_all, refine_steps
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.theory import Guarantee
from gpusub.backends.choice import choose_backend
from gpusub.backends.task import Task
from gpusub.model.control import Control
from gpusub.model.mutation import MUTATIONS, Mutation
from gpusub.model.philox import checked_runs, checked_seed
from gpusub.model.trace import in_user_numbers, only_the_included, with_everything_chosen
from gpusub.objectives.base import Objective
from gpusub.solving.effort import settle_effort
from gpusub.solving.problem import Problem
from gpusub.solving.result import Result

SCORINGS = ("auto", "delta", "matrix")
_MOST_GPU_FLIPS = 1024  # a GPU thread holds an offspring's flips in its own memory


def _checked_scoring(scoring: Any, problem: Problem) -> str:
    if one_of(scoring, SCORINGS, "scoring") == "delta" and not problem.has_kernels:
        raise InputError("Delta scoring needs a built-in objective and linear costs. Use the scoring 'auto'.")
    return scoring if scoring != "auto" else "delta" if problem.has_kernels else "matrix"


def _checked_mutation(kind: Any, rate: Any, problem: Problem) -> Mutation:
    if rate is not None and real_number(rate, "The mutation rate", positive=True) > 1:
        raise InputError(f"The mutation rate is each bit's probability to flip. Give at most 1, not {rate}.")
    plus = one_of(kind, MUTATIONS, "mutation") == "plus"
    return Mutation(problem.seed, max(problem.n, 1), None if rate is None else float(rate), plus)


def _why_cpu_only(algorithm: Algorithm, problem: Problem, mutation: Mutation, backend: Any) -> str | None:
    functions = (problem.objective, problem.cost_function)
    if not algorithm.runs_on_gpu:
        return f"{algorithm.name} runs on the CPU only"
    if problem.has_kernels:
        too_many = mutation.most_flips > _MOST_GPU_FLIPS
        return f"this mutation rate can flip more than {_MOST_GPU_FLIPS} bits at once" if too_many else None
    if backend == "auto" and not any(getattr(function, "_wants_device_arrays", False) for function in functions):
        return "the function runs on the host"
    return None


def prepare(
    problem: Problem,
    algorithm: str,
    evaluations: Any = None,
    *,
    lambda_: Any = None,
    step: Any = None,
    mutation: str = "plus",
    rate: Any = None,
    backend: str = "auto",
    scoring: str = "auto",
    threads: Any = None,
    device: Any = None,
) -> Task:
    """Checks the settings without running anything."""
    method = ALGORITHMS[one_of(algorithm, ALGORITHMS, "algorithm")]
    if method.needs_kernels and not problem.has_kernels:
        raise InputError(f"{method.name!r} needs a built-in objective and linear costs. Use 'greedy' or 'archive'.")
    flips = _checked_mutation(mutation, rate, problem)
    if step is not None and not (method.has_epochs or method.uses_step) and lambda_ is None:
        real_number(step, "The step", positive=True)
        step = None  # it has no effect here, so it must not clash with the evaluations
    effort = settle_effort(problem, method.name, method.steps_per_cost, step, evaluations, lambda_)
    cpu_only = _why_cpu_only(method, problem, flips, backend if device is None else "cuda")
    chosen = choose_backend(backend, threads, device, cpu_only)
    return Task(problem, method.schedule(problem.budget, effort), flips, _checked_scoring(scoring, problem), chosen)


def execute(task: Task, algorithm: str, control: Control, refine: bool | int = False) -> Result:
    method, problem = ALGORITHMS[algorithm], task.problem
    refining = refine_steps(refine, problem) > 0
    with control.deferring_ctrl_c():
        control.begin(0, 0.5 if refining else 1)
        traces = method.run(task, control) if problem.n else only_the_included(problem)
        guarantee = Guarantee(None, "the search was stopped early")
        if problem.n == 0 or (problem.everything_fits and problem.objective.monotone):
            traces = with_everything_chosen(task, traces)
            guarantee = Guarantee(1.0, "the budget buys every element that may be chosen")
        else:
            guarantee = guarantee if control.cut_short else method.guarantee(task)
            if refining:
                control.begin(0.5, 1)
                traces = refine_all(task, control, traces, refine)
        control.report(1)
        traces = in_user_numbers(problem, traces)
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
            _labels=problem.whole._labels,
            _traces=traces,
        )
    if control.interrupted:
        raise Interrupted(result)
    return result


def solve(
    objective: Objective,
    budget: float | None = None,
    costs: Any = None,
    algorithm: str = "archive",
    evaluations: float | str | None = None,
    *,
    lambda_: float | None = None,
    runs: int = 1,
    first_run: int = 0,
    seed: int | None = None,
    step: float | None = None,
    mutation: str = "plus",
    rate: float | None = None,
    include: Any = None,
    exclude: Any = None,
    backend: str = "auto",
    scoring: str = "auto",
    threads: int | None = None,
    device: int | None = None,
    refine: bool | int = False,
    time_limit: float | None = None,
    progress: Callable[[float], None] | None = None,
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
    first = whole_number(first_run, "The first run", 0, 2**31 - 8)
    numbers = range(first, first + checked_runs(runs))
    task = prepare(
        Problem(objective, budget, costs, numbers, checked_seed(seed), include, exclude),
        algorithm,
        evaluations,
        lambda_=lambda_,
        step=step,
        mutation=mutation,
        rate=rate,
        backend=backend,
        scoring=scoring,
        threads=threads,
        device=device,
    )
    return execute(task, algorithm, control, refine)
