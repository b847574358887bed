"""Weighted sums of objectives, with elements matched by label."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub._types import Array
from gpusub.backends.cuda.arrays import beside, kept_beside, on_host
from gpusub.model.fixed_point import integer_weights
from gpusub.model.layers import MOST_ENTRIES, layer_entries
from gpusub.model.levels import PairLevels
from gpusub.model.question import NOTHING
from gpusub.model.set_system import SetSystem
from gpusub.objectives.evaluation import evaluate
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, TableForm
from gpusub.objectives.labels import Labels, as_list

# A factor, a form, and where its elements stand in the sum. Without a form, the factor scales the sum so far.
Term: TypeAlias = tuple[float, Form | None, np.ndarray]
_CoverageTerm: TypeAlias = tuple[Fraction, CoverageForm, np.ndarray]
_Scopes: TypeAlias = tuple[str, ...]
_Factor = TypeVar("_Factor")
_Part = TypeVar("_Part")
_TERMS_ADDED_AT_ONCE = 16


def _are_positions(labels: Labels) -> bool:
    return isinstance(labels, range) and labels.start == 0


def _places(own: Labels, labels: Labels) -> np.ndarray:
    """Where a term's elements stand in the sum."""
    if len(own) != len(labels):
        raise InputError(f"Objectives of {len(labels)} and {len(own)} elements cannot be added. Give both the same.")
    if own is labels or _are_positions(own):
        return np.arange(len(labels))
    place, own = {label: i for i, label in enumerate(as_list(labels))}, as_list(own)
    if unknown := [label for label in own if label not in place]:
        raise InputError(f"Only one of the objectives has the elements {a_few(unknown)}. Give both the same labels.")
    return np.array([place[label] for label in own])


def _in_common_unit(parts: list[np.ndarray], units: list[Fraction], uses: np.ndarray) -> tuple[np.ndarray, Fraction]:
    """Exact where 64 bits allow it, so that a cut's two terms still cancel."""
    denominator = math.lcm(*(unit.denominator for unit in units))
    common = Fraction(math.gcd(*(int(unit * denominator) for unit in units)) or 1, denominator)
    numbers = np.concatenate([part * float(unit) for part, unit in zip(parts, units, strict=True)])
    if max(map(abs, units)) / common < 2**60 and (np.abs(numbers) * np.maximum(uses, 1)).sum() < 1e18 * common:
        return np.concatenate([part * int(unit / common) for part, unit in zip(parts, units, strict=True)]), common
    return integer_weights(numbers, uses)


def _sum_of_coverages(terms: list[_CoverageTerm], labels: Labels) -> tuple[SetSystem, Fraction]:
    elements, items, item_count, n = [], [], 0, len(labels)
    for _, form, places in terms:
        own_elements, own_items = form.sets.pairs()
        elements.append(places[own_elements])
        items.append(own_items.astype(np.int64) + item_count)
        item_count += form.sets.item_count
    sets = SetSystem.from_pairs(np.concatenate(elements), np.concatenate(items), n, item_count)
    parts = [form.sets.item_weights for _, form, _ in terms]
    parts += [form.sets.linear_terms[np.argsort(places)] for _, form, places in terms]
    units = [factor * form.unit for factor, form, _ in terms]
    integers, unit = _in_common_unit(parts, units * 2, np.r_[np.diff(sets.column_start), np.ones(len(terms) * n)])
    linear = integers[item_count:].reshape(len(terms), -1).sum(axis=0)
    return sets.weighted(integers[:item_count], linear), unit


class _LongSum(CoverageForm):
    """Its set system is built when first needed, or adding one term at a time would take quadratic time."""

    def __init__(self, labels: Labels, terms: list[_CoverageTerm], scopes: tuple[str, ...]) -> None:
        vars(self).update(labels=labels, terms=terms, scopes=scopes, term_count=_TERMS_ADDED_AT_ONCE + 1)

    terms: list[_CoverageTerm]
    sets = property(lambda self: self._built[0])  # type: ignore[assignment]
    unit = property(lambda self: self._built[1])  # type: ignore[assignment]

    @cached_property
    def _built(self) -> tuple[SetSystem, Fraction]:
        return _sum_of_coverages(self.terms, self.labels)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return CoverageForm, (self.labels, self.sets, self.unit, self.scopes, self.term_count)


