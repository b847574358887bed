"""The classic (1+1)-EA from the empty set: an offspring within the budget replaces its parent unless it is worse.

That is the archive algorithm with every epoch at the full budget, so it runs on the same kernels.
"""

import itertools

from gpusub.algorithms.archive import run
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.schedule import Effort, Schedule, milestone


def _schedule(B: int, effort: Effort) -> Schedule:
    t_max = effort.evaluations
    E = next(number for number in itertools.count() if milestone(number) >= t_max)
    return Schedule(B, effort.step, E, opening=0, epoch_length=t_max, evaluations=t_max, slots=E + 1, is_flat=True)


ONE_PLUS_ONE = AlgorithmSpec("one-plus-one", "(1+1)-EA", run, _schedule, keeps_a_curve=False, rules="archive")
