"""The search of `best` on a set system.

In each round, rival searches walk the cores. The elements on which the best walks disagree are then chosen anew. Once
few elements could still be part of a better answer, HiGHS settles those.
"""

from __future__ import annotations

import time

import numpy as np

from gpusub.algorithms.bounds.relaxation import Relaxation
from gpusub.algorithms.searches.cores import Cores
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.highs import TRIVIAL
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import rounded
from gpusub.algorithms.searches.prover import Prover
from gpusub.algorithms.searches.rivals import Rival, rivals_on
from gpusub.algorithms.searches.rounds import Round, rounds
from gpusub.algorithms.searches.search_limit import SearchLimit

_PARENTS, _LOSERS_SHARE = 4, 0.08
_TO_PROVE, _TO_POLISH, _TO_FINISH = 0.3, 0.05, 0.03  # as shares of a round
_SMALL_TO_COMBINE = 2000  # entries, for HiGHS


class Race:
    """The incumbent must keep to the limits, and reach the target if there is one."""

    def __init__(self, best: Incumbent, relaxation: Relaxation, draws: Draws, limit: SearchLimit) -> None:
        self._best, self._relaxation, self._draws, self._allowance = best, relaxation, draws, limit
        self._problem, self._threads = best.problem, draws.backend.threads
        self._cores = Cores(best, relaxation, draws.backend, limit.deadline)
        self._rivals, self._prover = rivals_on(self._cores, draws.backend, limit.size), Prover(self._cores, limit)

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
        if self._prover.suits(part, _SMALL_TO_COMBINE):
            self._prover.solve(part, 0.1 * turn.seconds + 0.1)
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

    def run(self) -> None:
        limit = self._allowance
        if self._relaxation.shares.any():
            self._best.offer(rounded(self._problem, self._relaxation.shares))
        self._prover.try_a_proof(0.1, TRIVIAL)
        for turn in rounds(limit, self._best, 4 * self._cores.entries_of(self._best.elements)):
            if turn.number:
                began = time.perf_counter()
                self._prover.try_a_proof(_TO_PROVE * turn.seconds)
                turn = turn._replace(seconds=max(turn.seconds - (time.perf_counter() - began), 0))
            if not self._best.is_settled:
                self._combine(self._walks(turn), turn)
            if not self._best.is_settled:
                self._finish(turn)
        if not limit.by_clock:
            self._prover.try_a_proof(0)
