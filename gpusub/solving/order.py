"""The selected elements with the most useful first, and what each adds to those before it."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from gpusub.algorithms.greedy import greedy_for
from gpusub.backends.base import Backend
from gpusub.backends.choice import with_cpu_in_reserve
from gpusub.model.groups import Groups
from gpusub.model.set_system_problem import NOTHING
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, user_gains
from gpusub.objectives.from_form import FromForm
from gpusub.solving.loops import placed_on
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem
from gpusub.solving.result import Ordering


def greedy_order(
    form: Form, backend: Backend, before: np.ndarray, part: np.ndarray, groups: Groups | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """As many of the part as its groups allow, each being the one that adds most; and what each adds."""
    if len(part) == 0:
        return NOTHING, NOTHING
    own = form.condensed(part, before) if isinstance(form, CoverageForm) else form.restricted(part, before)
    limits: dict[str, Any] = {}
    if groups:
        limits = {
            "groups": groups.of,
            "per_group": {name: groups.limits[name] for name in np.unique(groups.of).tolist()},
        }
    problem = Problem(FromForm(own), len(part), None, range(1), 0, **limits)
    plan = make_plan(problem, Method("greedy"), Machine(backend.host))

    def columns(on: Backend) -> list[np.ndarray]:
        placed = placed_on(on, plan)
        greedy = greedy_for(placed, *plan.instance.costs_in(0), takes_losses=True)
        while greedy.advance():
            pass
        order, values = greedy.columns()[:2]
        return [order, np.diff(values, prepend=placed.empty_value)]

    has_data_there = isinstance(form, FunctionForm) or plan.instance.pairs
    order, gains = with_cpu_in_reserve(backend if has_data_there else backend.host, columns)
    return part[order], user_gains(form, gains)


def in_order(form: Form, included: np.ndarray, backend: Backend, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The included elements come first, since the others were chosen for what they add to those."""
    first = greedy_order(form, backend, NOTHING, included)
    rest = greedy_order(form, backend, included, np.setdiff1d(elements, included))
    return np.append(first[0], rest[0]), np.append(first[1], rest[1])


def ordering_of(problem: Problem, backend: Backend) -> Ordering:
    return Ordering(
        partial(in_order, problem.whole, problem.included, backend), isinstance(problem.whole, FunctionForm)
    )
