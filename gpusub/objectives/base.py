"""What every objective has: elements with labels, and a value for each subset."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Container, Iterable
from numbers import Real
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few, warn

Labels = range | np.ndarray | list[Any]  # large numeric files never become lists unless asked


def labels_at(labels: Labels, indices: np.ndarray) -> list[Any]:
    return labels[indices].tolist() if isinstance(labels, np.ndarray) else [labels[i] for i in indices.tolist()]


def checked_labels(labels: Iterable[Any] | None, n: int) -> Labels:
    if labels is None:
        return range(n)
    listed = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    if len(listed) != n:
        raise InputError(f"There are {len(listed)} labels for {n} elements. Give one for each.")
    try:
        repeated = [label for label, count in Counter(listed).items() if count > 1]
    except TypeError as error:
        raise InputError(f"Labels must be hashable, such as numbers, strings or tuples ({error}).") from None
    if repeated:
        raise InputError(f"These labels are repeated: {a_few(repeated)}. Give each element its own.")
    return listed


class Objective(ABC):
    """A function of the subsets of `n` elements. Objectives can be scaled and added: `2 * a + b`."""

    __array_ufunc__ = None  # so that a NumPy number times an objective comes to __rmul__
    _labels: Labels
    costs: np.ndarray | None = None  # those that came in the same file, for `costs="file"`
    budget: float | None = None  # where that file is a whole instance; its costs then count by default
    reading: Any = None  # how that file was understood

    @property
    def n(self) -> int:
        return len(self._labels)

    @property
    def labels(self) -> list[Any]:
        """The elements' names, in the order of their bits."""
        if not isinstance(self._labels, list):
            self._labels = self._labels.tolist() if isinstance(self._labels, np.ndarray) else list(self._labels)
        return self._labels

    @property
    @abstractmethod
    def monotone(self) -> bool:
        """True when it is known that adding an element never lowers the value."""

    @property
    @abstractmethod
    def submodular(self) -> bool:
        """True when it is known that gains never grow as the subset grows."""

    @abstractmethod
    def evaluate(self, bits: Any, backend: str = "auto", threads: int | None = None, device: int | None = None) -> Any:
        """The value of each row of a bool matrix or Population, or of one bool vector."""

    @abstractmethod
    def _restricted(self, free: np.ndarray, included: np.ndarray) -> Objective: ...

    def _indices(self, labels: Any, what: str) -> np.ndarray:
        """The positions of some labels. Text stands for a number that prints the same, as typed in a shell."""
        if isinstance(labels, str) or not isinstance(labels, Iterable):
            labels = [labels]
        wanted = labels.tolist() if hasattr(labels, "tolist") else list(labels)
        if not wanted:
            return np.zeros(0, np.int64)
        if all(isinstance(label, bool | np.bool_) for label in wanted) and len(wanted) == self.n:
            return np.flatnonzero(wanted)
        position = {str(label): i for i, label in enumerate(self.labels)} | {x: i for i, x in enumerate(self.labels)}
        if self._is_mask(wanted, position):
            warn(f"{what} holds a 0 or 1 for each element, so it was read as a mask. Give labels, or an array of bool.")
            return np.flatnonzero(wanted)
        try:
            unknown = [label for label in wanted if label not in position]
        except TypeError:
            raise InputError(f"{what} must be a flat list of labels.") from None
        if unknown:
            raise InputError(f"{what} names unknown elements: {a_few(unknown)}. Labels look like {self.labels[0]!r}.")
        return np.array([position[label] for label in wanted], np.int64)

    def _is_mask(self, wanted: list[Any], known: Container[Any]) -> bool:
        """As labels, these would repeat or be unknown."""
        is_binary = len(wanted) == self.n and all(isinstance(bit, Real) and bit in (0, 1) for bit in wanted)
        return is_binary and (len(set(wanted)) < len(wanted) or not any(bit in known for bit in wanted))

    def __add__(self, other: Any) -> Objective:
        from gpusub.objectives.sums import weighted_sum

        if isinstance(other, Objective):
            return weighted_sum([(1.0, self), (1.0, other)])
        return self if isinstance(other, int) and other == 0 else NotImplemented  # sum() starts at 0

    def __mul__(self, factor: Any) -> Objective:
        from gpusub.objectives.sums import weighted_sum

        return weighted_sum([(float(factor), self)]) if isinstance(factor, Real) else NotImplemented

    def __sub__(self, other: Any) -> Objective:
        return self + -1 * other if isinstance(other, Objective) else NotImplemented

    __radd__ = __add__
    __rmul__ = __mul__
