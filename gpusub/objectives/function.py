"""The user's own function of a subset, as an objective or as a cost."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpusub._errors import InputError, finite_array, real_number, whole_number
from gpusub._types import Array, Numbers
from gpusub.backends.cuda.arrays import on_host
from gpusub.inputs.labels import checked_labels
from gpusub.model.chance import Chance
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.forms import Form, FunctionForm
from gpusub.objectives.whole_sums import in_integers_if_built_in, plain_form


class Function(Objective):
    """`f` takes a bool vector and returns a number, or with `batched` a bool matrix and a number for each row.

    A batched function gets NumPy arrays, or on the backend "cuda" CuPy arrays. `auto` picks that for one that is
    declared `on_device=True`. What is declared with `monotone` and `submodularity_ratio` (1 for a submodular function)
    is taken on trust, for `result.guarantee`, `upper_bound` and lazy greedy.

    >>> Function(lambda x: x.sum() ** 0.5, 4).evaluate([True] * 4)
    2.0
    """

    def __init__(
        self,
        f: Callable[[Array], Any] | Form,
        n: int,
        batched: bool = False,
        *,
        labels: Iterable[Hashable] | None = None,
        monotone: bool = False,
        submodularity_ratio: float | None = None,
        on_device: bool | None = None,
    ) -> None:
        if isinstance(f, Form):
            self._form = f
            return
        if not callable(f):
            raise InputError(f"Function needs something callable, not {f!r}.")
        if submodularity_ratio is not None and real_number(submodularity_ratio, "The submodularity ratio") > 1:
            raise InputError(f"The submodularity ratio lies between 0 and 1, not at {submodularity_ratio}.")
        if on_device and not batched:
            raise InputError("Only a batched function can run on a GPU. Give batched=True, or leave out on_device.")
        names = checked_labels(labels, whole_number(n, "n", 1, 2**31 - 2))
        form = FunctionForm(names, f, bool(batched), bool(monotone), submodularity_ratio)
        may_be_on_device = batched if on_device is None else on_device
        self._form = replace(form, on_device=bool(may_be_on_device), prefers_device=bool(on_device))

    def _holding(self, form: Form) -> Objective:
        return Function(form, self.n)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_form" not in state:  # a pickle of 0.1, where a sum's terms are objectives
            names = "_labels", "_f", "_batched", "_monotone", "_ratio", "_wants_device_arrays"
            form = FunctionForm(*map(state.pop, names))
            if isinstance(form.f, partial) and getattr(form.f.func, "__module__", "") == "gpusub.objectives.sums":
                form.f.args[0][:] = [
                    (factor, plain_form(form_of(term)), places) for factor, term, places in form.f.args[0]
                ]
            costs = {"single_costs": state.pop("_single_costs", None), "linear_floor": state.pop("_means", None)}
            state["_form"] = replace(form, **costs)
        if isinstance(state["_form"], FunctionForm):
            state["_form"] = in_integers_if_built_in(state["_form"])
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n} elements)"


class ChanceConstraint(Function):
    """The cost Σ mean + a · √(Σ variance), for independent uncertain costs.

    With normal costs, a solution within the budget overruns it with probability at most 1 − Φ(a).
    """

    def __init__(self, means: Numbers, variances: Numbers, a: float) -> None:
        means, variances = finite_array(means, "The means"), finite_array(variances, "The variances")
        if means.ndim != 1 or means.shape != variances.shape:
            raise InputError(f"Means and variances have shapes {means.shape} and {variances.shape}. Give n of each.")
        a = real_number(a, "The factor a")
        super().__init__(partial(_chance_cost, means, variances, a), len(means), True, monotone=True)
        # A device would add in another order, and so round differently.
        alone = means + a * np.sqrt(variances)
        assert isinstance(self._form, FunctionForm)
        self._form = replace(self._form, on_device=False, single_costs=alone, linear_floor=means)


def chance_of(form: FunctionForm) -> Chance | None:
    """It is read from the function's arguments, which stored pickles hold too."""
    if isinstance(form.f, partial) and form.f.func is _chance_cost:
        return Chance(*form.f.args)
    return None


def _chance_cost(means: np.ndarray, variances: np.ndarray, a: float, bits: Array) -> np.ndarray:
    rows, chosen = np.nonzero(on_host(bits))
    return np.bincount(rows, means[chosen], len(bits)) + a * np.sqrt(np.bincount(rows, variances[chosen], len(bits)))
