"""Sums of built-in objectives in integers, so that a state can follow each term."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import cast

import numpy as np

from gpusub._errors import InputError
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import DenseLevels, SparseLevels
from gpusub.model.ragged import row_numbers
from gpusub.model.set_function import SetFunction
from gpusub.model.set_system import SetSystem
from gpusub.model.sum import Sum, Summand
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, SetFunctionForm
from gpusub.objectives.sums import (
    BuiltInTerm,
    common_unit,
    decimal,
    in_common_unit,
    leaves_of,
    offset_of,
    plain_sum,
    sum_of_coverages,
)

_Part = SetSystem | SetFunction
_DIGITS = 17


def _scaled(parts: list[_Part], units: list[Fraction]) -> tuple[list[_Part], list[float], Fraction]:
    """Whole factors where 64 bits allow them."""
    unit = common_unit(units)
    total = sum(abs(own) * max(part.largest_value, 1) for own, part in zip(units, parts, strict=True))
    if total / unit >= 10 ** (_DIGITS + 1):
        unit = Fraction(10) ** (math.floor(math.log10(total)) - _DIGITS)
    return parts, [int(factor) if (factor := own / unit).denominator == 1 else float(factor) for own in units], unit


def _numbers(part: _Part) -> np.ndarray:
    if isinstance(part, SetSystem):
        return np.r_[part.item_weights, part.linear_terms]
    levels = cast(LevelTable, part).levels
    return levels.row_levels if isinstance(levels, SparseLevels) else cast(DenseLevels, levels).matrix.ravel()


def _holding(part: _Part, numbers: np.ndarray) -> _Part:
    if isinstance(part, SetSystem):
        return part.weighted(numbers[: part.item_count], numbers[part.item_count :])
    if isinstance(levels := cast(LevelTable, part).levels, SparseLevels):
        return LevelTable(SparseLevels.of(row_numbers(levels.row_start), levels.row_columns, numbers, levels.shape))
    return LevelTable(DenseLevels(numbers.reshape(levels.shape)))


def _renumbered(parts: list[_Part], units: list[Fraction]) -> tuple[list[_Part], list[float], Fraction]:
    """Each part takes the common unit itself, so that its layers are exact too."""
    numbers = list(map(_numbers, parts))
    uses = np.ones(sum(map(len, numbers)))
    if isinstance(sets := parts[-1], SetSystem):
        uses[-len(numbers[-1]) :][: sets.item_count] = np.diff(sets.column_start)
    integers, unit = in_common_unit(numbers, list(map(abs, units)), uses)
    pieces = np.split(integers, np.cumsum(list(map(len, numbers)))[:-1])
    return list(map(_holding, parts, pieces)), [-1 if own < 0 else 1 for own in units], unit


class SumForm(SetFunctionForm):
    """It is built when first needed, or adding one term at a time would take quadratic time."""

    def __init__(self, plain: CoverageForm | FunctionForm) -> None:
        vars(self).update(labels=plain.labels, plain=plain)

    plain: CoverageForm | FunctionForm
    function = property(lambda self: self._built[0])  # type: ignore[assignment]
    unit = property(lambda self: self._built[1])  # type: ignore[assignment]
    scopes = property(lambda self: self.plain.scopes)  # type: ignore[assignment]
    is_whole = True

    @cached_property
    def offset(self) -> int:  # type: ignore[override]
        return offset_of(cast(list[BuiltInTerm], leaves_of(self.plain)), self)

    @cached_property
    def _built(self) -> tuple[Sum, Fraction]:
        leaves, has_layers = cast(list[BuiltInTerm], leaves_of(self.plain)), isinstance(self.plain, CoverageForm)
        terms: list[tuple[_Part, Fraction, np.ndarray]]
        terms = [
            (form.function, k * form.unit, places) for k, form, places in leaves if isinstance(form, SetFunctionForm)
        ]
        if coverages := [leaf for leaf in leaves if isinstance(leaf[1], CoverageForm)]:
            terms.append((*sum_of_coverages(coverages), np.arange(len(self.labels))))
        parts, factors, unit = (_renumbered if has_layers else _scaled)([t[0] for t in terms], [t[1] for t in terms])
        rows = [np.append(np.argsort(places), -1).astype(np.int32) for *_, places in terms]
        return Sum(list(map(Summand, parts, factors, rows)), has_layers), unit

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SumForm, (self.plain,)


def plain_form(form: Form) -> Form:
    return form.plain if isinstance(form, SumForm) else form


def in_integers_if_built_in(form: FunctionForm) -> Form:
    """For a sum that was stored as a function."""
    return SumForm(form) if all(leaf.is_whole for _, leaf, _ in leaves_of(form)) else form


def weighted_sum(weighted: list[tuple[float, Form]]) -> Form:
    if not all(math.isfinite(factor) for factor, _ in weighted):
        raise InputError("An objective's factor must be a finite number.")
    (factor, first), forms = weighted[0], [form for _, form in weighted]
    if len(forms) == 1 and type(first) is SetFunctionForm and first.is_whole and factor > 0:
        return replace(first, unit=decimal(factor) * first.unit)
    has_tables = any(isinstance(form, SetFunctionForm) for form in forms)
    plain = plain_sum([(factor, plain_form(form)) for factor, form in weighted], has_tables)
    return SumForm(plain) if has_tables and all(form.is_whole for form in forms) else plain
