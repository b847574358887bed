"""The log-determinant of the picks' similarities, which is high where they differ from each other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction

from gpusub._errors import InputError, real_number
from gpusub._types import Matrix
from gpusub.model.determinant import Determinant
from gpusub.model.memory import refusing_without_room
from gpusub.objectives.forms import SetFunctionForm
from gpusub.objectives.from_form import FromForm
from gpusub.objectives.points import Place, points_of
from gpusub.objectives.recipe import Recipe

_LEAST_RIDGE, _MOST_RIDGE = 1e-8, 1e6


class LogDeterminant(FromForm):
    """ln det(I + K[S, S] / ridge), where K holds the similarities of the rows. Make one with `from_features`."""

    def __init__(self, form: SetFunctionForm) -> None:
        if not isinstance(form, SetFunctionForm):
            raise InputError("A log-determinant is made from features. Use LogDeterminant.from_features(features).")
        super().__init__(form)

    @classmethod
    @refusing_without_room("The objective")
    def from_features(
        cls,
        features: Matrix,
        metric: str = "cosine",
        ridge: float = 1.0,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> LogDeterminant:
        """The similarity is the cosine or the correlation, of either sign, or 1 / (1 + distance) for other metrics.

        >>> round(LogDeterminant.from_features([[1, 0], [1, 0], [0, 1]]).evaluate([True, False, True]), 6)  # ln 4
        1.386294
        """
        if not _LEAST_RIDGE <= (ridge := real_number(ridge, "The ridge", positive=True)) <= _MOST_RIDGE:
            raise InputError(
                f"With a ridge of {ridge:g}, rounding would decide the picks. Give one from {_LEAST_RIDGE:g} to "
                f"{_MOST_RIDGE:g}."
            )
        points = points_of(features, labels, metric, None, Place("numpy"))
        function = Determinant(points.pairs("a log-determinant", "Reduce them first, such as by an SVD."), ridge)
        return cls(SetFunctionForm(points.labels, function, Fraction(1, 10**function.decimals)))


LOG_DETERMINANT = Recipe(
    "log-determinant",
    "similarities",
    None,
    settings=("metric", "ridge"),
    of_features=LogDeterminant.from_features,
    metric="cosine",
)
