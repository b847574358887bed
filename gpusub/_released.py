"""The modules and classes that released pickles name, and where those live now."""

import sys

from gpusub.model import level_table, set_system, trace
from gpusub.objectives import forms, from_form, siting, space
from gpusub.solving import result

MOVED = {"gpusub.objectives.set_system": set_system, "gpusub.backends.task": trace, "gpusub.algorithms.result": result}
MOVED |= {"gpusub.model.table": level_table, "gpusub.objectives.tabled": from_form}
sys.modules.update(MOVED)

vars(level_table)["Table"] = level_table.LevelTable
vars(forms)["TableForm"] = forms.SetFunctionForm
vars(siting)["Siting"] = space.Map
vars(from_form)["Tabled"] = from_form.FromForm
