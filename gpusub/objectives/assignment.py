"""Who is served by whom."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpusub.inputs.labels import Labels, as_list

if TYPE_CHECKING:
    from pandas import DataFrame


class Assignment(NamedTuple):
    points: Labels
    weights: np.ndarray
    owners: np.ndarray  # for each point the place of its pick among the picks, or -1
    measures: dict[str, np.ndarray]  # "distance" or "similarity", where there is one

    def loads(self, picks: int) -> np.ndarray:
        loads = np.zeros(picks + 1, self.weights.dtype)
        np.add.at(loads, self.owners, self.weights)
        return loads[:-1]

    def frame(self, picks: list[object]) -> DataFrame:
        import pandas

        served, names = self.owners >= 0, [*picks, None]
        owners = pandas.Series([names[j] for j in self.owners.tolist()], dtype=None if served.all() else object)
        columns = {"point": pandas.Series(as_list(self.points)), "pick": owners, "weight": self.weights}
        return pandas.DataFrame(columns | {name: np.where(served, own, np.nan) for name, own in self.measures.items()})


def highest(offers: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each offer is some points and their scores. For each point: the first offer with its highest score, and that."""
    owners, best = np.full(count, -1), np.full(count, -np.inf)
    for place, (points, scores) in enumerate(offers):
        better = scores > best[points]
        owners[points[better]], best[points[better]] = place, scores[better]
    return owners, best
