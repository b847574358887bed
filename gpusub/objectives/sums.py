"""Weighted sums of objectives, with elements matched by label."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub._types import Array
from gpusub.backends.cuda.arrays import beside, kept_beside, on_host
from gpusub.inputs.labels import Labels, as_list
from gpusub.model.fixed_point import integer_weights
from gpusub.model.layers import MOST_ENTRIES, layer_entries, layers_of
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import NOTHING
from gpusub.model.sum import side_by_side
from gpusub.objectives.evaluation import evaluate
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, SetFunctionForm

# A factor, a form, and where its elements stand in the sum. Without a form, the factor scales the sum so far.
Term: TypeAlias = tuple[float, Form | None, np.ndarray]
BuiltInTerm: TypeAlias = tuple[Fraction, CoverageForm | SetFunctionForm, np.ndarray]
_Scopes: TypeAlias = tuple[str, ...]
_Factor = TypeVar("_Factor")
_Part = TypeVar("_Part")
_TERMS_ADDED_AT_ONCE = 16


def decimal(number: float) -> Fraction:
    return Fraction(f"{number:.15g}")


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


def common_unit(units: list[Fraction]) -> Fraction:
    denominator = math.lcm(*(unit.denominator for unit in units))
    return Fraction(math.gcd(*(int(unit * denominator) for unit in units)) or 1, denominator)


def in_common_unit(parts: list[np.ndarray], units: list[Fraction], uses: np.ndarray) -> tuple[np.ndarray, Fraction]:
    """Exact where 64 bits allow it, so that a cut's two terms still cancel."""
    common = common_unit(units)
    numbers = np.concatenate([part * float(unit) for part, unit in zip(parts, units, strict=True)])
    if max(map(abs, units)) / common < 2**60 and (np.abs(numbers) * np.maximum(uses, 1)).sum() < 1e18 * common:
        return np.concatenate([part * int(unit / common) for part, unit in zip(parts, units, strict=True)]), common
    return integer_weights(numbers, uses)


def sum_of_coverages(terms: list[BuiltInTerm]) -> tuple[SetSystem, Fraction]:
    systems = [(layers_of(form.for_search(), "A sum"), places) for _, form, places in terms]
    sets, units = side_by_side(systems), [factor * form.unit for factor, form, _ in terms]
    parts = [own.item_weights for own, _ in systems] + [own.linear_terms[np.argsort(at)] for own, at in systems]
    uses = np.r_[np.diff(sets.column_start), np.ones(len(terms) * sets.n)]
    integers, unit = in_common_unit(parts, units * 2, uses)
    return sets.weighted(
        integers[: sets.item_count], integers[sets.item_count :].reshape(len(terms), -1).sum(axis=0)
    ), unit


def offset_of(terms: list[BuiltInTerm], total: CoverageForm | SetFunctionForm) -> int:
    shift = sum(factor * form.offset * form.unit for factor, form, _ in terms if form.offset)
    return round(shift / total.unit) if shift else 0


class _LaterSum(CoverageForm):
    """Its set system is built when first needed. Layers seldom are, and a long sum would take quadratic time."""

    def __init__(self, labels: Labels, terms: list[BuiltInTerm], scopes: _Scopes, term_count: int) -> None:
        vars(self).update(labels=labels, terms=terms, scopes=scopes, term_count=term_count)

    terms: list[BuiltInTerm]
    sets = property(lambda self: self._built[0])  # type: ignore[assignment]
    unit = property(lambda self: self._built[1])  # type: ignore[assignment]

    @cached_property
    def offset(self) -> int:  # type: ignore[override]
        return offset_of(self.terms, self)

    @cached_property
    def _built(self) -> tuple[SetSystem, Fraction]:
        return sum_of_coverages(self.terms)


def _moved(
    terms: list[tuple[_Factor, _Part, np.ndarray]], places: np.ndarray
) -> list[tuple[_Factor, _Part, np.ndarray]]:
    """An inner sum's terms, with their places in the outer one."""
    if np.array_equal(places, np.arange(len(places))):
        return terms
    return [(factor, form, places[own]) for factor, form, own in terms]


def _as_coverage(terms: list[Term], labels: Labels, scopes: _Scopes, has_layers: bool) -> CoverageForm:
    flat, count = list[BuiltInTerm](), 0
    for number, form, places in terms:
        assert isinstance(form, CoverageForm | SetFunctionForm)
        factor, own_count = decimal(number), form.term_count if isinstance(form, CoverageForm) else 1
        is_long = isinstance(form, _LaterSum) and own_count > _TERMS_ADDED_AT_ONCE
        inner = _moved(form.terms, places) if is_long else [(Fraction(1), form, places)]  # type: ignore[union-attr]
        flat += inner if factor == 1 else [(factor * own, part, where) for own, part, where in inner]
        count = min(count + own_count, _TERMS_ADDED_AT_ONCE + 1)
    if has_layers or count > _TERMS_ADDED_AT_ONCE:
        return _LaterSum(labels, flat, scopes, count)
    return CoverageForm(labels, *sum_of_coverages(flat), scopes, count)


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


def leaves_of(form: Form) -> list[tuple[Fraction, Form, np.ndarray]]:
    """The terms that are no sums themselves, with their factors and places in the whole."""
    terms, scale, leaves = form.terms if isinstance(form, _LaterSum) else terms_of(form), Fraction(1), []
    for number, term, places in terms[::-1]:
        factor = scale * (number if isinstance(number, Fraction) else decimal(number))
        if term is None:
            scale = Fraction(float(factor)) if factor.denominator > 10**40 else factor  # digits would pile up
        else:
            leaves += [(factor * own, leaf, places[at]) for own, leaf, at in leaves_of(term)[::-1]]
    return leaves[::-1] or [(scale, form, np.arange(len(form.labels)))]


def can_be_coverage(form: Form) -> bool:
    if isinstance(form, SetFunctionForm):
        return not form.function.may_be_rough and layer_entries(form.function) <= MOST_ENTRIES
    return isinstance(form, CoverageForm)


def plain_sum(weighted: list[tuple[float, Form]], has_tables: bool) -> CoverageForm | FunctionForm:
    """One set system where there is one, or else a function that adds floats. Stores know a sum by this."""
    labels = next((form.labels for _, form in weighted if not _are_positions(form.labels)), weighted[0][1].labels)
    terms: list[Term] = [(factor, form, _places(form.labels, labels)) for factor, form in weighted]
    scopes = tuple(dict.fromkeys(scope for _, form in weighted for scope in form.scopes))
    if all(can_be_coverage(form) for _, form in weighted):
        return _as_coverage(terms, labels, scopes, has_tables)
    on_device = any(form.on_device for _, form in weighted)
    return FunctionForm(
        labels,
        partial(_value_of_terms, _unnested(terms), on_device),
        monotone=all(factor >= 0 and form.monotone for factor, form in weighted),
        ratio=1 if all(factor >= 0 and form.ratio == 1 for factor, form in weighted) else None,
        on_device=on_device,
        prefers_device=any(form.prefers_device for _, form in weighted),
        scopes=scopes,
    )
