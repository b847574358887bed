"""An objective that is nothing but its table."""

from __future__ import annotations

from gpusub.objectives.base import Objective
from gpusub.objectives.forms import Form, FunctionForm, TableForm
from gpusub.objectives.function import Function


class Tabled(Objective):
    _form: TableForm

    def __init__(self, form: TableForm) -> None:
        self._form = form

    def _holding(self, form: Form) -> Objective:
        assert isinstance(form, TableForm | FunctionForm)
        return Tabled(form) if isinstance(form, TableForm) else Function(form, self.n)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n} elements, {self._form.table.levels.shape[1]} features)"
