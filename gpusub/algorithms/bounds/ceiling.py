"""The tightest ceiling on the merit that is known for each kind of problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpusub.algorithms.bounds.marginals import function_tangents, marginal_ceiling
from gpusub.algorithms.bounds.relaxation import relax, whole_ceiling
from gpusub.algorithms.bounds.spectral import cut_ceiling, is_worth_trying
from gpusub.algorithms.bounds.tables import table_tangents
from gpusub.algorithms.greedy import greedy_trace, picks_of
from gpusub.algorithms.task import Task
from gpusub.model.control import Control, has_time_for
from gpusub.model.cut_graph import cut_graph_of, is_quadratic
from gpusub.model.instance import Instance
from gpusub.model.question import Question

_LEVELS_FOR_AN_ENTRY = 5  # a table is read that much faster than a set system


def has_ceiling(instance: Instance) -> bool:
    has_linear_costs = not instance.cost_function or instance.linear_floor is not None
    return has_linear_costs and (instance.sets is not None or (instance.monotone and instance.submodular))


def spectral_ceiling(question: Question, work: float, stop: Callable[[], bool], deadline: float) -> float:
    """Infinite unless the objective is like a cut. It takes no account of the limits."""
    if question.target is not None or question.sets.monotone or not is_quadratic(question.sets):
        return math.inf
    entries = len(question.sets.row_items)
    if not (is_worth_trying(question.sets.n, entries, work) and has_time_for(10 * entries, deadline)):
        return math.inf
    return question.sets.offset + cut_ceiling(cut_graph_of(question.sets), work, stop, deadline) // 2


def merit_ceiling(task: Task, control: Control, run: int, work: float, picks: np.ndarray | None = None) -> float:
    """For an instance that `has_ceiling`. Where the control stops it early, it is looser but still holds.

    `picks` are greedy's, where they are known.
    """
    if task.instance.cost_function:
        task = replace(task, instance=task.instance.at_its_linear_floor())
    costs, spent = task.instance.costs_in(run)
    if each := task.instance.uniform_cost:  # the rest of the budget buys nothing, though it would in the relaxation
        rest = (task.instance.budget - spent) % each
        task = replace(task, instance=replace(task.instance, budget=task.instance.budget - rest))
    control = control.for_optional_work()
    picks = picks_of(greedy_trace(task, control, costs, spent)) if picks is None else picks
    if task.instance.sets is None:
        room = task.instance.budget - spent
        of_table = task.instance.set_function and table_tangents(task, costs, room, picks, _LEVELS_FOR_AN_ENTRY * work)
        tangents = of_table or function_tangents(task, costs <= room, picks)
        return marginal_ceiling(task, costs, spent, tangents, control.should_stop)
    question = task.instance.question(costs, spent)
    relaxed = relax(question, picks, task.backend.host, work, control.should_stop, control.deadline)
    spectral = spectral_ceiling(question, work, control.should_stop, control.deadline)
    return whole_ceiling(question, min(relaxed.ceiling, spectral))
