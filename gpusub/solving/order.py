"""The selected elements with the most useful first, and what each adds to those before it."""

from __future__ import annotations

import heapq
from functools import partial

import numpy as np

from gpusub._types import Number
from gpusub.algorithms.greedy import greedy_trace
from gpusub.algorithms.plain_greedy import with_each_added
from gpusub.backends.choice import values_before_the_choice
from gpusub.model.control import Control
from gpusub.model.question import NOTHING
from gpusub.model.ragged import row_sums
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.forms import CoverageForm, FunctionForm, TableForm
from gpusub.objectives.tabled import Tabled
from gpusub.solving.plan import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.result import Ordering


def _greedy_order(sets: SetSystem, backend: str) -> np.ndarray:
    """Greedy takes only what gains, so every element gets the same bonus."""
    least = sets.linear_terms + row_sums(sets.row_start, np.minimum(sets.item_weights, 0)[sets.row_items])
    bonus = 1 - min(int(least.min()), 0)
    if (excess := (bonus * sets.n).bit_length() - 60) > 0:  # the last of 17 digits are not worth an overflow
        return _greedy_order(sets.weighted(sets.item_weights >> excess, sets.linear_terms >> excess), backend)
    lifted = Coverage(CoverageForm(range(sets.n), sets.weighted(sets.weights, sets.linear_terms + bonus)))
    task = make_plan(Problem(lifted, sets.n, None, range(1), 0), Method("greedy"), Machine(backend))
    return greedy_trace(task, Control(), *task.instance.costs_in(0)).journal


def _of_sets(
    form: CoverageForm, elements: np.ndarray, before: np.ndarray, backend: str
) -> tuple[np.ndarray, np.ndarray]:
    sets = form.sets.condensed(elements, before)
    order = _greedy_order(sets, backend)
    items, places = sets.items_of(order)
    covered, firsts = np.unique(items, return_index=True)
    gains = sets.linear_terms[order]
    np.add.at(gains, places[firsts], sets.item_weights[covered])
    return elements[order], form.user_values(gains)


def _of_table(form: TableForm, elements: np.ndarray, before: np.ndarray, backend: str) -> tuple[np.ndarray, np.ndarray]:
    """Those that gain nothing come last."""
    problem = Problem(Tabled(form.restricted(elements, before)), len(elements), None, range(1), 0)
    task = make_plan(problem, Method("greedy"), Machine(backend))
    trace = greedy_trace(task, Control(), *task.instance.costs_in(0))
    idle = np.setdiff1d(np.arange(len(elements)), trace.journal)
    return elements[np.r_[trace.journal, idle]], form.user_values(np.r_[np.diff(trace.values), 0 * idle])


def _of_function(
    form: FunctionForm, elements: np.ndarray, before: np.ndarray, device: Number | None
) -> tuple[np.ndarray, np.ndarray]:
    def score(bits: np.ndarray) -> np.ndarray:
        return values_before_the_choice(form.for_search(), bits, device)

    chosen, order = np.isin(np.arange(len(form.labels)), before), list[int]()
    values, offers = [score(chosen[None].copy())[0]], [(-np.inf, v, -1, 0.0) for v in elements.tolist()]
    while offers:
        if offers[0][2] == len(order):
            _, v, _, value = heapq.heappop(offers)
            chosen[v] = True
            order.append(v)
            values.append(value)
            continue
        count = 1 if form.ratio == 1 and order else len(offers)  # where gains only shrink, old ones are ceilings
        stale = [heapq.heappop(offers)[1] for _ in range(count)]
        for v, value in zip(stale, with_each_added(score, chosen, np.array(stale)).tolist(), strict=True):
            heapq.heappush(offers, (values[-1] - value, v, len(order), value))
    return np.array(order), np.diff(values)


def _in_order(problem: Problem, backend: str, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The included elements come first, since the others were chosen for what they add to those."""
    form, on_the_cpu = problem.whole, "numpy-pure" if backend == "numpy-pure" else "numpy"

    def after(before: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(part) == 0:
            return NOTHING, NOTHING
        if isinstance(form, CoverageForm):
            return _of_sets(form, part, before, on_the_cpu)
        if isinstance(form, TableForm):
            return _of_table(form, part, before, on_the_cpu)
        return _of_function(form, part, before, problem.device)

    first, rest = after(NOTHING, problem.included), after(problem.included, np.setdiff1d(elements, problem.included))
    return np.append(first[0], rest[0]), np.append(first[1], rest[1])


def ordering_of(problem: Problem, backend: str) -> Ordering:
    return Ordering(partial(_in_order, problem, backend), isinstance(problem.whole, FunctionForm))
