"""Weighted sums of objectives, with elements matched by label."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from gpusub._errors import InputError, a_few
from gpusub.model.fixed_point import integer_weights
from gpusub.model.set_system import SetSystem
from gpusub.objectives.base import Objective
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.function import Function, on_host

Term = tuple[float, Any, np.ndarray]  # a factor, an objective, and where its elements stand in the sum


def _is_unlabelled(objective: Objective) -> bool:
    return isinstance(objective._labels, range) and objective._labels.start == 0


def _places(objective: Objective, leader: Objective) -> np.ndarray:
    if objective.n != leader.n:
        raise InputError(f"Objectives of {leader.n} and {objective.n} elements cannot be added. Give both the same.")
    if objective is leader or _is_unlabelled(objective):
        return np.arange(leader.n)
    place = {label: i for i, label in enumerate(leader.labels)}
    if unknown := [label for label in objective.labels if label not in place]:
        raise InputError(f"Only one of the objectives has the elements {a_few(unknown)}. Give both the same labels.")
    return np.array([place[label] for label in objective.labels])


def _in_common_unit(parts: list[np.ndarray], units: list[Fraction], uses: np.ndarray) -> tuple[np.ndarray, Fraction]:
    """Exact where 64 bits allow it, so that a cut's two terms still cancel."""
    denominator = math.lcm(*(unit.denominator for unit in units))
    common = Fraction(math.gcd(*(int(unit * denominator) for unit in units)) or 1, denominator)
    numbers = np.concatenate([part * float(unit) for part, unit in zip(parts, units, strict=True)])
    if max(map(abs, units)) / common < 2**60 and (np.abs(numbers) * np.maximum(uses, 1)).sum() < 1e18 * common:
        return np.concatenate([part * int(unit / common) for part, unit in zip(parts, units, strict=True)]), common
    return integer_weights(numbers, uses)


def _sum_of_coverages(terms: list[Term], leader: Objective) -> Coverage:
    elements, items, item_count = [], [], 0
    for _, objective, places in terms:
        own_elements, own_items = objective._sets.pairs()
        elements.append(places[own_elements])
        items.append(own_items.astype(np.int64) + item_count)
        item_count += objective.items
    sets = SetSystem.from_pairs(np.concatenate(elements), np.concatenate(items), leader.n, item_count)
    parts = [objective._sets.item_weights for _, objective, _ in terms]
    parts += [objective._sets.linear_terms[np.argsort(places)] for _, objective, places in terms]
    units = [Fraction(f"{factor:.15g}") * objective._unit for factor, objective, _ in terms]
    integers, unit = _in_common_unit(
        parts, units * 2, np.r_[np.diff(sets.column_start), np.ones(len(terms) * leader.n)]
    )
    linear = integers[item_count:].reshape(len(terms), -1).sum(axis=0)
    return Coverage.__new__(Coverage)._hold(sets.weighted(integers[:item_count], linear), unit, leader._labels)


def _value_of_terms(terms: list[Term], on_device: bool, bits: Any) -> np.ndarray:
    total, host_bits = np.zeros(len(bits)), on_host(bits)
    for factor, objective, places in terms:
        wants_device = on_device and bits is not host_bits and getattr(objective, "_wants_device_arrays", False)
        backend = "cuda" if wants_device else "numpy"
        total += factor * objective.evaluate(
            host_bits[:, places], backend, device=bits.device.id if wants_device else None
        )
    return total


def weighted_sum(weighted: list[tuple[float, Objective]]) -> Objective:
    if not all(math.isfinite(factor) for factor, _ in weighted):
        raise InputError("An objective's factor must be a finite number.")
    leader = next((objective for _, objective in weighted if not _is_unlabelled(objective)), weighted[0][1])
    terms = [(factor, objective, _places(objective, leader)) for factor, objective in weighted]
    if all(isinstance(objective, Coverage) for _, objective in weighted):
        return _sum_of_coverages(terms, leader)
    on_device = any(getattr(objective, "_wants_device_arrays", False) for _, objective in weighted)
    total = Function(
        partial(_value_of_terms, terms, on_device),
        leader.n,
        batched=True,
        monotone=all(factor >= 0 and objective.monotone for factor, objective in weighted),
        submodularity_ratio=1 if all(factor >= 0 and objective.submodular for factor, objective in weighted) else None,
    )
    total._labels, total._wants_device_arrays = leader._labels, on_device
    return total
