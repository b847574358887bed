"""The modules that released pickles name, and where their classes live now."""

import sys

from gpusub.model import set_system
from gpusub.solving import result

MOVED = {"gpusub.objectives.set_system": set_system, "gpusub.algorithms.result": result}
sys.modules.update(MOVED)
