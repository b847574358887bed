"""The classic (1+1)-EA from the empty set: an offspring within the budget replaces its parent unless it is worse.

That is the archive algorithm with one epoch at the full budget, so it runs on the same kernels.
"""

from gpusub.algorithms.archive import run
from gpusub.algorithms.spec import AlgorithmSpec

ONE_PLUS_ONE = AlgorithmSpec("one-plus-one", "(1+1)-EA", run, keeps_a_curve=False, rules="archive")
