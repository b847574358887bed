"""Weighted sums of objectives, with elements matched by label."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub._types import Array
from gpusub.backends.cuda.arrays import beside, kept_beside, on_host
from gpusub.model.fixed_point import integer_weights
from gpusub.model.layers import MOST_ENTRIES, layer_entries
from gpusub.model.levels import PairLevels
from gpusub.model.set_system import SetSystem
from gpusub.objectives.evaluation import evaluate
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, TableForm
from gpusub.objectives.labels import Labels, as_list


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


def _sum_of_coverages(terms: list[tuple[float, CoverageForm, np.ndarray]], labels: Labels) -> CoverageForm:
    elements, items, item_count, n = [], [], 0, len(labels)
    for _, form, places in terms:
        own_elements, own_items = form.sets.pairs()
        elements.append(places[own_elements])
        items.append(own_items.astype(np.int64) + item_count)
        item_count += form.sets.item_count
    sets = SetSystem.from_pairs(np.concatenate(elements), np.concatenate(items), n, item_count)
    parts = [form.sets.item_weights for _, form, _ in terms]
    parts += [form.sets.linear_terms[np.argsort(places)] for _, form, places in terms]
    units = [Fraction(f"{factor:.15g}") * form.unit for factor, form, _ in terms]
    integers, unit = _in_common_unit(parts, units * 2, np.r_[np.diff(sets.column_start), np.ones(len(terms) * n)])
    linear = integers[item_count:].reshape(len(terms), -1).sum(axis=0)
    return CoverageForm(labels, sets.weighted(integers[:item_count], linear), unit)


def _value_of_terms(terms: list[tuple[float, Form, np.ndarray]], on_device: bool, bits: Array) -> np.ndarray:
    total, bits = np.zeros(len(bits)), bits if on_device else on_host(bits)
    for factor, form, places in terms:
        with beside(bits) as xp:
            own = bits[:, kept_beside(places, bits)]
        total += factor * on_host(evaluate(form, own, "numpy" if xp is np else "cuda", None, None))  # type: ignore[arg-type]
    return total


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
    coverages = [(factor, form, places) for factor, form, places in terms if isinstance(form, CoverageForm)]
    if len(coverages) == len(terms):
        return _sum_of_coverages(coverages, labels)
    on_device = any(form.on_device for _, form in weighted)
    return FunctionForm(
        labels,
        partial(_value_of_terms, terms, on_device),
        monotone=all(factor >= 0 and form.monotone for factor, form in weighted),
        ratio=1 if all(factor >= 0 and form.ratio == 1 for factor, form in weighted) else None,
        on_device=on_device,
        prefers_device=any(form.prefers_device for _, form in weighted),
    )
