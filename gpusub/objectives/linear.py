"""Linear profits: with costs, the knapsack problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import checked_labels
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.inputs import row_labels


class Linear(Coverage):
    """The sum of the chosen elements' profits, given in order or as a dict by label.

    >>> Linear([3, 0.5, 2]).evaluate([True, True, False])
    3.5
    """

    def __init__(self, profits: Any, *, labels: Iterable[Any] | None = None) -> None:
        own_labels = list(profits) if isinstance(profits, Mapping) else row_labels(profits)
        numbers = finite_array(
            list(profits.values()) if isinstance(profits, Mapping) else profits, "The profits", signed=True
        )
        if numbers.ndim != 1:
            raise InputError(f"The profits have shape {numbers.shape}. Give one number for each element.")
        no_pairs = np.zeros(0, np.int64)
        names = checked_labels(own_labels if labels is None else labels, len(numbers))
        self._hold_numbers(SetSystem.from_pairs(no_pairs, no_pairs, len(numbers), 0), names, np.zeros(0), numbers)
