"""The local searches that race on a set system. The effort flows to whichever is winning."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from statistics import median_low

import numpy as np

from gpusub.algorithms.searches.annealing import Annealing
from gpusub.algorithms.searches.cores import Cores
from gpusub.algorithms.searches.draws import Draws
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.parts import Part, rounded, shaken
from gpusub.algorithms.searches.rounds import Round
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.backends.base import Backend
from gpusub.backends.covers import CoverKernels, Walk
from gpusub.model.control import has_time_for
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem

Job = Callable[[SearchLimit], np.ndarray]  # it returns the best subset that it found
_USUAL_WIDTH, _WIDEST, _MUCH_SMALLER = 1.5, 5.0, 3
# The right temperature differs between kinds of problem. So the first walks try a wide range of multiples of the usual
# one, and later walks try multiples of the one that did best.
_FIRST_HEATS, _LATER_HEATS = (1, 2, 4, 0.6, 6, 1.4, 0.8, 3), (1, 1.4, 0.7, 2, 1, 0.7, 3, 1.4)
_COOLING, _SWEEPS_FOR_A_WALK, _MOST_WALKS = 6, 1000, 8
_TEMPERS = ((8, 30), (2, 200), (8, 3), (30, 30))  # of a walk with weights: its tenure and its patience
_ELEMENTS_FOR_AN_ITEM = (4, 12)  # in its core, on a cover
_STEPS_FOR_AN_ELEMENT = 8000  # that such a walk needs; beyond those, more walks are better than longer ones
_STEPS_FOR_AN_UNCOVERED = 10**5
_PIECE = 2**15  # steps between two looks at the clock


def _has_time(part: Part, limit: SearchLimit) -> bool:
    return len(part.free) > 0 and not limit.must_stop() and has_time_for(part.entries, limit.deadline)


def _count(affordable_elements: float, part: Part, multiple: int) -> int:
    count = min(max(int(affordable_elements / (len(part.free) + 1)), 2), _MOST_WALKS)
    return count + -count % multiple


def _afresh(problem: SetSystemProblem) -> np.ndarray:
    """A start that owes nothing to the incumbent. It may break the limits."""
    return NOTHING if problem.target is None else np.flatnonzero(problem.choosable)


def _walked(begin: Callable[..., Walk], part: Part, start: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
    if not _has_time(part, limit):
        return part.whole(start)
    walk = begin(part.problem, start, draws.seed, draws.run)
    all(walk.walk(steps) for steps in limit.pieces(1.0, _PIECE))
    return part.whole(np.flatnonzero(walk.best()))


class Rival:
    def __init__(self, cores: Cores) -> None:
        self.cores, self.share = cores, 1.0

    def jobs(self, turn: Round, draws: Draws, multiple: int) -> list[Job]:
        """Their number is a multiple of this."""
        raise NotImplementedError

    def learn(self, merits: list[float]) -> None:
        """Of its last jobs."""

    def polish(self, part: Part, start: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
        return part.whole(start)

    def finish(self, draws: Draws, limit: SearchLimit) -> None:
        """Its last word on the incumbent in a round."""


class Annealers(Rival):
    def __init__(self, cores: Cores) -> None:
        super().__init__(cores)
        self._heat, self._heats, self._is_narrow = 1.0, list[float](), False

    def _walk(self, part: Part, start: np.ndarray, heat: float, draws: Draws, limit: SearchLimit) -> np.ndarray:
        problem, hot = part.problem, heat * self.cores.temperature(part.problem)
        if not _has_time(part, limit):
            return part.whole(start)
        annealing = Annealing(problem, start, problem.choosable, draws, counts_work=True)
        if problem.target is None:
            annealing.price = self.cores.relaxation.price
        annealing.cool(problem.choosable, hot, hot / _COOLING, limit)
        return part.whole(np.flatnonzero(annealing.best()))

    def jobs(self, turn: Round, draws: Draws, multiple: int) -> list[Job]:
        best, shares = self.cores.best, self.cores.relaxation.shares
        usual, factors = self.cores.of_width(_USUAL_WIDTH), _LATER_HEATS if turn.number else _FIRST_HEATS
        # Where profits are flat, as among sites close together, only the relaxation's shares narrow the search.
        narrow = self.cores.of_width(0) if shares.any() else usual
        parts = [narrow, usual] if _MUCH_SMALLER * narrow.entries < usual.entries else [usual]
        count, self._is_narrow = _count(turn.steps / _SWEEPS_FOR_A_WALK, parts[0], multiple), len(parts) > 1
        parts += [self.cores.of_width(_WIDEST)] if count > 2 and not self._is_narrow else []
        self._heats, jobs = [self._heat * factors[index % len(factors)] for index in range(count)], list[Job]()
        for index, heat in enumerate(self._heats):
            part, own = parts[(index // 2 if count > 2 else index) % len(parts)], draws.branch(index)
            if (index + index // 4) % 2 == 0 and best.problem.target is None and shares.any():
                start = rounded(part.problem, shares[part.free])
            else:
                start = shaken(part.problem, part.own(best.elements), own)
            jobs.append(partial(self._walk, part, start, heat, own))
        return jobs

    def learn(self, merits: list[float]) -> None:
        winners = [heat for heat, merit in zip(self._heats, merits, strict=True) if merit == max(merits)]
        self._heat = min(max(median_low(winners), min(_FIRST_HEATS)), max(_FIRST_HEATS))

    def polish(self, part: Part, start: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
        return self._walk(part, start, 0.6 * self._heat, draws, limit)

    def finish(self, draws: Draws, limit: SearchLimit) -> None:
        """A cold walk finds what a narrow core has left out."""
        if self._is_narrow:
            best, part = self.cores.best, self.cores.of_width(_WIDEST)
            best.offer(self._walk(part, part.own(best.elements), 0.2 * self._heat, draws, limit))


class Weighers(Rival):
    """Items gain weight while they stay uncovered."""

    def __init__(self, cores: Cores, kernels: CoverKernels) -> None:
        super().__init__(cores)
        self._tempers = [partial(kernels.weighting, tenure=one, patience=other) for one, other in _TEMPERS]

    def jobs(self, turn: Round, draws: Draws, multiple: int) -> list[Job]:
        cores, problem, jobs = self.cores, self.cores.best.problem, list[Job]()
        sizes = [count * problem.sets.item_count for count in _ELEMENTS_FOR_AN_ITEM]
        parts = [cores.of_size(size) for size in sizes] if problem.is_cover else [cores.of_width(_WIDEST)]
        for index in range(count := _count(turn.steps / _STEPS_FOR_AN_ELEMENT, parts[0], multiple)):
            part, shift = parts[index % len(parts)], turn.number + index // 4
            temper = self._tempers[(index + shift) % min(count, len(_TEMPERS))]
            is_new = index >= 2 and part.problem.merit(start := _afresh(part.problem)) > -math.inf
            jobs.append(
                partial(_walked, temper, part, start if is_new else part.own(cores.best.elements), draws.branch(index))
            )
        return jobs

    def polish(self, part: Part, start: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
        return _walked(self._tempers[0], part, start, draws, limit)


class Divers(Rival):
    def __init__(self, cores: Cores, kernels: CoverKernels, prices: np.ndarray) -> None:
        super().__init__(cores)
        self._dive = partial(_walked, partial(kernels.diving, prices=prices), cores.whole)

    def jobs(self, turn: Round, draws: Draws, multiple: int) -> list[Job]:
        return [partial(self._dive, self.cores.best.elements, draws.branch(j)) for j in range(max(multiple, 2))]


def _suits_weights(best: Incumbent, steps: float) -> bool:
    """They steer a search only where each uncovered item gets many steps."""
    sets = best.problem.sets
    if not sets.is_plain_coverage:
        return False
    value = best.ceiling if best.problem.target is None else best.problem.target
    return (sets.most_value - value) * sets.item_count * _STEPS_FOR_AN_UNCOVERED <= steps * (
        sets.most_value - sets.offset
    )


def rivals_on(cores: Cores, backend: Backend, steps: float) -> list[Rival]:
    rivals: list[Rival] = [Annealers(cores)]
    has_least = (groups := cores.best.problem.groups) and groups.has_least  # which a walk with weights does not know
    if not has_least and _suits_weights(cores.best, steps) and (kernels := backend.covers()):
        rivals.append(Weighers(cores, kernels))
    if (prices := cores.relaxation.item_prices) is not None and (kernels := backend.covers()):
        rivals.append(Divers(cores, kernels, prices))
    return rivals