def _moved(
    terms: list[tuple[_Factor, _Part, np.ndarray]], places: np.ndarray
) -> list[tuple[_Factor, _Part, np.ndarray]]:
    """An inner sum's terms, with their places in the outer one."""
    if np.array_equal(places, np.arange(len(places))):
        return terms
    return [(factor, form, places[own]) for factor, form, own in terms]


def _as_coverage(terms: list[tuple[float, CoverageForm, np.ndarray]], labels: Labels, scopes: _Scopes) -> CoverageForm:
    flat: list[_CoverageTerm] = []
    for number, form, places in terms:
        factor = Fraction(f"{number:.15g}")
        inner = _moved(form.terms, places) if isinstance(form, _LongSum) else [(Fraction(1), form, places)]
        flat += inner if factor == 1 else [(factor * own, part, where) for own, part, where in inner]
    if (count := sum(form.term_count for _, form, _ in terms)) > _TERMS_ADDED_AT_ONCE:
        return _LongSum(labels, flat, scopes)
    return CoverageForm(labels, *_sum_of_coverages(flat, labels), scopes, count)


def _value_of_terms(terms: list[Term], on_device: bool, bits: Array) -> np.ndarray:
    total, bits = np.zeros(len(bits)), bits if on_device else on_host(bits)
    for factor, form, places in terms:
        if form is None:
            total = factor * total + 0.0  # which is never -0.0
            continue
        with beside(bits) as xp:
            own = bits[:, kept_beside(places, bits)]
        total += factor * on_host(evaluate(form, own, "numpy" if xp is np else "cuda", None, None))  # type: ignore[arg-type]
    return total


def terms_of(form: Form | None) -> list[Term]:
    """Empty unless it is a sum that is worked out term by term."""
    is_sum = isinstance(form, FunctionForm) and isinstance(form.f, partial) and form.f.func is _value_of_terms
    return form.f.args[0] if is_sum else []  # type: ignore[union-attr]


def _unnested(terms: list[Term]) -> list[Term]:
    """The longest inner sum is continued, so that a long one needs no deep calls. The roundings stay the same."""
    (factor, longest, places), *others = sorted(terms, key=lambda term: -len(terms_of(term[1])))
    if not (inner := terms_of(longest)):
        return terms
    return [*_moved(inner, places), *[(factor, None, NOTHING)] * (factor != 1), *others]


def can_be_coverage(form: Form) -> bool:
    if isinstance(form, TableForm):
        return not isinstance(form.table.levels, PairLevels) and layer_entries(form.table) <= MOST_ENTRIES
    return isinstance(form, CoverageForm)


def weighted_sum(weighted: list[tuple[float, Form]]) -> Form:
    if not all(math.isfinite(factor) for factor, _ in weighted):
        raise InputError("An objective's factor must be a finite number.")
    if len(weighted) == 1 and isinstance(only := weighted[0][1], TableForm) and only.is_whole and weighted[0][0] > 0:
        return replace(only, unit=Fraction(f"{weighted[0][0]:.15g}") * only.unit)
    if all(can_be_coverage(form) for _, form in weighted):
        weighted = [(k, form.as_coverage("A sum") if isinstance(form, TableForm) else form) for k, form in weighted]
    labels = next((form.labels for _, form in weighted if not _are_positions(form.labels)), weighted[0][1].labels)
    terms = [(factor, form, _places(form.labels, labels)) for factor, form in weighted]
    scopes = tuple(dict.fromkeys(scope for _, form in weighted for scope in form.scopes))
    coverages = [(factor, form, places) for factor, form, places in terms if isinstance(form, CoverageForm)]
    if len(coverages) == len(terms):
        return _as_coverage(coverages, labels, scopes)
    on_device = any(form.on_device for _, form in weighted)
    return FunctionForm(
        labels,
        partial(_value_of_terms, _unnested([*terms]), on_device),
        monotone=all(factor >= 0 and form.monotone for factor, form in weighted),
        ratio=1 if all(factor >= 0 and form.ratio == 1 for factor, form in weighted) else None,
        on_device=on_device,
        prefers_device=any(form.prefers_device for _, form in weighted),
        scopes=scopes,
    )
