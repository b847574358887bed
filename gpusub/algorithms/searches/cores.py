"""The search of `best` on a set system.

The relaxation decides most elements, and several walks anneal the *core* that is left. The elements on which the best
walks disagree are then chosen anew. Once few elements could still be part of a better answer, HiGHS settles those.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median_low

import numpy as np

from gpusub.algorithms.bounds.relaxation import Relaxation
from gpusub.algorithms.searches.annealing import Annealing, grain_of, middle
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.highs import ask_highs
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import Part, rounded, shaken
from gpusub.algorithms.searches.rounds import Round, rounds
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.model.control import has_time_for
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem

_WIDTHS = (1.5, 5.0)  # how far from 0 a core's profits lie, in units of the usual temperature
# The right temperature differs between kinds of problem. So the first walks try a wide range of multiples of the usual
# one, and later walks try multiples of the one that did best.
_FIRST_HEATS, _LATER_HEATS = (1, 2, 4, 0.6, 6, 1.4, 0.8, 3), (1, 1.4, 0.7, 2, 1, 0.7, 3, 1.4)
_COOLING, _SWEEPS_FOR_A_WALK, _PARENTS = 6, 1000, 4
# HiGHS has no count of work. Without a clock it gets only problems of so many entries, and so many nodes for them, and
# only if they are trivial or the relaxation is tight.
_TRIVIAL, _SMALL, _SMALL_TO_COMBINE, _NODES, _TIGHT = 800, 4000, 2000, 50, 0.003
_ENTRIES_A_SECOND = 20_000


class CoreSearch:
    """The incumbent must keep to the limits, and reach the target if there is one."""

    def __init__(self, best: Incumbent, relaxation: Relaxation, draws: Draws, limit: SearchLimit) -> None:
        self._best, self._relaxation, self._draws, self._allowance = best, relaxation, draws, limit
        self._problem, self._threads = best.problem, draws.backend.threads
        self._tried = math.inf, 0.0  # the open elements and the seconds of HiGHS's last try at a proof
        problem, costs = best.problem, best.problem.costs
        self._heat = 1.0
        self._usual_cost = middle(costs[best.elements]) or middle(costs[problem.choosable]) or 1.0
        self._grain = grain_of(problem.sets) or 0.1 * middle(np.abs(problem.sets.alone))

    def _temperature(self, problem: SetSystemProblem) -> float:
        """The usual one. Its factors were found by trials on graphs, set cover, BMCP and siting."""
        threshold = self._relaxation.price * self._usual_cost + self._relaxation.place_price
        if problem.target is None:
            return 0.3 * self._grain + 0.035 * threshold
        is_cover = problem.sets.weights is None and problem.target == problem.sets.offset + problem.sets.item_count
        return 0.12 if is_cover else 0.15 * self._grain + 0.035 * threshold

    def _sizes(self, elements: np.ndarray) -> int:
        starts = self._problem.sets.row_start
        return int((starts[elements + 1] - starts[elements]).sum()) + len(elements)

    def _part(self, free: np.ndarray, held: np.ndarray) -> Part | None:
        """None if there is no time to make it."""
        work = 5 * self._sizes(free) + self._sizes(held) + self._problem.sets.item_count
        return Part.of(self._problem, free, held) if has_time_for(work, self._allowance.deadline) else None

    def _core(self, width: float) -> Part:
        problem, relaxation, best = self._problem, self._relaxation, self._best
        reach = width * (self._temperature(problem) if problem.target is None else 0.05 * self._usual_cost)
        leanings, is_chosen = relaxation.leanings, np.isin(np.arange(problem.sets.n), best.elements)
        held = is_chosen & (leanings > reach) & (relaxation.shares > 0.99)
        free = (is_chosen | (leanings >= -reach) | (relaxation.shares > 0.01)) & ~held
        part = self._part(np.flatnonzero(free), np.flatnonzero(held))
        return part or Part(problem, np.arange(problem.sets.n), NOTHING)

    def _walk(self, part: Part, start: np.ndarray, heat: float, draws: Draws, own: SearchLimit) -> np.ndarray:
        problem, hot = part.problem, heat * self._temperature(part.problem)
        if problem.sets.n == 0 or own.must_stop() or not has_time_for(part.entries, own.deadline):
            return part.whole(start)
        annealing = Annealing(problem, start, problem.choosable, draws, counts_work=True)
        if problem.target is None:
            annealing.price = self._relaxation.price
        annealing.cool(problem.choosable, hot, hot / _COOLING, own)
        return part.whole(np.flatnonzero(annealing.best()))

    def _walks(self, turn: Round) -> list[np.ndarray]:
        """What they find, with the best first."""
        cores, factors = [self._core(_WIDTHS[0])], _LATER_HEATS if turn.number else _FIRST_HEATS
        count = min(max(int(turn.steps / _SWEEPS_FOR_A_WALK / (len(cores[0].free) + 1)), 2), len(factors))
        count += -count % (self._threads if self._allowance.by_clock else 2)
        cores += [self._core(width) for width in _WIDTHS[1:] if count > 2]
        heats = [self._heat * factors[index % len(factors)] for index in range(count)]
        walks = list[Callable[[SearchLimit], np.ndarray]]()
        for index, heat in enumerate(heats):
            part, draws = cores[index // 2 % len(cores)], self._draws.branch(turn.number).branch(index)
            if (index + index // 4) % 2 == 0 and self._problem.target is None and self._relaxation.shares.any():
                start = rounded(part.problem, self._relaxation.shares[part.free])
            else:
                start = shaken(part.problem, part.own(self._best.elements), draws)
            walks.append(partial(self._walk, part, start, heat, draws))
        found = self._allowance.side_by_side(walks, turn.steps, turn.seconds, self._threads)
        merits = [self._problem.merit(elements) for elements in found]
        winners = [heat for heat, merit in zip(heats, merits, strict=True) if merit == max(merits)]
        self._heat = min(max(median_low(winners), min(_FIRST_HEATS)), max(_FIRST_HEATS))
        return [found[index] for index in sorted(range(count), key=merits.__getitem__, reverse=True)]

    def _suits_highs(self, part: Part, most_entries: float) -> bool:
        best, problem = self._best, self._problem
        base = problem.sets.offset if problem.target is None else -problem.spent
        is_tight = best.ceiling - best.merit <= max(_TIGHT * abs(best.merit - base), 2 * problem.merit_unit)
        is_easy = is_tight or part.entries <= _TRIVIAL
        return part.entries <= most_entries and (is_easy or self._allowance.by_clock)

    def _highs(self, part: Part, seconds: float) -> float:
        """Returns the ceiling for the part."""
        limit = self._allowance
        if "scipy.optimize" not in sys.modules and limit.seconds_left < 1:
            return math.inf  # its import would take too long
        deadline = min(time.perf_counter() + seconds, limit.deadline) if limit.by_clock else math.inf
        nodes = None if limit.by_clock else _NODES * (10 if part.entries <= _TRIVIAL else 1)
        verdict = ask_highs(part.problem, deadline, limit.must_stop, nodes)
        if verdict.elements is not None:
            self._best.offer(part.whole(verdict.elements))
        return verdict.ceiling

    def _combine(self, found: list[np.ndarray], turn: Round) -> None:
        parents = [self._best.elements, *found[:_PARENTS]]
        self._best.offer(parents[1])
        if self._best.is_settled or self._allowance.must_stop():
            return
        votes = np.bincount(np.concatenate(parents), minlength=self._problem.sets.n)
        part = self._part(np.flatnonzero((votes > 0) & (votes < len(parents))), np.flatnonzero(votes == len(parents)))
        if part and self._suits_highs(part, _SMALL_TO_COMBINE):
            self._highs(part, 0.1 * turn.seconds + 0.1)
        elif part:
            own = self._allowance.part(0.05 * turn.steps, 0.05 * turn.seconds)
            draws = self._draws.branch(turn.number).branch(2**32)
            self._best.offer(self._walk(part, part.own(self._best.elements), 0.6 * self._heat, draws, own))

    def _try_to_prove(self, most_entries: float, seconds: float) -> None:
        best, problem = self._best, self._problem
        if best.is_settled or self._allowance.must_stop():
            return
        free, held = self._relaxation.decided(best.merit + problem.merit_unit)
        if not problem.allows(held):
            best.lower_ceiling(best.merit)
        elif len(free) <= most_entries and self._sizes(free) <= 100 * most_entries:
            is_new = len(free) < self._tried[0] or (self._allowance.by_clock and seconds > 2 * self._tried[1])
            if is_new and (part := self._part(free, held)) and self._suits_highs(part, most_entries):
                self._tried = len(free), seconds
                best.lower_ceiling(self._highs(part, seconds))

    def run(self) -> None:
        limit = self._allowance
        if self._relaxation.shares.any():
            self._best.offer(rounded(self._problem, self._relaxation.shares))
        self._try_to_prove(_TRIVIAL, 0.1)
        for turn in rounds(limit, self._best, 4 * self._sizes(self._best.elements)):
            if turn.number:
                began, seconds = time.perf_counter(), 0.3 * turn.seconds
                self._try_to_prove(_SMALL + _ENTRIES_A_SECOND * seconds if limit.by_clock else _SMALL, seconds)
                turn = turn._replace(seconds=max(turn.seconds - (time.perf_counter() - began), 0))
            if not self._best.is_settled:
                self._combine(self._walks(turn), turn)
        if not limit.by_clock:
            self._try_to_prove(_SMALL, 0)
