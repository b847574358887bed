"""What a result is about, where its objective only stands in for the one that the user may have in mind."""

from __future__ import annotations

from typing import cast

import numpy as np

from gpusub._errors import a_few, warn
from gpusub.inputs.labels import labels_at
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import SparseLevels
from gpusub.objectives.base import Objective, assignment_of
from gpusub.objectives.forms import Form, SetFunctionForm
from gpusub.objectives.influence import Influence
from gpusub.objectives.median import Median
from gpusub.solving.result import Result, best_elements

_ENOUGH = 0.75
_CLEARLY_SHORT, _STANDARD_ERRORS, _VISITS_FOR_A_CHECK = 0.02, 4, 10**6


def warn_if_few_are_reached(form: Form, result: Result) -> None:
    if not isinstance(form, SetFunctionForm) or form.neighbours is None or len(elements := best_elements(result)) == 0:
        return
    levels = cast(SparseLevels, cast(LevelTable, form.function).levels)
    share = np.count_nonzero(np.bincount(levels.entries_of(elements)[1])) / levels.shape[1]
    if share < _ENOUGH:
        enough = min(2 * -(-levels.shape[0] // len(elements)), levels.shape[0])
        warn(
            f"The picks reach only {int(100 * share)}% of the points, since only a point's {form.neighbours} nearest "
            "neighbours can serve it. The others count as 0, so the value is below the true one, and the picks may "
            f"miss whole clusters. Use neighbours='all', or about {max(enough, 2 * form.neighbours):,} neighbours."
        )


def warn_if_some_are_unserved(objective: Objective, result: Result) -> None:
    if not isinstance(objective, Median) or (result.selected and not result.scope):
        return
    served, possible = (assignment_of(objective, picks) for picks in (best_elements(result), np.arange(objective.n)))
    if len(lost := np.flatnonzero((served.owners < 0) & (possible.owners >= 0) & (served.weights > 0))):
        names = a_few(labels_at(served.points, lost))
        warn(
            f"No pick reaches {len(lost):,} of the {len(served.owners):,} points ({names}), so the value holds a "
            "penalty for each. Raise the budget, or give the missing distances."
        )


def warn_if_flattered(objective: Objective, result: Result) -> bool:
    """Returns whether it did."""
    if not isinstance(objective, Influence) or not result.value:
        return False
    count = min(objective.items, max(_VISITS_FOR_A_CHECK * objective.items // objective.entries, 100))
    estimate, error = objective.estimate(result.selected, count)
    if is_short := result.value - estimate > max(_STANDARD_ERRORS * error, _CLEARLY_SHORT * result.value):
        warn(
            f"The value of {result.value:,.6g} flatters the objective's own samples: fresh ones give {estimate:,.4g} ± "
            f"{error:.2g}. Raise the samples, or leave them out and use the algorithm 'best'."
        )
    return is_short
