"""The forms that an objective takes inside the package: a set system, a set function, or a function to call."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from gpusub._errors import InputError
from gpusub._types import Array
from gpusub.backends.cuda.arrays import beside, kept_beside, on_host
from gpusub.inputs.labels import Labels
from gpusub.model.chance import Chance
from gpusub.model.fixed_point import in_user_units, user_scale
from gpusub.model.layers import layers_of
from gpusub.model.level_table import LevelTable
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.user_function import PlainFunction, UserFunction


def _check_not_empty(n: int) -> None:
    if n == 0:
        raise InputError("There are no elements to choose from. Give at least one.")


@dataclass(frozen=True, eq=False)
class CoverageForm:
    labels: Labels
    sets: SetSystem
    unit: Fraction = Fraction(1)  # what 1 in the set system's integers is worth
    scopes: tuple[str, ...] = ()  # what it measures in place of what the user asked about, if anything
    term_count: int = 1  # of the sum that it is
    offset: int = 0  # what the user sees on top of a search's value, in its integers
    on_device = prefers_device = False
    is_whole = True  # whether a search sees its values as integers

    def __post_init__(self) -> None:
        _check_not_empty(self.sets.n)

    @property
    def monotone(self) -> bool:
        return self.sets.monotone

    @property
    def ratio(self) -> float | None:
        return 1.0 if self.sets.submodular else None

    def for_search(self) -> SetSystem:
        return self.sets

    def user_values(self, values: np.ndarray) -> np.ndarray:
        return in_user_units(values + self.offset, self.unit, self.sets.largest_value)

    def restricted(self, free: np.ndarray, included: np.ndarray) -> CoverageForm:
        return CoverageForm(range(len(free)), self.sets.restricted(free, included), self.unit, offset=self.offset)

    def condensed(self, free: np.ndarray, included: np.ndarray) -> CoverageForm:
        return CoverageForm(range(len(free)), self.sets.condensed(free, included), self.unit, offset=self.offset)


@dataclass(frozen=True, eq=False)
class SetFunctionForm:
    labels: Labels
    function: SetFunction
    unit: Fraction = Fraction(1)  # what 1 in the function's integers is worth
    neighbours: int | None = None  # where so many of each point's nearest stand in for all rows
    offset: int = 0
    scope: str | None = None
    on_device = prefers_device = False

    def __post_init__(self) -> None:
        _check_not_empty(self.function.n)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"function" if name == "table" else name: one for name, one in state.items()})

    @property
    def monotone(self) -> bool:
        return self.function.monotone

    @property
    def ratio(self) -> float | None:
        return 1.0 if self.function.submodular else None

    @property
    def is_whole(self) -> bool:
        return self.function.is_whole

    @property
    def scopes(self) -> tuple[str, ...]:
        scope = f"facility location over each point's {self.neighbours} nearest neighbours, not over all pairs"
        return (scope,) if self.neighbours is not None else (self.scope,) if self.scope else ()

    def for_search(self) -> SetFunction:
        return self.function

    def user_values(self, values: np.ndarray) -> np.ndarray:
        if not self.is_whole:
            return values * 1.0
        return in_user_units(values + self.offset, self.unit, self.function.largest_value)

    def restricted(self, free: np.ndarray, included: np.ndarray) -> SetFunctionForm:
        return SetFunctionForm(
            range(len(free)), self.function.restricted(free, included), self.unit, offset=self.offset
        )

    def as_coverage(self, purpose: str) -> CoverageForm:
        return CoverageForm(self.labels, layers_of(self.function, purpose), self.unit, self.scopes, offset=self.offset)


@dataclass(frozen=True, eq=False)
class FunctionForm:
    labels: Labels
    f: Callable[[Array], Any]
    batched: bool = True
    monotone: bool = False
    ratio: float | None = None
    on_device: bool = False  # whether a GPU may hand it CuPy arrays
    role: str = "objective"  # or "cost"
    # As a cost: what each element costs alone, and a linear cost that is never above it.
    single_costs: np.ndarray | None = None
    linear_floor: np.ndarray | None = None
    prefers_device: bool = False  # whether it has said that it is written for a GPU
    chance: Chance | None = None  # as a cost, where that is what it is
    scopes: tuple[str, ...] = ()
    source: SetSystem | SetFunction | None = None  # what `f` stands for, if a state can follow that
    scale: tuple[int, float, float] = (1, 1.0, 1.0)
    is_whole, offset = False, 0

    def for_search(self) -> UserFunction:
        on_device = self.prefers_device or (None if self.on_device else False)
        return UserFunction(self.values, on_device, source=self._source(), scale=self.scale)

    def _source(self) -> SetSystem | SetFunction | None:
        least = 0.0 if self.role == "cost" else -np.inf
        return self.source if self.batched else PlainFunction(self.f, len(self.labels), least, self._checked_alone)

    def _checked_alone(self, returned: object) -> float:
        return self._checked([returned], 1).item()

    def user_values(self, values: np.ndarray) -> np.ndarray:
        return values

    def values(self, bits: Array) -> np.ndarray:
        """Calls the function on a bit matrix that it may spoil, and checks what comes back."""
        if len(bits) == 0:
            return np.zeros(0)
        return self._checked(
            on_host(self.f(bits)) if self.batched else [self.f(row) for row in on_host(bits)], len(bits)
        )

    def _checked(self, returned: object, count: int) -> np.ndarray:
        try:
            values = np.asarray(returned)
            if values.dtype.kind in "cSU":
                raise TypeError
            values = values.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The {self.role} function must return real numbers, not {returned!r:.80}.") from None
        if not self.batched and values.shape == (count, 1):  # a fitness in a tuple, as DEAP has it
            values = values[:, 0]
        if values.shape != (count,):
            wanted = f"shape ({count},), one value for each row" if self.batched else "one number"
            shape = values.shape if self.batched else values.shape[1:]
            raise InputError(f"The {self.role} function returned shape {shape}. It must return {wanted}.")
        if np.isnan(values).any() or (self.role == "objective" and np.isinf(values).any()):
            raise InputError(
                f"The {self.role} function returned NaN, None or infinity. It must give a finite number for every "
                "subset, the empty one included."
            )
        if self.role == "cost" and (values < 0).any():
            raise InputError(f"The cost function returned {values.min()}. Costs must not be negative.")
        return values

    def restricted(self, free: np.ndarray, included: np.ndarray) -> FunctionForm:
        f, source = partial(self._with_others_fixed, free, included), self._source()
        return replace(
            self, labels=range(len(free)), f=f, batched=True, source=source and source.restricted(free, included)
        )

    def _with_others_fixed(self, free: np.ndarray, included: np.ndarray, bits: Array) -> np.ndarray:
        with beside(bits) as xp:
            full = xp.zeros((len(bits), len(self.labels)), bool)
            full[:, kept_beside(included, bits)] = True
            full[:, kept_beside(free, bits)] = bits
        return self.values(full)


Form = CoverageForm | SetFunctionForm | FunctionForm


def value_scale(form: Form) -> tuple[int, float, float]:
    """What its `user_values` multiplies by."""
    if isinstance(form, FunctionForm) or not form.is_whole:
        return 1, 1.0, 1.0
    return user_scale(form.unit, form.for_search().largest_value)


def user_gains(form: Form, gains: np.ndarray) -> np.ndarray:
    """Differences between a search's values, in the user's numbers."""
    return form.user_values(gains - form.offset)


def home_of(form: Form) -> int | None:
    """The GPU on which its features lie."""
    table = form.function if type(form) is SetFunctionForm else None
    return table.pairs.gpu_number if isinstance(table, LevelTable) and table.pairs else None


def scope_of(form: Form) -> str | None:
    return "; and ".join(form.scopes) or None
