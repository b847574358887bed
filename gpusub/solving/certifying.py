"""`best` on the true spread of influence."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from gpusub._errors import warn
from gpusub._types import Number
from gpusub._wording import percentage
from gpusub.algorithms.certified.doubling import certify
from gpusub.algorithms.certified.pools import Pools
from gpusub.algorithms.certified.rounds import Round, Rounds
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.refine import refine_steps
from gpusub.algorithms.theory import Guarantee
from gpusub.backends.base import Backend
from gpusub.model.control import Control
from gpusub.model.trace import Trace
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.spread import Spread
from gpusub.solving.loops import placed_on
from gpusub.solving.order import in_order
from gpusub.solving.outcome import Answers
from gpusub.solving.problem import Problem
from gpusub.solving.result import Ordering

_CURES = {
    "effort": "Raise the evaluations, which limit the samples, or give a time limit.",
    "target": "No smaller subset could be shown to reach the target, so every node is chosen. Lower the target.",
    "time": "Allow more time.",
    "memory": "There is no memory for more samples.",
    "bound": "More samples would not help, since the bound on the optimum is loose here.",
}


def _in_order(
    problem: Problem, spread: Spread, lasts: list[Round], backend: Backend, elements: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """On the samples that measured a run which holds these elements, the best run if it does."""
    holders = (
        one for one in lasts if np.isin(elements, np.r_[problem.included, problem.free[one.trace.journal]]).all()
    )
    last = max(holders, key=lambda one: one.trace.values[-1])
    form = CoverageForm(spread.labels, last.measured, spread.total / Fraction(last.trace.samples or 1))
    return in_order(form, problem.included, backend, elements)


def _one_run(problem: Problem, rounds: Rounds, control: Control) -> tuple[Round, str | None]:
    last, lack = certify(rounds, control)
    if problem.instance.n and (problem.wants_everything or math.isinf(last.gap)):
        everything = rounds.with_every_node(last)
        if everything and (everything.trace.least_value or 0) >= (problem.instance.target or 0):
            return everything._replace(gap=1.0), "target" if problem.target else None
    if math.isinf(last.gap):  # what is not certified is not reached
        values = np.minimum(last.trace.values, last.trace.least_value or 0)
        return last._replace(trace=replace(last.trace, values=values)), None
    return last, lack


def _guarantee(traces: list[Trace]) -> Guarantee:
    if any(trace.most_value is None for trace in traces):
        return Guarantee(None, "no ratio is stated for a target, nor under a cost function that has no bound")
    ratio = min((trace.least_value or 0) / trace.most_value if trace.most_value else 1 for trace in traces)
    return Guarantee(float(ratio), "its lower bound over the upper bound" + ", in each run" * (len(traces) > 1))


def certified(problem: Problem, spread: Spread, plan: Plan, control: Control, refine: bool | Number) -> Answers:
    lasts, steps, warnings = list[Round](), refine_steps(refine, plan.instance), list[tuple[float, str]]()
    allowed = np.isin(np.arange(spread.cascade.n), np.r_[problem.free, problem.included])
    for index, run in enumerate(plan.runs):
        control.begin(0, 1)
        if lasts and control.should_stop():
            break
        control.begin(index / len(plan.runs), (index + 1) / len(plan.runs))
        own = placed_on(plan.backend.host, replace(plan, runs=range(run, run + 1)))
        pools = Pools(spread, problem.seed, run, allowed, plan.backend)
        last, lack = _one_run(problem, Rounds(own, spread, problem.free, problem.included, pools, steps), control)
        lasts.append(last)
        control.cut_short |= lack == "time"
        if lack and not control.interrupted and (problem.target or last.trace.most_value is not None):
            warnings.append((last.gap, _CURES[lack]))
    if warnings:
        gap, cure = max(warnings)
        within = percentage(gap, 1, math.ceil)
        warn(f"The answer is certified only within {within:g}%, not {100 * spread.epsilon:g}%. {cure}")
    traces = [last.trace for last in lasts]
    ordering = Ordering(partial(_in_order, problem, spread, lasts, plan.backend), calls_a_function=False)
    return Answers(plan, traces, _guarantee(traces), ordering)
