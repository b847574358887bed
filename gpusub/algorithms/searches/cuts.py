"""The search of `best` on a cut that no limit binds.

Nodes with few edges are taken out. Each walk anneals 16 cuts at once, and may replace the worst by copies of the best
as it cools. The results are then crossed: where they agree the graph is contracted, and the rest is solved anew.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gpusub.algorithms.searches.cut_reduction import Peeled, contracted
from gpusub.algorithms.searches.draws import Draws, exponential_noise
from gpusub.algorithms.searches.incumbent import Incumbent
from gpusub.algorithms.searches.rounds import rounds
from gpusub.algorithms.searches.search_limit import SearchLimit
from gpusub.backends.pure.spins import REPLICAS, SPIN_NOISES, SpinGlass
from gpusub.model.control import has_time_for
from gpusub.model.cut_graph import CutGraph, cut_graph_of, is_cut, is_quadratic
from gpusub.model.ragged import row_sums
from gpusub.model.set_system_problem import SetSystemProblem

# For each walk in turn: its first temperature, in units of the usual spread of a flip's gain, and how many cuts it
# replaces at a time. Replacing helps on most graphs, but on a grid crossing gains more from cuts that stay apart.
_KINDS, _COLD = ((0.27, 2), (0.36, 0), (0.36, 3), (0.24, 1)), 0.07
_WIDE_CROSSES, _WIDE_SHARE = (8, 16), 0.12  # so many cuts at once leave a graph that needs a walk of its own
_STAGES, _MOST_FIELD = 48, 2**14 - 1
_ENTRIES_IN_A_STEP, _ENTRIES_AT_ONCE, _SWEEPS_TO_CROSS, _SWEEPS_TO_SELECT = 96, 2**22, 160, 200


def is_free_cut(problem: SetSystemProblem) -> bool:
    """Whether any cut will do, or its complement."""
    sets = problem.sets
    if problem.target is not None or problem.groups or sets.monotone or not is_quadratic(sets):
        return False
    total = problem.cost_of(np.arange(sets.n)) - problem.spent
    half = total // (2 * problem.cost_unit) * problem.cost_unit
    return total <= problem.room or (bool(problem.choosable.all()) and half <= problem.room and is_cut(sets))


class _Glass:
    """A graph in the 16-bit weights of the sweeps."""

    def __init__(self, graph: CutGraph) -> None:
        self.graph, (self._start, self._neighbours, weights) = graph, graph.adjacency
        heaviest = int(row_sums(self._start, np.abs(weights)).max(initial=1))
        scale = 2.0 ** (12 - heaviest.bit_length())
        scale *= 4 if np.median(np.abs(weights) if graph.n else 0) * scale < 64 else 1
        self._weights = np.trunc(weights * scale).astype(np.int16)
        self.is_exact = bool((self._weights == weights * scale).all())
        self.is_usable = self.is_exact or np.median(np.abs(self._weights)) >= 4
        self._spread = (
            math.sqrt(np.median(row_sums(self._start, self._weights.astype(np.int64) ** 2))) if graph.n else 0
        )
        self.size = len(weights) + 3 * graph.n + 100

    def annealed(self, heat: float, replaced: int, draws: Draws, limit: SearchLimit) -> np.ndarray:
        """The cuts, as (n, 16), with the best first."""
        graph, levels, used = self.graph, SPIN_NOISES + REPLICAS, 0
        noise = exponential_noise(levels)[np.argsort(draws.branch(0).words(levels), kind="stable")] * self._spread
        bits = draws.branch(1).words(graph.n)[:, None].astype(np.int16) >> np.arange(REPLICAS, dtype=np.int16) & 1
        spins, steps_in_a_sweep = 1 - 2 * bits, -(-self.size // _ENTRIES_IN_A_STEP)

        def sweep(temperature: float, sweeps: int) -> None:
            nonlocal used
            losses = np.minimum(noise * temperature, _MOST_FIELD).astype(np.int16)
            glass = SpinGlass(self._start, self._neighbours, self._weights, losses, spins)
            draws.backend.sweep_spins(glass, draws.words(sweeps, used))
            used += sweeps

        piece, selected_at = steps_in_a_sweep * max(1, _ENTRIES_AT_ONCE // self.size), 0
        for stage in range(_STAGES):
            for steps in limit.pieces((stage + 1) / _STAGES, piece):
                sweep(heat + (_COLD - heat) * stage / (_STAGES - 1), -(-steps // steps_in_a_sweep))
                limit.done += -steps % steps_in_a_sweep
            if used >= selected_at + _SWEEPS_TO_SELECT and replaced:
                order, selected_at = np.argsort(-graph.weight_of(spins), kind="stable"), used
                spins[:, order[-replaced:]] = spins[:, order[:replaced]]
        sweep(0, 1 + (used > 20))
        return spins[:, np.argsort(-graph.weight_of(spins), kind="stable")]


def _recombined(graph: CutGraph, cuts: np.ndarray, solve: Callable[[_Glass], np.ndarray]) -> np.ndarray:
    """At least as good as the first of the cuts."""
    blocks_graph, blocks = contracted(graph, cuts)
    peeled = Peeled(blocks_graph)
    turns = peeled.extended(solve(_Glass(peeled.graph)) if peeled.graph.n else np.zeros(0, np.int16))
    return cuts[:, 0] * turns[blocks] if blocks_graph.weight_of(turns) > 0 else cuts[:, 0]


def _has_time_to_cross(graph: CutGraph, limit: SearchLimit) -> bool:
    return not limit.must_stop() and has_time_for(8 * len(graph.weights), limit.deadline)


def _crossed(graph: CutGraph, cuts: np.ndarray, draws: Draws, limit: SearchLimit) -> np.ndarray:
    """Crosses the first cut with the others, three at a time, which leaves very small graphs."""

    def briefly(glass: _Glass) -> np.ndarray:
        steps = min(_SWEEPS_TO_CROSS * glass.size // _ENTRIES_IN_A_STEP, limit.steps // 16)
        return glass.annealed(*_KINDS[1], draws, SearchLimit(limit.control.for_optional_work(), steps))[:, 0]

    best = cuts[:, 0]
    for first in range(1, cuts.shape[1], 3):
        if _has_time_to_cross(graph, limit):
            best = _recombined(graph, np.c_[best, cuts[:, first : first + 3]], briefly)
    return best


def _walk(
    kind: tuple[float, int], draws: Draws, glass: _Glass, limit: SearchLimit, is_inner: bool = False
) -> np.ndarray:
    def share(size: float) -> SearchLimit:
        return limit.part(size * limit.steps, size * (limit.deadline - limit.began))

    widths = () if kind[1] or is_inner else _WIDE_CROSSES
    annealing = share(0.94 - _WIDE_SHARE * len(widths))
    cuts = glass.annealed(*kind, draws, annealing)
    limit.done = annealing.done
    if limit.done * _ENTRIES_IN_A_STEP < 1000 * glass.size:  # crossing would take longer than all that
        return cuts[:, 0]
    best = _crossed(glass.graph, cuts, draws.branch(2), limit)
    for width in widths:
        if _has_time_to_cross(glass.graph, limit):
            solve = partial(_walk, kind, draws.branch(width), limit=(inner := share(_WIDE_SHARE)), is_inner=True)
            best = _recombined(glass.graph, np.c_[best, cuts[:, :width]], solve)
            limit.done += inner.done
    return best


def search_cuts(best: Incumbent, draws: Draws, limit: SearchLimit) -> bool:
    """Returns False if it could not see the weights exactly, or had no time to make_plan the graph."""
    problem, threads = best.problem, draws.backend.threads
    entries = len(problem.sets.row_items)
    if not has_time_for(12 * entries, limit.deadline):
        return False
    is_large = limit.steps < 20 * entries or not has_time_for(200 * entries, limit.deadline)
    whole_graph = cut_graph_of(problem.sets)
    best.lower_ceiling(problem.sets.offset + whole_graph.positive_weight() // 2)
    peeled = Peeled(whole_graph, rounds=0 if is_large else 30)
    glass = _Glass(graph := peeled.graph)

    def offer(sides: np.ndarray) -> None:
        whole = peeled.extended(sides)
        chosen = np.flatnonzero(whole[:-1] != whole[-1])
        best.offer(min(chosen, np.flatnonzero(whole[:-1] == whole[-1]), key=problem.cost_of))
        best.offer(chosen)

    if graph.n == 0:
        offer(np.zeros(0, np.int16))
        best.lower_ceiling(best.merit)
    found: list[np.ndarray] = []
    if not glass.is_exact and limit.by_clock:  # the caller's search on the true weights gets the rest
        limit = limit.part(limit.steps, 0.8 * limit.seconds_left)
    for turn in rounds(limit, best, 2 * entries) if glass.is_usable else ():
        count = max(threads, 2) if limit.by_clock else 2 if is_large else len(_KINDS)
        own = draws.branch(turn.number)
        walks = [partial(_walk, _KINDS[j % len(_KINDS)], own.branch(j), glass) for j in range(count)]
        found += limit.side_by_side(walks, turn.steps, turn.seconds, threads)
        found.sort(key=lambda sides: -graph.weight_of(sides))
        found = [found[0] if is_large else _crossed(graph, np.stack(found, axis=1), own.branch(count), limit)]
        offer(found[0])
    return glass.is_exact
