"""The search of `best` on a set system.

In each round, rival searches walk the cores. The elements on which the best walks disagree are then chosen anew. Once
few elements could still be part of a better answer, HiGHS settles those.
"""

from __future__ import annotations

import math
import sys
import time

import numpy as np

from gpusub.algorithms.bounds.relaxation import Relaxation
from gpusub.algorithms.searches.cores import Cores
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.highs import TRIVIAL, ask_highs
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import Part, rounded
from gpusub.algorithms.searches.rivals import Rival, rivals_on
from gpusub.algorithms.searches.rounds import Round, rounds
from gpusub.algorithms.searches.search_limit import SearchLimit

_PARENTS, _LOSERS_SHARE = 4, 0.08
_TO_POLISH, _TO_FINISH = 0.05, 0.03  # as shares of a round
# HiGHS has no count of work. So without a clock, it gets more entries the tighter the relaxation is, and only so many
# nodes. Beyond the small problems it gets only the root, which on a cover takes time mostly for the items.
_TIGHT, _SMALL_TO_COMBINE, _SMALL, _MODEST, _NODES = 0.005, 2000, 4000, 15_000, 50
_VERY_TIGHT, _FEW_ITEMS, _WITH_FEW_ITEMS = 0.0025, 3000, 100_000
_STEPS_FOR_AN_ENTRY_AT_A_NODE = 100
_ENTRIES_A_SECOND, _ENTRIES_A_SECOND_IF_TIGHT = 20_000, 250_000


