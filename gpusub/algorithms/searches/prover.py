"""Gives HiGHS those parts of a set system that it is likely to settle soon."""

from __future__ import annotations

import math
import sys
import time

from gpusub.algorithms.searches.cores import Cores
from gpusub.algorithms.searches.highs import TRIVIAL, ask_highs
from gpusub.algorithms.searches.parts import Part
from gpusub.algorithms.searches.search_limit import SearchLimit

# HiGHS has no count of work. So without a clock, it gets more entries the tighter the relaxation is, and only so many
# nodes. Beyond the small problems it gets only the root, whose time goes mostly into the items.
_TIGHT, _SMALL, _MODEST, _NODES, _ITEMS_FOR_AN_ELEMENT = 0.005, 4000, 15_000, 50, 3
_VERY_TIGHT, _FEW_ITEMS, _COVER_WITH_FEW_ITEMS = 0.0025, 3000, 100_000
_ENTRIES_A_SECOND, _ENTRIES_A_SECOND_IF_TIGHT = 20_000, 250_000
_STEPS_FOR_AN_ENTRY_AT_A_NODE = 100


class Prover:
    def __init__(self, cores: Cores, limit: SearchLimit) -> None:
        self._cores, self._best, self._limit = cores, cores.best, limit
        self._tried = math.inf, 0.0  # the open elements and the seconds of the last try at a proof

    def _is_within(self, share: float, units: int = 0) -> bool:
        """Of the ceiling."""
        best, problem = self._best, self._best.problem
        base = problem.sets.offset if problem.target is None else -problem.spent
        return best.ceiling - best.merit <= max(share * abs(best.merit - base), units * problem.merit_unit)

    def _most_entries(self, seconds: float) -> float:
        problem = self._best.problem
        if self._limit.by_clock:
            return _SMALL + seconds * (_ENTRIES_A_SECOND_IF_TIGHT if self._is_within(_TIGHT) else _ENTRIES_A_SECOND)
        if problem.is_cover and problem.sets.item_count <= _FEW_ITEMS and self._is_within(_VERY_TIGHT):
            return _COVER_WITH_FEW_ITEMS
        return _MODEST if self._is_within(_TIGHT) else _SMALL

    def suits(self, part: Part, most_entries: float) -> bool:
        is_lean = part.entries <= _SMALL or part.problem.sets.item_count <= _ITEMS_FOR_AN_ELEMENT * len(part.free)
        is_easy = part.entries <= TRIVIAL or (is_lean and self._is_within(_TIGHT, units=2))
        return part.entries <= most_entries and (is_easy or self._limit.by_clock)

    def solve(self, part: Part, seconds: float) -> float:
        """Returns the ceiling for the part."""
        limit = self._limit
        if "scipy.optimize" not in sys.modules and limit.seconds_left < 1 and len(part.free):
            return math.inf  # its import would take too long
        deadline = min(time.perf_counter() + seconds, limit.deadline) if limit.by_clock else math.inf
        nodes = 10 * _NODES if part.entries <= TRIVIAL else _NODES if part.entries <= _SMALL else 1
        verdict = ask_highs(part.problem, deadline, limit.must_stop, None if limit.by_clock else nodes)
        limit.charge(_STEPS_FOR_AN_ENTRY_AT_A_NODE * part.entries * verdict.nodes)
        if verdict.elements is not None:
            self._best.offer(part.whole(verdict.elements))
        return verdict.ceiling

    def try_a_proof(self, seconds: float, most_entries: float | None = None) -> None:
        """On the elements that could still be part of a better answer."""
        best, problem, cores = self._best, self._best.problem, self._cores
        if best.is_settled or self._limit.must_stop():
            return
        most_entries = most_entries or self._most_entries(seconds)
        free, held = cores.relaxation.decided(best.merit + problem.merit_unit)
        if not problem.allows(held):
            best.lower_ceiling(best.merit)
        elif len(free) <= most_entries and cores.entries_of(free) <= 100 * most_entries:
            is_new = len(free) < self._tried[0] or (self._limit.by_clock and seconds > 2 * self._tried[1])
            if is_new and (part := cores.part(free, held)) and self.suits(part, most_entries):
                self._tried = len(free), seconds
                best.lower_ceiling(self.solve(part, seconds))
