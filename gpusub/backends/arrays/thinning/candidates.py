"""The offspring of one parent that may matter, in the order of their times. docs/methods.md has the method."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gpusub.backends.arrays.scorers import DeltaScorer
from gpusub.backends.arrays.thinning.boxes import Box, Boxes
from gpusub.backends.arrays.thinning.ceilings import Ceilings
from gpusub.backends.arrays.thinning.chances import UNREACHABLE, failures_before, uniform_from
from gpusub.backends.arrays.thinning.classes import SAVING, Classes
from gpusub.backends.arrays.thinning.pools import Pools
from gpusub.backends.arrays.thinning.review import Review
from gpusub.model.mutation import Mutation
from gpusub.model.philox import THINNING_BLOCK, one_block
from gpusub.model.thinning import interplay_of

_MOST_STORED, _RESTART_WORK, _STORED_PER_WORK, _OUTLOOK = 2**20, 8, 8, 32.0


class Judge(Protocol):
    """An offspring's saving is the parent's cost less its own. Neither need may fall before the restart."""

    def needs(self, saving: int) -> int:
        """The least gain with which an offspring matters."""

    def least_need(self, saving: int) -> int:
        """No more than what is needed with any saving up to this one."""


class Verdict(NamedTuple):
    flips: list[int]
    need: int
    matters: bool


class Candidates:
    def __init__(self, scorer: DeltaScorer, mutation: Mutation, run: int) -> None:
        """The scorer holds this run alone."""
        self._scorer, self._mutation, self._run = scorer, mutation, run
        self._classes, self._interplay = Classes(scorer.n), interplay_of(scorer.sets)
        self.work = 0  # so far, in candidates or what costs as much

    def restart(self, time: int, horizon: int) -> None:
        """For a new parent or bound, which will be gone by the time `horizon`."""
        pools = Pools(self._classes.refreshed(self._scorer.single_flips(0)), self._classes.points)
        ceilings = Ceilings(self._scorer.sets, self._interplay, self._scorer.cover_counts(0), self._classes.points)
        self._boxes, self._began, self._horizon = Boxes(pools, ceilings, self._mutation), time, horizon
        self.work += _RESTART_WORK + self._boxes.stored // _STORED_PER_WORK
        self._wait_from(time)

    @property
    def chance(self) -> float:
        """That an offspring is a candidate."""
        return self._boxes.lottery.total

    def settle_next(self, judge: Judge) -> Verdict | None:
        """None where the candidate at `next_time` did not have to be drawn."""

        def may_matter(box: Box) -> bool:
            return (need := judge.least_need(box.saving)) < UNREACHABLE and box.gain >= need

        boxes = self._boxes
        box = boxes[ticket := boxes.lottery.pick(self._pick)]
        verdict = self._judged(self._draw(box), judge) if may_matter(box) else None
        if verdict is None or box.has_one_offspring:  # no offspring matters twice
            boxes.lottery.remove(ticket)
        elif not verdict.matters and boxes.stored <= _MOST_STORED + 8 * self._scorer.n:
            points, least_need = [self._classes.points[v] for v in verdict.flips], judge.least_need(box.saving)
            review = Review(boxes.ceilings, box, points, boxes.lottery.chance_of(ticket) * self._outlook())
            if cut := review.cut(least_need, verdict.need > least_need):
                self.work += boxes.narrow(ticket, cut, may_matter)
        self.work += 1
        self._wait_from(self.next_time + 1)
        return verdict

    def _random_block(self, block: int) -> tuple[int, int, int, int]:
        return one_block(self._mutation.seed, self._run, self.settled_until, THINNING_BLOCK + block)

    def _wait_from(self, time: int) -> None:
        self.settled_until = time
        words = self._random_block(0)
        self.next_time = time + failures_before(self.chance, uniform_from(*words[:2]))
        self._pick = uniform_from(*words[2:])

    def _draw(self, box: Box) -> list[int]:
        """Floyd's way to draw without replacement, for each part."""
        flips: dict[int, None] = {}
        for pool, count, _ in box.parts:
            for last in range(pool.size - count, pool.size):
                if len(flips) % 4 == 0:
                    words = self._random_block(1 + len(flips) // 4)
                v = pool.member(words[len(flips) % 4] * (last + 1) >> 32)
                flips[pool.member(last) if v in flips else v] = None
        return list(flips)

    def _judged(self, flips: list[int], judge: Judge) -> Verdict:
        need = judge.needs(max(sum(self._classes.points[v][SAVING] for v in flips), -UNREACHABLE))
        if need == UNREACHABLE:
            return Verdict(flips, need, False)
        run, column = np.zeros(1, np.int64), np.array(flips or [self._scorer.n])[:, None]
        ceiling = self._scorer.ceilings(run, column)
        is_promising = ceiling is None or ceiling[0] >= need
        return Verdict(flips, need, bool(is_promising and self._scorer.values(run, column, 0 * run)[0] >= need))

    def _outlook(self) -> float:
        """How long the boxes are likely to last. The longer the needs have had to rise, the less often they do."""
        return min(float(self._horizon - self.next_time), _OUTLOOK * float(self.next_time - self._began + 1))
