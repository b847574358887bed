"""`solve`: checks every argument, runs the algorithm, and puts the outcome into the user's numbers."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial

from gpusub._errors import Interrupted
from gpusub._types import Number, Progress, Selection
from gpusub._wording import with_scope
from gpusub.algorithms.greedy import greedy_trace
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.refine import refine_all, refine_steps
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import Guarantee
from gpusub.algorithms.user.algorithm import AnyAlgorithm
from gpusub.backends.base import Backend
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.model.control import Control
from gpusub.model.philox import checked_seed, run_numbers
from gpusub.model.trace import Trace
from gpusub.model.user_function import UserFunction
from gpusub.objectives.base import Objective
from gpusub.objectives.costs import Costs
from gpusub.objectives.forms import scope_of
from gpusub.objectives.groups import Membership, PerGroup
from gpusub.objectives.influence import as_seen_by
from gpusub.objectives.ioh_problems import IohProblem, as_objective
from gpusub.objectives.spread import SpreadForm
from gpusub.objectives.start import Start
from gpusub.solving.certifying import certified
from gpusub.solving.filling import filled_up
from gpusub.solving.loops import ON_A_GPU, placed_on, shortfall
from gpusub.solving.notes import (
    note_python_loop,
    note_unspent_budget,
    seconds_in_python,
    seconds_to_save,
    suggest_thinning,
)
from gpusub.solving.order import ordering_of
from gpusub.solving.outcome import (
    Answers,
    as_proven,
    in_user_numbers,
    meets_its_bound,
    no_worse_than_the_start,
    only_the_included,
    with_everything_chosen,
)
from gpusub.solving.planning import Machine, Method, in_one_form_everywhere, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.reaching import (
    budget_for_an_ea,
    check_reached,
    ending_at_the_target,
    scouting_run,
    with_history_up_to,
    with_least_cost,
)
from gpusub.solving.references import mean_references
from gpusub.solving.result import Result
from gpusub.solving.scope import warn_if_few_are_reached, warn_if_flattered, warn_if_some_are_unserved
from gpusub.solving.shortening import Attempt, within_the_limit


def _beside_its_function(plan: Plan) -> Plan:
    """The first call, which the search needs anyway, shows whether a function takes nothing but CuPy arrays."""
    if isinstance(function := plan.instance.objective, UserFunction) and function.on_device is None:
        plan.first_values(plan.runs)
        if function.on_device and (gpu := plan.backend.gpu()):
            return placed_on(gpu, plan)
    return plan


def _search(problem: Problem, method: AlgorithmSpec, control: Control, plan: Plan) -> Attempt:
    """Also returns the plan with the backend that did the work."""

    def attempt(backend: Backend) -> Attempt:
        placed = plan if backend is plan.backend else placed_on(backend, plan)
        if plan.instance.n == 0:
            return placed, only_the_included(problem, placed)
        placed = placed if shortfall(ON_A_GPU, plan.traits) else _beside_its_function(placed)
        return placed, method.run(placed, control)

    return with_cpu_in_reserve(plan.backend, attempt)


def _searched(problem: Problem, method: AlgorithmSpec, control: Control, plan: Plan) -> Attempt:
    search = partial(_search, problem, method, control)
    if (method.has_epochs or method.uses_step) and math.isfinite(control.deadline) and not plan.effort_is_given:
        return within_the_limit(plan, method, control, search)
    return search(plan)


def _guarantee(plan: Plan, method: AlgorithmSpec, traces: list[Trace], was_cut_short: bool) -> Guarantee:
    if all(meets_its_bound(trace, plan.instance.target) for trace in traces):
        return Guarantee(1.0, method.proof)
    if was_cut_short:
        return Guarantee(None, "the search was stopped early")
    if any(trace.values[-1] >= plan.stop_at for trace in traces):
        return Guarantee(None, "the search ended once it held the value to stop at")
    if plan.instance.target is not None:
        return Guarantee(None, "no ratio is stated for the cost of reaching a target; see the lower bound")
    proven = method.guarantee(plan)
    shares = [trace.values[-1] / trace.most_value if trace.most_value else 0 for trace in traces]
    if method.bounds_its_answer and min(trace.values[-1] for trace in traces) > 0 and min(shares) > (proven.ratio or 0):
        return Guarantee(min(float(min(shares)), math.nextafter(1, 0)), "its share of the upper bound")
    return proven


def _are_all_alike(plan: Plan, traces: list[Trace]) -> bool:
    """As those of a method without randomness are."""
    return len(set(traces)) == 1 and not (plan.instance.start and len(plan.instance.start.bits) > 1)


def _answers(
    problem: Problem,
    plan: Plan,
    method: AlgorithmSpec,
    control: Control,
    refine: bool | Number,
    found: list[Trace] | None,
) -> Answers:
    instance, refining = plan.instance, refine_steps(refine, plan.instance) > 0
    control.begin(0, 0.5 if refining else 1)
    plan, traces = (plan, found) if found else _searched(problem, method, control, plan)
    searched = plan
    if instance.target is not None and not method.aims_at_targets:
        traces = [ending_at_the_target(trace, instance.target) for trace in traces]
    copies = len(traces) if not refining and _are_all_alike(plan, traces) else 1
    traces = no_worse_than_the_start(plan, traces[: len(traces) // copies])
    if instance.target is not None:
        traces = [with_history_up_to(trace, instance.target) for trace in traces]
    if buys_all := instance.n > 0 and problem.wants_everything and not method.users_code:
        traces = with_everything_chosen(plan, traces)
    if instance.n == 0 or (buys_all and all(trace.values[-1] < plan.stop_at for trace in traces)):
        traces = [as_proven(trace, instance.target) for trace in traces]
        guarantee = Guarantee(1.0, "the budget buys every element that may be chosen")
    else:
        was_cut_short = control.cut_short
        if refining or instance.target is not None:
            plan = in_one_form_everywhere(problem, plan, method, control.limit)
        if refining:
            control.begin(0.5, 1)
            traces = refine_all(plan, control, traces, refine)
        traces = filled_up(problem, plan, with_least_cost(plan, control, traces))
        guarantee = _guarantee(plan, method, traces, was_cut_short)
    return Answers(searched, traces, guarantee, ordering_of(problem, plan.backend), copies)


def execute(
    problem: Problem,
    plan: Plan,
    method: AlgorithmSpec,
    control: Control,
    refine: bool | Number = False,
    found: list[Trace] | None = None,
    may_miss: bool = False,
) -> Result:
    """`found` holds the algorithm's traces, if it has already run. With `may_miss`, a missed target is no error."""
    with control.deferring_ctrl_c():
        if isinstance(problem.whole, SpreadForm):
            answers = certified(problem, problem.whole.spread, plan, control, refine)
        else:
            answers = _answers(problem, plan, method, control, refine, found)
        plan, traces, guarantee, ordering, copies = answers
        if not (control.interrupted or may_miss):
            check_reached(problem, method, traces, control.cut_short)
        if problem.whole.offset and guarantee.ratio not in (None, 1):
            guarantee = Guarantee(None, "the known ratios are for gains, and say nothing about a sum of distances")
        if (scope := scope_of(problem.whole)) and guarantee:
            guarantee = replace(guarantee, reason=with_scope(scope, guarantee.reason))
        control.report(1)
        result = Result(
            algorithm=method.name,
            backend=plan.backend.name,
            loop="python" if method.users_code == "python" else plan.loop,
            scoring=plan.scoring,
            seed=problem.seed,
            budget=problem.user_budget,
            step=float(problem.grid.numbers(plan.schedule.step)) if method.has_epochs or method.uses_step else None,
            lambda_=plan.schedule.epoch_length if method.has_epochs else None,
            seconds=time.perf_counter() - control.began,
            guarantee=guarantee,
            stopped_early=control.cut_short or control.interrupted,
            refined=refine_steps(refine, plan.instance) > 0,
            sampling=plan.sampling,
            target=problem.target.for_user if problem.target else None,
            scope=scope,
            _labels=problem.whole.labels,
            _traces=[in_user_numbers(problem, trace) for trace in traces] * copies,
            _has_exact_history=True,
            _ordering=ordering,
            _assign=problem.assign,
            _included=len(problem.included),
            _references=None if traces[0].samples else partial(mean_references, problem, len(traces) * copies),
        )
    if control.interrupted:
        raise Interrupted(result)
    return result


