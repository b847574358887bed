"""What every objective has: elements with labels, and a value for each subset."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array, Matrix
from gpusub.inputs.labels import Labels, as_list
from gpusub.objectives.assignment import Assignment
from gpusub.objectives.evaluation import evaluate
from gpusub.objectives.forms import Form
from gpusub.objectives.population import Population
from gpusub.objectives.space import Space
from gpusub.objectives.whole_sums import weighted_sum


class Objective(ABC):
    """A function of the subsets of `n` elements. Objectives can be scaled and added: `2 * a + b`."""

    __array_ufunc__ = None  # so that a NumPy number times an objective comes to __rmul__
    _form: Form
    costs: np.ndarray | Objective | None = None  # those that came with it, for `costs="file"`
    budget: float | None = None  # where that file is a whole instance; its costs then count by default
    reading: Any = None  # how that file was understood

    @property
    def _labels(self) -> Labels:
        return self._form.labels

    @property
    def n(self) -> int:
        return len(self._labels)

    @property
    def labels(self) -> list[Any]:
        """The elements' names, in the order of their bits."""
        return self._listed_labels

    @cached_property
    def _listed_labels(self) -> list[Any]:
        return self._labels if isinstance(self._labels, list) else as_list(self._labels)

    @property
    def monotone(self) -> bool:
        """True when it is known that adding an element never lowers the value."""
        return self._form.monotone

    @property
    def submodular(self) -> bool:
        """True when it is known that gains never grow as the subset grows."""
        return self._form.ratio == 1

    def evaluate(
        self, bits: Matrix | Population, backend: str = "auto", threads: int | None = None, device: int | None = None
    ) -> Array | float:
        """The value of each row of a bool matrix or Population, or of one bool vector."""
        return evaluate(self._form, bits, backend, threads, device)

    def _assigned(self, picks: np.ndarray) -> Assignment:
        raise InputError(
            "Only coverage, a median and facility location serve points, so this objective has no assignment. Of a "
            "sum or a multiple, solve the term alone with include=result.selected."
        )

    @abstractmethod
    def _holding(self, form: Form) -> Objective:
        """The objective for a sum that this one is part of."""

    def __add__(self, other: Objective | int) -> Objective:
        if isinstance(other, Objective):
            return self._holding(weighted_sum([(1.0, self._form), (1.0, form_of(other))]))
        return self if isinstance(other, int) and other == 0 else NotImplemented  # sum() starts at 0

    def __mul__(self, factor: float) -> Objective:
        is_number = isinstance(factor, Real)
        return self._holding(weighted_sum([(float(factor), self._form)])) if is_number else NotImplemented

    def __sub__(self, other: Objective) -> Objective:
        return self + -1 * other if isinstance(other, Objective) else NotImplemented

    __radd__ = __add__
    __rmul__ = __mul__


def checked_objective(objective: object) -> Objective:
    if not isinstance(objective, Objective):
        raise InputError(
            f"The objective is a {type(objective).__name__}. Make one with gpusub.load(file), "
            "gpusub.Coverage(matrix), gpusub.Coverage.from_graph(graph) or gpusub.Function(f, n)."
        )
    return objective


def assignment_of(objective: Objective, picks: np.ndarray) -> Assignment:
    return checked_objective(objective)._assigned(picks)  # noqa: SLF001


def space_of(objective: Objective) -> Space | None:
    """Where it is about sites."""
    return getattr(checked_objective(objective), "_siting", None)


def form_of(objective: Objective) -> Form:
    """The package's one way in. An attribute without an underscore would be public."""
    return checked_objective(objective)._form  # noqa: SLF001
