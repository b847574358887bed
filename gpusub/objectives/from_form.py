"""An objective that is nothing but its form."""

from __future__ import annotations

from gpusub.model.level_table import LevelTable
from gpusub.objectives.base import Objective
from gpusub.objectives.forms import Form, SetFunctionForm
from gpusub.objectives.function import Function


class FromForm(Objective):
    def __init__(self, form: Form) -> None:
        self._form = form

    def _holding(self, form: Form) -> Objective:
        return FromForm(form) if type(form) is SetFunctionForm else Function(form, self.n)

    def __repr__(self) -> str:
        table = self._form.function if isinstance(self._form, SetFunctionForm) else None
        features = f", {table.levels.shape[1]} features" if isinstance(table, LevelTable) else ""
        return f"{type(self).__name__}({self.n} elements{features})"
