"""Every algorithm by name. This drives `solve`, the command line, sweeps and the tests."""

from gpusub.algorithms.archive import ARCHIVE
from gpusub.algorithms.one_plus_lambda import LAMBDA

ALGORITHMS = {algorithm.name: algorithm for algorithm in (ARCHIVE, LAMBDA)}
