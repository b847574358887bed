"""A value that no subset within the budget exceeds."""

from __future__ import annotations

import numpy as np

from gpusub._errors import InputError, whole_number
from gpusub._types import Selection
from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.model.control import Control
from gpusub.model.philox import checked_seed
from gpusub.objectives.base import Objective
from gpusub.objectives.costs import Costs
from gpusub.objectives.groups import Membership, PerGroup
from gpusub.objectives.ioh_problems import IohProblem, as_objective
from gpusub.solving.outcome import only_the_included
from gpusub.solving.planning import Machine, Method, make_plan
from gpusub.solving.problem import Problem

BOUND_WORK = 2e9


def upper_bound(
    objective: Objective | IohProblem,
    budget: float | None = None,
    costs: Costs = None,
    *,
    seed: int | None = None,
    run: int = 0,
    include: Selection | None = None,
    exclude: Selection | None = None,
    groups: Membership = None,
    per_group: PerGroup = None,
    at_least: PerGroup = None,
) -> float:
    """A bound on the optimum. With `costs="random"`, it is for the costs of this `seed` and `run`.

    >>> import gpusub
    >>> gpusub.upper_bound(gpusub.Coverage.from_sets([{1, 2}, {2, 3}, {4}]), budget=2)
    3
    """
    if isinstance(costs, str) and costs == "random" and seed is None:
        raise InputError("Random costs differ with the seed. Give the seed and the run that the bound is for.")
    run = whole_number(run, "The run", 0, 2**32 - 8)
    if isinstance(costs, np.ndarray) and costs.ndim == 2:
        costs = costs[whole_number(run, "The run", 0, len(costs) - 1)]
    runs, seed = range(run, run + 1), checked_seed(seed)
    problem = Problem(
        as_objective(objective),
        budget,
        costs,
        runs,
        seed,
        include,
        exclude,
        groups=groups,
        per_group=per_group,
        at_least=at_least,
    )
    if not has_ceiling(problem.instance):
        raise InputError(
            "No valid bound is known here. One needs linear costs, and a built-in objective or a "
            "Function(..., monotone=True, submodularity_ratio=1)."
        )
    plan = make_plan(problem, Method("best"), Machine())
    if problem.instance.n == 0:
        return problem.whole.user_values(only_the_included(problem, plan)[0].values).item()
    return problem.whole.user_values(np.array([merit_ceiling(plan, Control(), run, BOUND_WORK).merit])).item()