def _scouted(problem: Problem, control: Control) -> Trace:
    """Greedy's way to the target. Ctrl-C makes that the result."""
    plan, run = make_plan(problem, Method("greedy"), Machine()), scouting_run(problem)
    plan = placed_on(plan.backend.host, plan)
    trace = greedy_trace(plan, control.for_optional_work(), *plan.instance.costs_in(run))
    if control.interrupted:
        execute(problem, plan, ALGORITHMS["greedy"], control, found=[trace] if run == problem.runs[0] else None)
    return trace


def solve(
    objective: Objective | IohProblem,
    budget: float | None = None,
    costs: Costs = None,
    algorithm: AnyAlgorithm = "archive",
    evaluations: float | str | None = None,
    *,
    lambda_: float | None = None,
    runs: int = 1,
    first_run: int = 0,
    seed: int | None = None,
    step: float | None = None,
    mutation: str | None = None,
    rate: Number | None = None,
    sampling: str | None = None,
    margin: float | None = None,
    include: Selection | None = None,
    exclude: Selection | None = None,
    start: Start = None,
    target: Number | None = None,
    stop_at: float | None = None,
    groups: Membership = None,
    per_group: PerGroup = None,
    at_least: PerGroup = None,
    backend: str = "auto",
    scoring: str = "auto",
    threads: int | None = None,
    device: int | None = None,
    refine: bool | int = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Finds a subset of high value within the budget, or a cheap one that reaches a target.

    docs/api.md describes every argument. Ctrl-C raises `Interrupted`, whose `result` is the best so far.

    >>> import gpusub
    >>> sets = gpusub.Coverage.from_sets({"a": {1, 2}, "b": {2, 3}, "c": {3, 4, 5}})
    >>> result = gpusub.solve(sets, budget=2, evaluations=1000, seed=1)
    >>> result.value, result.selected, result.at(1).selected
    (5, ['a', 'c'], ['c'])
    """
    spec = (method := Method.among(locals())).spec
    control, chosen = Control(progress, time_limit), as_seen_by(algorithm, as_objective(objective))
    given = costs, run_numbers(first_run, runs), checked_seed(seed), include, exclude, start, device

    def within(most: float | None) -> Problem:
        return Problem(
            chosen,
            most,
            *given,
            target=target,
            groups=groups,
            per_group=per_group,
            at_least=at_least,
            margin=method.margin,
        )

    problem = within(budget)
    with control.deferring_ctrl_c():
        if problem.target and budget is None and problem.instance.n and not spec.aims_at_targets:
            problem = within(budget_for_an_ea(problem, _scouted(problem, control)))
        plan = make_plan(problem, method, Machine(backend, scoring, threads, device, seconds=control.limit))
        if sampling is None:
            each = seconds_to_save(spec, plan, plan.backend.name)
            suggest_thinning(min(each * len(plan.runs) / plan.backend.threads, control.limit))
        note_python_loop(seconds_in_python(spec, plan, len(plan.runs)), plan.why_in_python)
        result = execute(problem, plan, spec, control, refine)
    warn_if_few_are_reached(problem.whole, result)
    note_unspent_budget(problem, result, is_asked=budget is not None and stop_at is None)
    warn_if_flattered(chosen, result)
    warn_if_some_are_unserved(chosen, result)
    return result
