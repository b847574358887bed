"""One round of `best` on the true spread: it selects on one pool, and measures the answer on another."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpusub.algorithms.best import improved
from gpusub.algorithms.bounds import confidence
from gpusub.algorithms.bounds.ceiling import has_ceiling, merit_ceiling
from gpusub.algorithms.certified.pools import Pools
from gpusub.algorithms.greedy import greedy_trace
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.searches.climbing import best_of, rank
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.algorithms.searches.set_systems import BoundEffort
from gpusub.model.control import Control
from gpusub.model.ragged import odd_ones
from gpusub.model.set_system import SetSystem
from gpusub.model.trace import History, Trace, answering_with, final_elements, trace_of
from gpusub.objectives.spread import WHOLE, Spread

MOST_ROUNDS = 40  # and as many sizes of a pool, which are powers of two up to WHOLE
_STEPS_FOR_AN_ENTRY, _FEWEST_STEPS = 0.25, 2 * 10**5
_FEW_CLIMBS = 2**12  # steps under a cost function, each of which is slow
_BOUND_WORK_FOR_AN_ENTRY, _BOUND_SLACK = 100, 0.25  # the second is a share of epsilon


class Round(NamedTuple):
    trace: Trace  # its values and bounds are about the true spread, out of WHOLE
    measured: SetSystem  # the samples that gave those values
    gap: float  # that it certifies, or infinity where it does not certify the target
    gap_on_samples: float = 0  # the part of that which more samples would not close
    flattery: float = 0  # how much more of the selecting pool it meets than of the measuring one, as a share of all
    can_aim_higher: bool = False


@dataclass(frozen=True)
class Rounds:
    """The plan is for one run, on a `SpreadForm`. `free` and `included` are among all nodes."""

    plan: Plan
    spread: Spread
    free: np.ndarray
    included: np.ndarray
    pools: Pools
    more_steps: int

    @property
    def surprise(self) -> float:
        """Each bound of each round gets an equal share of the chance of failure."""
        return math.log(2 * MOST_ROUNDS / (1 - self.spread.confidence))

    @property
    def _target(self) -> float | None:
        """The count that is expected of a subset that just reaches it."""
        return None if (target := self.plan.instance.target) is None else target * self.pools.size / WHOLE

    def _nodes(self, elements: np.ndarray) -> np.ndarray:
        return np.r_[self.included, self.free[elements]]

    def _plan_on(self, sets: SetSystem, target: int | None) -> Plan:
        instance = replace(self.plan.instance, objective=sets, target=target, whole_values=True)
        return replace(self.plan, instance=instance, stop_at=math.inf)

    def _bound_effort(self, plan: Plan) -> BoundEffort:
        entries = len(plan.sets.row_items)
        return BoundEffort(max(_BOUND_WORK_FOR_AN_ENTRY * entries, 1e8), self.spread.epsilon * _BOUND_SLACK)

    def _validated(self, found: Trace, greedy: Trace) -> Trace:
        """What the local search changed must also pay on fresh samples."""
        both = greedy, found
        nodes = [self._nodes(final_elements(trace)) for trace in both]
        if np.array_equal(nodes[0], nodes[1]):
            return found
        fresh, target = self.pools.fresh(np.concatenate(nodes)), self._target
        enough = None if target is None else confidence.most_count(target, self.surprise)
        plain, searched = (
            rank(enough, fresh.value_of(own), one.costs[-1]) for own, one in zip(nodes, both, strict=True)
        )
        return found if searched >= plain else replace(greedy, most_value=found.most_value, least_cost=found.least_cost)

    def _selected(self, plan: Plan, control: Control) -> Trace:
        costs, spent = plan.instance.costs_in(run := plan.runs[0])
        if plan.instance.n == 0:
            only = trace_of([(spent, plan.sets.offset, spent, 0, np.zeros(0))])
            return replace(only, most_value=plan.sets.offset)
        greedy = greedy_trace(plan, control.for_optional_work(math.inf), costs, spent)
        steps = max(int(_STEPS_FOR_AN_ENTRY * len(plan.sets.row_items)), _FEWEST_STEPS)
        limit = SearchLimit(control, (steps if plan.instance.is_linear_coverage else _FEW_CLIMBS) + self.more_steps)
        return self._validated(improved(plan, run, greedy, limit, self._bound_effort(plan)), greedy)

    def _measured(self, trace: Trace) -> tuple[Trace, SetSystem]:
        """With its values on fresh samples, and the least that the true one can be."""
        sets, each = self.pools.fresh(self._nodes(trace.journal)), WHOLE // self.pools.size
        (tracker := self.plan.backend.host.tracker(sets)).flip(self.included)
        counts = []
        for flips in np.split(self.free[trace.journal[: trace.ends[-1]]], trace.ends[:-1]):
            tracker.flip(odd_ones(flips))
            counts.append(tracker.value)
        own = math.floor(WHOLE * self.spread.own_share(self._nodes(final_elements(trace))))
        least = max(math.floor(each * confidence.least_expected(counts[-1], self.surprise)), own)
        values = np.append(each * np.array(counts[:-1], np.int64), max(each * counts[-1], own))
        history = History(np.zeros(1, np.int64), values[:1])
        return replace(trace, values=values, least_value=least, history=history, samples=self.pools.size), sets

    def _sets(self) -> SetSystem:
        sets = self.pools.for_selecting()
        return sets if len(self.free) == sets.n else sets.restricted(self.free, self.included)

    def within_the_budget(self, control: Control) -> Round:
        found = self._selected(self._plan_on(self._sets(), None), control)
        (trace, measured), each = self._measured(found), WHOLE // self.pools.size
        least, costs = trace.least_value or 0, self.plan.instance.costs_in(self.plan.runs[0])[0]
        if not len(self.included) and (costs > self.plan.instance.budget).all():  # which samples could never show
            return Round(replace(trace, most_value=0), measured, gap=0)
        if found.most_value is None:  # then nothing is certified but the value
            return Round(trace, measured, gap=1 - least / max(each * found.values[-1], 1))
        most = min(math.ceil(each * confidence.most_expected(found.most_value, self.surprise)), WHOLE)
        trace = replace(trace, most_value=(most := max(most, trace.values[-1])))
        on_samples = 1 - found.values[-1] / found.most_value if found.most_value else 0
        return Round(trace, measured, 1 - least / most, on_samples)

    def towards_the_target(self, control: Control, flattery: float) -> Round:
        """It aims so much higher that fresh samples will probably certify the target, in spite of this flattery."""
        sets, expected, size = self._sets(), self._target, self.pools.size
        assert expected is not None
        enough, reachable = confidence.most_count(expected, self.surprise), sets.value_of(np.arange(sets.n))
        noise = math.sqrt(2 * enough * max(1 - enough / size, 0))  # of the difference between two pools' counts
        aim = min(math.ceil(enough + 2 * noise + flattery * size), reachable)
        found = self._selected(plan := self._plan_on(sets, aim), control)
        trace, measured = self._measured(replace(found, most_value=None, least_cost=None))
        assert trace.least_value is not None
        flattery, cost = found.values[-1] / size - trace.values[-1] / WHOLE, trace.costs[-1]
        if found.most_value is not None and confidence.most_expected(found.most_value, self.surprise) < expected:
            return Round(trace, measured, math.inf, gap_on_samples=math.inf)  # nothing within the limits reaches it
        if trace.least_value < expected * WHOLE / size:
            return Round(trace, measured, math.inf, 0, flattery, found.values[-1] >= aim < reachable)
        if sets.n == 0 or not has_ceiling(plan.instance):
            return Round(trace, measured, gap=0)
        lowered = self._plan_on(sets, max(math.ceil(confidence.least_count(expected, self.surprise)), 0))
        work, slack = self._bound_effort(plan)
        least = min(max(-merit_ceiling(lowered, control, plan.runs[0], work or 0, slack=slack).merit, 0), cost)
        whole = max(cost + plan.instance.base, 1)
        on_samples = (cost - (found.least_cost or 0)) / whole
        return Round(replace(trace, least_cost=least), measured, (cost - least) / whole, on_samples, flattery)

    def with_every_node(self, last: Round) -> Round | None:
        """None if that breaks a limit."""
        instance, everything = self.plan.instance, np.arange(len(self.free))
        found = best_of(self.plan, *instance.costs_in(self.plan.runs[0]), np.ones((1, instance.n), bool))
        if found is None:
            return None
        trace, measured = self._measured(answering_with(last.trace, found.cost, 0, found.cost, everything))
        most = trace.most_value and max(trace.most_value, trace.values[-1])
        return last._replace(trace=replace(trace, most_value=most), measured=measured)
