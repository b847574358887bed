"""The tightest ceiling on the merit that is known for each kind of problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusub.algorithms.bounds.marginals import Ceiling, function_tangents, marginal_ceiling
from gpusub.algorithms.bounds.relaxation import relax, whole_ceiling
from gpusub.algorithms.bounds.spectral import cut_ceiling, is_worth_trying
from gpusub.algorithms.bounds.tables import table_tangents
from gpusub.algorithms.greedy import greedy_trace, picks_of
from gpusub.algorithms.plan import Plan
from gpusub.model.control import Control, has_time_for
from gpusub.model.cut_graph import cut_graph_of, is_quadratic
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.set_system_problem import SetSystemProblem

_LEVELS_FOR_AN_ENTRY = 5  # a table is read that much faster than a set system


def has_ceiling(instance: IntegerProblem) -> bool:
    has_linear_costs = not instance.cost_function or instance.linear_floor is not None
    return has_linear_costs and (instance.sets is not None or (instance.monotone and instance.submodular))


def spectral_ceiling(problem: SetSystemProblem, work: float, stop: Callable[[], bool], deadline: float) -> float:
    """Infinite unless the objective is like a cut. It takes no account of the limits."""
    if problem.target is not None or problem.sets.monotone or not is_quadratic(problem.sets):
        return math.inf
    entries = len(problem.sets.row_items)
    if not (is_worth_trying(problem.sets.n, entries, work) and has_time_for(10 * entries, deadline)):
        return math.inf
    return problem.sets.offset + cut_ceiling(cut_graph_of(problem.sets), work, stop, deadline) // 2


def merit_ceiling(
    plan: Plan, control: Control, run: int, work: float, picks: np.ndarray | None = None, slack: float = 0
) -> Ceiling:
    """For an instance that `has_ceiling`. Where the control stops it early, it is looser but still holds.

    `picks` are greedy's, where they are known. `slack` is as in `relax`.
    """
    if plan.instance.cost_function:
        plan = replace(plan, instance=plan.instance.at_its_linear_floor())
    costs, spent = plan.instance.costs_in(run)
    if each := plan.instance.uniform_cost:  # the rest of the budget buys nothing, though it would in the relaxation
        rest = (plan.instance.budget - spent) % each
        plan = replace(plan, instance=replace(plan.instance, budget=plan.instance.budget - rest))
    control = control.for_optional_work()
    picks = picks_of(greedy_trace(plan, control, costs, spent)) if picks is None else picks
    if plan.instance.sets is None:
        room = plan.instance.budget - spent
        of_table = plan.instance.set_function and table_tangents(plan, costs, room, picks, _LEVELS_FOR_AN_ENTRY * work)
        tangents = of_table or function_tangents(plan, costs <= room, picks)
        return marginal_ceiling(plan, costs, spent, tangents, control.should_stop)
    problem = plan.instance.with_costs(costs, spent)
    relaxed = relax(problem, picks, plan.backend.host, work, control.should_stop, control.deadline, slack)
    spectral = spectral_ceiling(problem, work, control.should_stop, control.deadline)
    return Ceiling(whole_ceiling(problem, min(relaxed.ceiling, spectral)))
