"""The user's own function of a subset, as an objective or as a cost."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array, real_number, whole_number
from gpusub.objectives.base import Objective, checked_labels


def array_module(array: Any) -> Any:
    """NumPy or CuPy, whichever holds this array."""
    if hasattr(array, "__cuda_array_interface__"):
        import cupy

        return cupy
    return np


def on_host(array: Any) -> Any:
    return array if array_module(array) is np else array_module(array).asnumpy(array)


class Function(Objective):
    """`f` takes a bool vector and returns a number, or with `batched` a bool matrix and a number for each row.

    On a GPU a batched function gets CuPy arrays. What is declared with `monotone` and `submodularity_ratio`
    (1 for a submodular function) is taken on trust, for `result.guarantee`, `upper_bound` and lazy greedy.

    >>> Function(lambda x: x.sum() ** 0.5, 4).evaluate([True] * 4)
    2.0
    """

    def __init__(
        self,
        f: Callable[[Any], Any],
        n: int,
        batched: bool = False,
        *,
        labels: Iterable[Any] | None = None,
        monotone: bool = False,
        submodularity_ratio: float | None = None,
    ) -> None:
        if not callable(f):
            raise InputError(f"Function needs something callable, not {f!r}.")
        if submodularity_ratio is not None and real_number(submodularity_ratio, "The submodularity ratio") > 1:
            raise InputError(f"The submodularity ratio lies between 0 and 1, not at {submodularity_ratio}.")
        self._f, self._batched, self._monotone, self._ratio = f, bool(batched), bool(monotone), submodularity_ratio
        self._wants_device_arrays = self._batched
        self._labels = checked_labels(labels, whole_number(n, "n", 1, 2**31 - 2))

    @property
    def monotone(self) -> bool:
        return self._monotone

    @property
    def submodular(self) -> bool:
        return self._ratio == 1

    def evaluate(self, bits: Any, backend: str = "auto", threads: int | None = None, device: int | None = None) -> Any:
        from gpusub.objectives.evaluation import evaluate_function

        return evaluate_function(self, bits, backend, threads, device)

    def _values(self, bits: Any, role: str = "objective") -> np.ndarray:
        """Calls the function on a bit matrix that it may spoil, and checks what comes back."""
        if len(bits) == 0:
            return np.zeros(0)
        returned = on_host(self._f(bits)) if self._batched else [self._f(row) for row in on_host(bits)]
        try:
            values = np.asarray(returned)
            if values.dtype.kind in "cSU":
                raise TypeError
            values = values.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The {role} function must return real numbers, not {returned!r:.80}.") from None
        if not self._batched and values.shape == (len(bits), 1):  # a fitness in a tuple, as DEAP has it
            values = values[:, 0]
        if values.shape != (len(bits),):
            wanted = f"shape ({len(bits)},), one value for each row" if self._batched else "one number"
            shape = values.shape if self._batched else values.shape[1:]
            raise InputError(f"The {role} function returned shape {shape}. It must return {wanted}.")
        if np.isnan(values).any() or (role == "objective" and np.isinf(values).any()):
            raise InputError(
                f"The {role} function returned NaN, None or infinity. It must give a finite number for every "
                "subset, the empty one included."
            )
        if role == "cost" and (values < 0).any():
            raise InputError(f"The cost function returned {values.min()}. Costs must not be negative.")
        return values

    def _restricted(self, free: np.ndarray, included: np.ndarray, role: str = "objective") -> Function:
        call = partial(_with_others_fixed, self, free, included, role)
        part = Function(call, len(free), True, monotone=self._monotone, submodularity_ratio=self._ratio)
        part._wants_device_arrays = self._wants_device_arrays
        return part

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n} elements)"


def _with_others_fixed(whole: Function, free: np.ndarray, included: np.ndarray, role: str, bits: Any) -> np.ndarray:
    full = np.zeros((len(bits), whole.n), bool)
    full[:, included] = True
    full[:, free] = on_host(bits)
    return whole._values(array_module(bits).asarray(full), role)


class ChanceConstraint(Function):
    """The cost Σ mean + a · √(Σ variance), for independent uncertain costs.

    With normal costs, a solution within the budget overruns it with probability at most 1 − Φ(a).
    """

    def __init__(self, means: Any, variances: Any, a: float) -> None:
        means, variances = finite_array(means, "The means"), finite_array(variances, "The variances")
        if means.ndim != 1 or means.shape != variances.shape:
            raise InputError(f"Means and variances have shapes {means.shape} and {variances.shape}. Give n of each.")
        a = real_number(a, "The factor a")
        super().__init__(partial(_chance_cost, means, variances, a), len(means), True, monotone=True)
        self._wants_device_arrays = False  # a device would add in another order, and so round differently
        self._means, self._single_costs = means, means + a * np.sqrt(variances)


def _chance_cost(means: np.ndarray, variances: np.ndarray, a: float, bits: Any) -> np.ndarray:
    rows, chosen = np.nonzero(on_host(bits))
    return np.bincount(rows, means[chosen], len(bits)) + a * np.sqrt(np.bincount(rows, variances[chosen], len(bits)))
