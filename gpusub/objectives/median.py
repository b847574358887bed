"""The p-median: the least weighted sum of the distances from each point to its nearest pick.

A search sees facility location, in which a site is worth to a point what it saves against a ceiling. The sum of the
ceilings is the form's offset.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gpusub._errors import InputError, a_few, finite_array
from gpusub._types import Matrix, Numbers
from gpusub.inputs.containers import as_printed, numbers_by_label
from gpusub.inputs.distances import Distances
from gpusub.inputs.labels import Labels, labels_at
from gpusub.model.fixed_point import integer_weights
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.memory import refusing_without_room
from gpusub.objectives.assignment import Assignment
from gpusub.objectives.forms import SetFunctionForm
from gpusub.objectives.from_form import FromForm
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.siting import Layout, layout_from_distances, layout_from_points
from gpusub.objectives.space import Listed, Space

_WITH_PENALTIES = "the distances with a penalty, above their whole sum, for each point that no pick reaches"


class Median(FromForm):
    """Its value is minus the weighted sum of the distances from each point to its nearest pick.

    `distances` is a matrix with a row for each site, or a long table whose `columns` hold a site, a point and their
    distance. `weights` holds each point's demand, or names a column.

    >>> Median([[0, 4, 9], [5, 1, 2]], weights=[3, 1, 1]).evaluate([[True, False], [True, True]]).tolist()
    [-13, -3]
    """

    _siting: Space

    @refusing_without_room("The objective")
    def __init__(
        self, distances: Matrix | Layout, weights: Numbers | str | None = None, columns: Sequence[object] | None = None
    ) -> None:
        layout = distances if isinstance(distances, Layout) else layout_from_distances(distances, weights, columns)
        self._siting, self._points, self._weights = layout.space, layout.points, _demand(layout)
        if isinstance(space := layout.space, Listed) and space.distances.missing:
            super().__init__(_of_some_pairs(space.distances, self._weights, layout.doubts))
        else:
            super().__init__(_of_all_pairs(space.all_pairs(), self._weights, layout.sites))
        if layout is not distances:
            layout.warn_of_doubts()

    @classmethod
    def from_points(
        cls, sites: Matrix, demand: Matrix, weights: Numbers | str | None = None, metric: str = "euclidean"
    ) -> Median:
        """The arguments are those of `Coverage.from_points`.

        >>> Median.from_points([[0, 0], [6, 0]], [[3, 4], [6, 1]]).evaluate([False, True])
        -6.0
        """
        median = cls(layout := layout_from_points(sites, demand, weights, metric))
        layout.warn_of_doubts()
        return median

    def _assigned(self, picks: np.ndarray) -> Assignment:
        owners, distances = self._siting.nearest(picks)
        return Assignment(self._points, self._weights, owners, {"distance": distances})

    def __repr__(self) -> str:
        return f"Median({self.n} sites, {len(self._points)} points)"


def _demand(layout: Layout) -> np.ndarray:
    if layout.weights is None:
        return np.ones(len(layout.points), np.int64)
    weights = finite_array(as_printed(numbers_by_label(layout.weights, layout.points, "weights")), "The weights")
    if weights.shape != (len(layout.points),):
        raise InputError(f"The weights have shape {weights.shape}. Give one for each of {len(layout.points)} points.")
    return weights.astype(np.int64) if (weights % 1 == 0).all() and weights.sum() < 2**53 else weights


def _of_all_pairs(trips: np.ndarray, weights: np.ndarray, labels: Labels) -> SetFunctionForm:
    """Without any pick, a point counts as over twice as far as its farthest site."""
    trips *= weights
    room = int(3 * len(trips) * trips.max(axis=0).sum() / (trips.sum() or 1))
    integers, unit = integer_weights(trips.reshape(-1), room, "weighted distances", in_place=True)
    ceilings = 2 * (levels := integers.reshape(trips.shape)).max(axis=0) + (weights > 0)
    np.subtract(ceilings, levels, out=levels)
    return SetFunctionForm(labels, LevelTable(DenseLevels(levels)), unit, offset=-int(ceilings.sum()))


def _of_some_pairs(table: Distances, weights: np.ndarray, doubts: list[str]) -> SetFunctionForm:
    """To reach one more point outweighs all distances."""

    def longest(trips: np.ndarray) -> np.ndarray:
        np.maximum.at(each := np.zeros(len(weights), trips.dtype), table.points, trips)
        return each

    trips, is_reached = table.lengths * weights[table.points], np.bincount(table.points, minlength=len(weights)) > 0
    room = int(3 * len(trips) * longest(trips).sum() / (trips.sum() or 1))
    trips, unit = integer_weights(trips, room, "weighted distances")
    ceilings = (2 * longest(trips).sum() + 1) * (is_reached & (weights > 0))
    if len(lost := np.flatnonzero(~is_reached)):
        doubts.append(
            f"No site reaches these points, so they do not count: {a_few(labels_at(table.point_labels, lost))}."
        )
    levels = SparseLevels.of(table.sites, table.points, ceilings[table.points] - trips, table.shape)
    scope = _WITH_PENALTIES if len(trips) < table.shape[0] * is_reached.sum() else None
    return SetFunctionForm(table.site_labels, LevelTable(levels), unit, offset=-int(ceilings.sum()), scope=scope)


MEDIAN = Recipe("median", "distances", None, settings=("weights", "demand", "metric"), of_layout=Median)
