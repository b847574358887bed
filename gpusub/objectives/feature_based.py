"""A feature-based function: the weighted sum, over the features, of a concave function of each one's total."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction

import numpy as np

from gpusub._errors import InputError, finite_array, one_of
from gpusub._types import Matrix, Numbers
from gpusub.inputs.containers import numbers_by_label
from gpusub.inputs.features import Features, checked_features
from gpusub.inputs.labels import Labels
from gpusub.model.concave import Concave
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.memory import refusing_without_room
from gpusub.objectives.forms import SetFunctionForm
from gpusub.objectives.from_form import FromForm
from gpusub.objectives.recipe import Recipe

_DIGITS, _BITS = 14, 50  # of the value of all rows, and of a feature's total


class FeatureBased(FromForm):
    """`concave` is "sqrt", "log" for log(1 + total), or a cap on the total: one number, or one for each feature.

    >>> FeatureBased([[9, 0], [7, 4], [0, 1]]).evaluate([True, True, False])
    6.0
    """

    @refusing_without_room("The objective")
    def __init__(
        self,
        features: Matrix,
        concave: str | float | Numbers = "sqrt",
        weights: Numbers | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        points, names, columns = checked_features(features, labels, signed=False)
        factors = _for_each_feature(1 if weights is None else weights, columns, "weights")
        if isinstance(concave, str) and not concave[:1].isdigit() and concave[:1] not in ".-":
            shape = one_of(concave, ("sqrt", "log"), "concave function (which may also be a number, as a cap)")
            scales, function, places = _curved(points, factors, shape)
        else:
            caps = _for_each_feature(concave, columns, "caps")
            scales, function, places = _capped(points, factors, caps)
        super().__init__(SetFunctionForm(names, LevelTable(_levels(points, scales), function), Fraction(10) ** -places))


def _for_each_feature(given: str | float | Numbers, columns: Labels, what: str) -> np.ndarray:
    numbers = finite_array(numbers_by_label(given, columns, what), f"The {what}")
    if numbers.shape not in ((), (len(columns),)):
        raise InputError(f"The {what} have shape {numbers.shape}. Give one for each of {len(columns)} features.")
    return np.broadcast_to(numbers, len(columns))


def _totals(points: Features) -> np.ndarray:
    with np.errstate(over="ignore"):
        return points.sum(axis=0)


def _places(worths: np.ndarray) -> int:
    """The decimal places that are kept of each feature's worth."""
    if not 0 <= (most := float(worths.sum())) < 1e290 or 0 < most < 1e-290:
        raise InputError(f"All the rows together are worth {most:g}, which is out of range. Scale the features.")
    return _DIGITS - math.floor(math.log10(most)) if most else 0


def _curved(points: Features, weights: np.ndarray, shape: str) -> tuple[np.ndarray, Concave, int]:
    totals = _totals(points)
    places = _places(weights * (np.sqrt(totals) if shape == "sqrt" else np.log1p(totals)))
    scales = np.ldexp(1.0, np.minimum(_BITS - np.frexp(totals)[1], 1000))
    return scales, Concave(shape, 1 / scales, weights * (totals > 0) * 10.0**places), places


def _capped(points: Features, weights: np.ndarray, caps: np.ndarray) -> tuple[np.ndarray, Concave, int]:
    """The weights go into the levels, so that gains are exact and ties are true ties. This also caps the points."""
    if isinstance(points, np.ndarray):
        np.minimum(points, caps, out=points)
    else:
        np.minimum(points.data, caps[points.indices], out=points.data)
    totals = _totals(points)
    scales = weights * (totals > 0) * 10.0 ** (places := _places(weights * totals))
    return scales, Concave("cap", np.ones(len(caps)), np.rint(np.minimum(caps, 2 * totals) * scales)), places


def _levels(points: Features, scales: np.ndarray) -> DenseLevels | SparseLevels:
    if isinstance(points, np.ndarray) and 4 * np.count_nonzero(points) > points.size:
        points *= scales
        return DenseLevels(np.rint(points, out=points).astype(np.int64, order="C"))
    from scipy.sparse import coo_array

    entries = coo_array(points)
    return SparseLevels.of(
        entries.row, entries.col, np.rint(entries.data * scales[entries.col]).astype(np.int64), points.shape
    )


FEATURES = Recipe("features", "similarities", None, settings=("concave", "weights"), of_features=FeatureBased)