class Race:
    """The incumbent must keep to the limits, and reach the target if there is one."""

    def __init__(self, best: Incumbent, relaxation: Relaxation, draws: Draws, limit: SearchLimit) -> None:
        self._best, self._relaxation, self._draws, self._allowance = best, relaxation, draws, limit
        self._problem, self._threads = best.problem, draws.backend.threads
        self._tried = math.inf, 0.0  # the open elements and the seconds of HiGHS's last try at a proof
        self._cores = Cores(best, relaxation, draws.backend, limit.deadline)
        self._rivals = rivals_on(self._cores, draws.backend, limit.size)

    def _walks(self, turn: Round) -> list[np.ndarray]:
        """What they find, with the best first. All rivals start from the same incumbent."""
        limit, total = self._allowance, sum(rival.share for rival in self._rivals)
        found, records = list[tuple[float, np.ndarray]](), dict[Rival, float]()
        for index, rival in enumerate(self._rivals):
            own = Round(turn.number, turn.steps * rival.share / total, turn.seconds * rival.share / total)
            draws = self._draws.branch(turn.number + (index << 16))
            jobs = rival.jobs(own, draws, self._threads if limit.by_clock else 2)
            subsets = limit.side_by_side(jobs, own.steps, own.seconds, self._threads)
            rival.learn(merits := [self._problem.merit(elements) for elements in subsets])
            found += zip(merits, subsets, strict=True)
            records[rival] = max(merits)
            if records[rival] >= min(self._best.ceiling, self._best.enough):
                break
        if (record := max(records.values())) > self._best.merit:
            for rival, merit in records.items():
                rival.share = 1 if merit == record else _LOSERS_SHARE
        return [elements for _, elements in sorted(found, key=lambda pair: -pair[0])]

    def _is_within(self, share: float, units: int = 0) -> bool:
        """Of the ceiling."""
        best, problem = self._best, self._problem
        base = problem.sets.offset if problem.target is None else -problem.spent
        return best.ceiling - best.merit <= max(share * abs(best.merit - base), units * problem.merit_unit)

    def _entries_to_prove(self, seconds: float) -> float:
        if self._allowance.by_clock:
            return _SMALL + seconds * (_ENTRIES_A_SECOND_IF_TIGHT if self._is_within(_TIGHT) else _ENTRIES_A_SECOND)
        if self._problem.is_cover and self._problem.sets.item_count <= _FEW_ITEMS and self._is_within(_VERY_TIGHT):
            return _WITH_FEW_ITEMS
        return _MODEST if self._is_within(_TIGHT) else _SMALL

    def _suits_highs(self, part: Part, most_entries: float) -> bool:
        is_easy = self._is_within(_TIGHT, units=2) or part.entries <= TRIVIAL
        return part.entries <= most_entries and (is_easy or self._allowance.by_clock)

    def _highs(self, part: Part, seconds: float) -> float:
        """Returns the ceiling for the part."""
        limit = self._allowance
        if "scipy.optimize" not in sys.modules and limit.seconds_left < 1 and len(part.free):
            return math.inf  # its import would take too long
        deadline = min(time.perf_counter() + seconds, limit.deadline) if limit.by_clock else math.inf
        nodes = 10 * _NODES if part.entries <= TRIVIAL else _NODES if part.entries <= _SMALL else 1
        verdict = ask_highs(part.problem, deadline, limit.must_stop, None if limit.by_clock else nodes)
        limit.charge(_STEPS_FOR_AN_ENTRY_AT_A_NODE * part.entries * verdict.nodes)
        if verdict.elements is not None:
            self._best.offer(part.whole(verdict.elements))
        return verdict.ceiling

    def _combine(self, found: list[np.ndarray], turn: Round) -> None:
        parents = [self._best.elements, *found[:_PARENTS]]
        self._best.offer(parents[1])
        if self._best.is_settled or self._allowance.must_stop():
            return
        votes = np.bincount(np.concatenate(parents), minlength=self._problem.sets.n)
        disputed = np.flatnonzero((votes > 0) & (votes < len(parents)))
        if not (part := self._cores.part(disputed, np.flatnonzero(votes == len(parents)))):
            return
        if part.is_reduced:
            self._best.offer(part.whole(part.crossed(parents)))
        if self._suits_highs(part, _SMALL_TO_COMBINE):
            self._highs(part, 0.1 * turn.seconds + 0.1)
        else:
            own = self._allowance.part(_TO_POLISH * turn.steps, _TO_POLISH * turn.seconds)
            leader, draws = max(self._rivals, key=lambda rival: rival.share), self._draws.branch(turn.number)
            self._best.offer(leader.polish(part, part.own(self._best.elements), draws.branch(2**32), own))
            self._allowance.done += own.done

    def _finish(self, turn: Round) -> None:
        for rival in self._rivals:
            own = self._allowance.part(_TO_FINISH * turn.steps, _TO_FINISH * turn.seconds)
            rival.finish(self._draws.branch(turn.number).branch(2**33), own)
            self._allowance.done += own.done

    def _try_to_prove(self, most_entries: float, seconds: float) -> None:
        best, problem = self._best, self._problem
        if best.is_settled or self._allowance.must_stop():
            return
        free, held = self._relaxation.decided(best.merit + problem.merit_unit)
        if not problem.allows(held):
            best.lower_ceiling(best.merit)
        elif len(free) <= most_entries and self._cores.entries_of(free) <= 100 * most_entries:
            is_new = len(free) < self._tried[0] or (self._allowance.by_clock and seconds > 2 * self._tried[1])
            if is_new and (part := self._cores.part(free, held)) and self._suits_highs(part, most_entries):
                self._tried = len(free), seconds
                best.lower_ceiling(self._highs(part, seconds))

    def run(self) -> None:
        limit = self._allowance
        if self._relaxation.shares.any():
            self._best.offer(rounded(self._problem, self._relaxation.shares))
        self._try_to_prove(TRIVIAL, 0.1)
        for turn in rounds(limit, self._best, 4 * self._cores.entries_of(self._best.elements)):
            if turn.number:
                began, seconds = time.perf_counter(), 0.3 * turn.seconds
                self._try_to_prove(self._entries_to_prove(seconds), seconds)
                turn = turn._replace(seconds=max(turn.seconds - (time.perf_counter() - began), 0))
            if not self._best.is_settled:
                self._combine(self._walks(turn), turn)
            if not self._best.is_settled:
                self._finish(turn)
        if not limit.by_clock:
            self._try_to_prove(self._entries_to_prove(0), 0)
