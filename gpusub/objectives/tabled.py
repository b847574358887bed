"""An objective that is nothing but its form."""

from __future__ import annotations

from gpusub.model.table import Table
from gpusub.objectives.base import Objective
from gpusub.objectives.forms import Form, TableForm
from gpusub.objectives.function import Function


class Tabled(Objective):
    def __init__(self, form: Form) -> None:
        self._form = form

    def _holding(self, form: Form) -> Objective:
        return Tabled(form) if type(form) is TableForm else Function(form, self.n)

    def __repr__(self) -> str:
        table = self._form.table if isinstance(self._form, TableForm) else None
        features = f", {table.levels.shape[1]} features" if isinstance(table, Table) else ""
        return f"{type(self).__name__}({self.n} elements{features})"
