"""`target`: the value to reach, in the user's numbers and in a search's."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gpusub._errors import InputError, real_number, signed_number
from gpusub._types import Number
from gpusub._wording import percentage, with_scope
from gpusub.inputs.containers import as_printed
from gpusub.model.cut_graph import is_cut
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, SetFunctionForm, scope_of
from gpusub.objectives.whole_sums import SumForm

_NOISE = 1e-12  # between two ways to add the same floats


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def target_terms(given: Number) -> tuple[float, bool]:
    """Its number, and whether that is a percentage."""
    if isinstance(given, str) and given.strip().endswith("%"):
        return real_number(given.strip()[:-1], "The target's percentage"), True
    number = signed_number(as_printed(given), "The target (or a share such as '95%')")
    return int(number) if float(number).is_integer() else number, False


def least_reaching(number: float, form: Form) -> float:
    """The least value of a search that the user sees as this number or more."""
    if isinstance(form, FunctionForm) or not form.is_whole:
        return float(number)
    most = form.for_search().largest_value
    return bisect_left(range(-most, most + 1), number, key=lambda one: form.user_values(np.array([one])).item()) - most


class Target:
    """`value` is in a search's numbers. `score` gives the objective there, for a mask of elements."""

    def __init__(self, given: Number, form: Form, score: Callable[[np.ndarray], float]) -> None:
        self._form, self._score, self._demand = form, score, None
        number, is_percentage = target_terms(given)
        if form.offset < 0 and (is_percentage or (number > 0 > self._for_user(form.for_search().largest_value))):  # type: ignore[union-attr]
            raise InputError(f"A median's value is minus its total distance. Give a target below 0, not {given}.")
        if number < 0 and not form.offset:
            raise InputError(f"The target must be a finite number of 0 or more, not {given!r}.")
        if is_percentage:
            if number > 100:
                raise InputError(f"The target of {given} is more than all the demand. Give at most 100%.")
            self._demand = self._all_demand()
            share = Fraction(repr(number)) / 100 * Fraction(self._demand)
            self.value: float = math.ceil(share) if form.is_whole else float(share)
            self.for_user = self._for_user(self.value)
        else:
            self.for_user = number
            self.value = self._least_reaching(number) if form.is_whole else float(number)

    def _for_user(self, value: float) -> float:
        return self._form.user_values(np.array([value])).item()

    def _all_demand(self) -> float:
        form = self._form
        if isinstance(form, SumForm) and form.function.has_layers:
            form = form.as_coverage("A share")
        if isinstance(form, CoverageForm) and not is_cut(form.sets):
            terms = np.r_[form.sets.item_weights, form.sets.linear_terms]
            return form.sets.offset + int(terms[terms > 0].sum())
        if not form.monotone:
            raise InputError("A share needs a total demand, which only a monotone objective has. Give a number.")
        return self._score(np.ones(len(form.labels), bool))

    def _least_reaching(self, number: float) -> int:
        assert not isinstance(self._form, FunctionForm)
        most = self._form.for_search().largest_value
        value = int(least_reaching(number, self._form))
        is_noise = isinstance(top := self._for_user(most), float) and top < number <= top * (1 + _NOISE)
        return most if is_noise else value

    def is_reached_by(self, user_value: float) -> bool:
        return user_value >= self._for_user(self.value)

    def described(self, value: float) -> str:
        share = f" ({percentage(value / self._demand, 2):g}%)" if self._demand else ""
        return _shown(self._for_user(value)) + share

    def missed(self, reached: float, most: float | None, cure: str) -> InputError:
        """`most` is what no subset within the limits exceeds."""
        asked = self.described(self.value) if self._demand else _shown(self.for_user)
        if most is not None and most <= reached:
            fact = f"is out of reach: the most that can be reached is {self.described(reached)}"
        elif most is not None and most < self.value:
            fact = f"is out of reach: {self.described(reached)} can be reached, and no more than {self.described(most)}"
        else:
            fact = f"was not reached: the best that was found is {self.described(reached)}"
        return InputError(f"The target of {asked} {with_scope(scope_of(self._form), fact)}. {cure}")

    def check_reach(self, allowed: np.ndarray) -> None:
        """Where more is never worse, all the allowed elements together show what can be reached."""
        if isinstance(self._form, SetFunctionForm) and not self._form.function.is_quick_for_all:
            if self.value > (largest := self._form.function.largest_value):
                raise InputError(
                    f"The target is out of reach: no subset is worth over {self.described(largest)}. Lower it."
                )
        elif self._form.monotone and (most := self._score(allowed)) < self.value:
            is_noise = isinstance(top := self._for_user(most), float) and self.for_user <= top + _NOISE * abs(top)
            if not is_noise:
                raise self.missed(most, most, "Lower the target, or allow more elements.")
            self.value = most
