"""Greedy (Nemhauser, Wolsey and Fisher, 1978), made lazy where gains only shrink (Minoux, 1978).

It adds the element with the best gain for its cost among those that still fit; the lowest index wins a tie.
The answer is the better of that and the best single element. Towards a target, a gain counts only up to what is
still needed (Wolsey, 1982), and the picks that later ones make needless are dropped at the end, dearest first.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpusub._types import Progress
from gpusub.algorithms.batch_greedy import BatchGreedy
from gpusub.algorithms.plain_greedy import PlainGreedy
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.algorithms.theory import greedy_guarantee
from gpusub.backends.base import Greedy
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control
from gpusub.model.integer_problem import IntegerProblem
from gpusub.model.trace import History, Trace, answering_with, ending_in


def without_needless(tracker: Tracker, costs: np.ndarray, elements: np.ndarray, target: float) -> np.ndarray:
    """Drops, dearest first, those without which the target is still reached. The tracker ends at the rest."""
    tracker.flip(elements)
    candidates, needless = elements[tracker.after(elements[:, None]) >= target], []
    for v in candidates[np.argsort(-costs[candidates], kind="stable")].tolist():
        if tracker.after([[v]])[0] >= target:
            tracker.flip([v])
            needless.append(v)
    return elements[~np.isin(elements, needless)]


def greedy_for(plan: Plan, costs: np.ndarray, spent: int, takes_losses: bool = False) -> Greedy:
    """With equal costs, one that `takes_losses` puts all the elements in order."""
    instance = plan.instance
    if plan.loop == "compiled":
        return plan.backend.host.greedy(plan, costs, spent, takes_losses)
    if (
        instance.set_function
        and instance.set_function.may_be_rough
        and instance.submodular
        and not instance.cost_function
    ):
        tracker = plan.backend.additions(instance.set_function) if plan.loop == "gpu" else plan.tracker()
        return BatchGreedy(plan, tracker, costs, spent, takes_losses)
    return PlainGreedy(plan, costs, spent, takes_losses)


def _count_may_differ(instance: IntegerProblem) -> bool:
    """Whether some backend's greedy spares evaluations that another's makes."""
    if instance.sets:
        return not (instance.submodular or instance.cost_function)
    return bool(instance.set_function and instance.set_function.may_be_rough)


def greedy_trace(plan: Plan, control: Control, costs: np.ndarray, spent: int, report: Progress | None = None) -> Trace:
    instance, target, greedy = plan.instance, plan.instance.target, greedy_for(plan, costs, spent)
    single = greedy.best_single

    def held(values: np.ndarray) -> np.ndarray:
        """If it were stopped before the first pick, and after each."""
        return np.append(plan.empty_value, np.maximum(values, single[1]) if single else values)

    def has_enough() -> bool:
        return plan.stop_at < np.inf and held(greedy.columns()[1])[-1] >= plan.stop_at

    while greedy.advance() and not has_enough() and not control.should_stop():
        if report:
            value, cost = (column[-1] for column in greedy.columns()[1:3])
            report(min(max(cost / max(instance.budget, 1), value / target if target else 0), 1))
    count = np.count_nonzero(held((columns := greedy.columns())[1]) < plan.stop_at)
    elements, values, totals, times = (column[:count] for column in columns)
    if _count_may_differ(instance):  # these are what the evaluations stand for
        times = (instance.n - np.arange(len(elements))).cumsum()
    totals = np.append(spent, totals)
    bounds, ends = np.maximum.accumulate(totals), np.arange(len(totals))
    history = History(times := np.append(0, times), held(values)).at_least(plan.empty_value)
    values, journal = np.append(plan.empty_value, values), elements.astype(np.int32)
    trace = Trace(bounds, values, totals, times, ends, journal, history=history)
    if target is not None and trace.values[-1] >= target:
        if instance.in_integers and not instance.cost_function:  # or else a function would have to be asked
            kept = without_needless(tracker := plan.tracker(), costs, elements, target)
            if len(kept) < len(elements):
                return answering_with(trace, cost := spent + sum(costs[kept].tolist()), tracker.value, cost, kept)
    elif count and single and single[1] > trace.values[-1]:
        element, value, cost = single
        return ending_in(trace, cost, value, cost, np.array([element]))
    return trace


def picks_of(trace: Trace) -> np.ndarray:
    """Of a trace that `greedy_trace` made, in order. They end where its journal first takes one back."""
    firsts = np.unique(trace.journal, return_index=True)[1]
    return trace.journal[: np.count_nonzero(np.sort(firsts) == np.arange(len(firsts)))]


def share_of(control: Control, start: float, size: float) -> Progress:
    return lambda done: control.report(start + size * done)


def for_each_cost_row(
    plan: Plan, control: Control, one: Callable[[Plan, Control, np.ndarray, int, Progress], Trace]
) -> list[Trace]:
    """Runs a method without randomness once for all the runs that have the same costs."""
    runs, traces = plan.runs, list[Trace]()
    for index in range(rows := len(runs) if plan.instance.costs_differ_by_run else 1):
        if traces and control.should_stop():
            return traces
        traces.append(
            one(plan, control, *plan.instance.costs_in(runs[index]), share_of(control, index / rows, 1 / rows))
        )
        control.report((index + 1) / rows)
    return traces * (len(runs) // len(traces))


GREEDY = AlgorithmSpec(
    "greedy",
    "greedy",
    run=lambda plan, control: for_each_cost_row(plan, control, greedy_trace),
    guarantee=greedy_guarantee,
    rules="greedy",
    aims_at_targets=True,
)
