"""The selected elements with the most useful first, and what each adds to those before it."""

from __future__ import annotations

from functools import partial

import numpy as np

from gpusub.algorithms.greedy import greedy_for
from gpusub.backends.base import Backend
from gpusub.model.set_system_problem import NOTHING
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, user_gains
from gpusub.objectives.from_form import FromForm
from gpusub.solving.loops import placed_on
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.result import Ordering


def in_order(form: Form, included: np.ndarray, backend: Backend, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The included elements come first, since the others were chosen for what they add to those."""

    def after(before: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(part) == 0:
            return NOTHING, NOTHING
        own = form.condensed(part, before) if isinstance(form, CoverageForm) else form.restricted(part, before)
        plan = make_plan(Problem(FromForm(own), len(part), None, range(1), 0), Method("greedy"), Machine(backend.host))
        plan = placed_on(backend, plan) if isinstance(form, FunctionForm) else plan
        greedy = greedy_for(plan, *plan.instance.costs_in(0), takes_losses=True)
        while greedy.advance():
            pass
        order, values = greedy.columns()[:2]
        return part[order], user_gains(form, np.diff(values, prepend=plan.empty_value))

    first, rest = after(NOTHING, included), after(included, np.setdiff1d(elements, included))
    return np.append(first[0], rest[0]), np.append(first[1], rest[1])


def ordering_of(problem: Problem, backend: Backend) -> Ordering:
    return Ordering(
        partial(in_order, problem.whole, problem.included, backend), isinstance(problem.whole, FunctionForm)
    )
