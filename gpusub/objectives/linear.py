"""Linear profits: with costs, the knapsack problem."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from gpusub._errors import InputError, finite_array
from gpusub._types import Numbers
from gpusub.inputs.containers import row_labels
from gpusub.inputs.labels import checked_labels
from gpusub.model.set_system import SetSystem
from gpusub.objectives.coverage import Coverage, in_integers


class Linear(Coverage):
    """The sum of the chosen elements' profits, given in order or as a dict by label.

    >>> Linear([3, 0.5, 2]).evaluate([True, True, False])
    3.5
    """

    def __init__(self, profits: Numbers, *, labels: Iterable[Hashable] | None = None) -> None:
        own_labels = list(profits) if isinstance(profits, Mapping) else row_labels(profits)
        numbers = finite_array(
            list(profits.values()) if isinstance(profits, Mapping) else profits, "The profits", signed=True
        )
        if numbers.ndim != 1:
            raise InputError(f"The profits have shape {numbers.shape}. Give one number for each element.")
        no_pairs = np.zeros(0, np.int64)
        names = checked_labels(own_labels if labels is None else labels, len(numbers))
        sets = SetSystem.from_pairs(no_pairs, no_pairs, len(numbers), 0)
        super().__init__(in_integers(sets, names, np.zeros(0), numbers))
