"""Every algorithm by name. This drives `solve`, the command line, sweeps and the tests."""

from gpusub.algorithms.archive import ARCHIVE
from gpusub.algorithms.exact import EXACT
from gpusub.algorithms.greedy import GREEDY
from gpusub.algorithms.gsemo import GSEMO, SW_GSEMO
from gpusub.algorithms.one_plus_lambda import LAMBDA
from gpusub.algorithms.one_plus_one import ONE_PLUS_ONE

ALGORITHMS = {one.name: one for one in (ARCHIVE, LAMBDA, GREEDY, ONE_PLUS_ONE, GSEMO, SW_GSEMO, EXACT)}
