"""What a result is about, where its objective only stands in for the one that the user may have in mind."""

from __future__ import annotations

from typing import cast

import numpy as np

from gpusub._errors import warn
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import SparseLevels
from gpusub.objectives.forms import Form, SetFunctionForm
from gpusub.solving.result import Result, best_elements

_ENOUGH = 0.75


def warn_if_few_are_reached(form: Form, result: Result) -> None:
    if not isinstance(form, SetFunctionForm) or form.neighbours is None or len(elements := best_elements(result)) == 0:
        return
    levels = cast(SparseLevels, cast(LevelTable, form.function).levels)
    share = np.count_nonzero(np.bincount(levels.entries_of(elements)[1])) / levels.shape[1]
    if share < _ENOUGH:
        enough = min(2 * -(-levels.shape[1] // len(elements)), levels.shape[1])
        warn(
            f"The picks reach only {int(100 * share)}% of the points, since only a point's {form.neighbours} nearest "
            "neighbours can serve it. The others count as 0, so the value is below the true one, and the picks may "
            f"miss whole clusters. Use neighbours='all', or about {max(enough, 2 * form.neighbours):,} neighbours."
        )
