"""The modules that released pickles name, and where their classes live now."""

import sys

from gpusub.model import set_system, trace
from gpusub.solving import result

MOVED = {"gpusub.objectives.set_system": set_system, "gpusub.backends.task": trace, "gpusub.algorithms.result": result}
sys.modules.update(MOVED)
