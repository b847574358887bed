"""How a store knows its inputs again. All of this is part of its format."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import MISSING, fields

import numpy as np

from gpusub.backends.choice import cpu_backend
from gpusub.experiments.store.fingerprint import Fingerprint, Parts, fingerprint
from gpusub.model.determinant import Determinant
from gpusub.model.layers import layer_arrays
from gpusub.model.level_table import LevelTable
from gpusub.model.similarity import METRICS
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.evaluation import evaluate
from gpusub.objectives.forms import CoverageForm, Form, FunctionForm, SetFunctionForm
from gpusub.objectives.function import chance_of
from gpusub.objectives.ioh_problems import IohCall
from gpusub.objectives.sums import can_be_coverage, terms_of
from gpusub.objectives.whole_sums import plain_form

_NO_COSTS = np.zeros(0)


def digest(*arrays: float | np.ndarray | Iterator[np.ndarray]) -> str:
    """An iterator gives one array in pieces."""
    total = hashlib.sha256()
    for array in arrays:
        for piece in array if isinstance(array, Iterator) else [array]:
            total.update(np.ascontiguousarray(piece, "<f8").tobytes())
        total.update(b"|")
    return total.hexdigest()


def _of_data(form: CoverageForm | SetFunctionForm, own_costs: np.ndarray = _NO_COSTS) -> str:
    own_costs = np.append(own_costs, form.offset) if form.offset else own_costs
    if isinstance(form, CoverageForm):
        sets = form.sets
        return digest(sets.row_start, sets.row_items, sets.item_weights, sets.linear_terms, float(form.unit), own_costs)
    if isinstance(function := form.function, Determinant):
        return digest(
            function.pairs.features, METRICS.index(function.pairs.metric), function.ridge, float(form.unit), own_costs
        )
    if not isinstance(form.function, LevelTable):
        return digest(*form.function.kernel()[1], float(form.unit), own_costs)  # type: ignore[arg-type]
    if can_be_coverage(form):
        return digest(*layer_arrays(form.function), float(form.unit), own_costs)
    parts = filter(None, (form.function.levels, form.function.concave))
    held = [(getattr(part, field.name), field.default) for part in parts for field in fields(part)]
    kept = [one for one, default in held if default is MISSING or one != default]  # earlier releases had no others
    arrays = [np.array(list(one.encode())) if isinstance(one, str) else one for one in kept]
    return digest(*arrays, float(form.unit), own_costs)


def checksum(objective: Objective) -> str:
    """Of what was read rather than of the file's bytes, so that it covers how it was read too."""
    form, own_costs = plain_form(form_of(objective)), _NO_COSTS if objective.costs is None else objective.costs
    if isinstance(own_costs, Objective):
        own_costs = np.array(list(checksum(own_costs).encode()))
    if not isinstance(form, FunctionForm) and form.is_whole:
        return _of_data(form, own_costs)
    words = cpu_backend().random_blocks(0, 0, 0, objective.n, 0).T
    four_subsets = words < np.array([[2**28], [2**30], [2**31], [3 << 30]])
    return digest(objective.n, np.asarray(evaluate(form, four_subsets, "auto", None, None), np.float32))


def needs_a_fingerprint(objective: Objective) -> bool:
    """Whether its checksum rests on a few values."""
    return not plain_form(form_of(objective)).is_whole or isinstance(objective.costs, Objective)


def _parts_of(form: Form) -> object:
    if not isinstance(form, FunctionForm):
        return _of_data(form)
    if chance := chance_of(form):
        return Parts(means=chance.means, variances=chance.variances, a=chance.a)
    if terms := terms_of(form):
        named = {f"term {number}": term for number, (_, term, _) in enumerate(terms, 1)}
        return Parts(named, factors=[(factor, places) for factor, _, places in terms])
    return Parts(f=form.f, declarations=[form.monotone, form.ratio and float(form.ratio)])


def _stand_in(thing: object) -> object:
    """Our own objects count by what they mean, since their layout may change between releases."""
    if isinstance(thing, Objective):
        return Parts({"": form_of(thing), "costs": thing.costs})
    if isinstance(thing, IohCall):
        return Parts(problem=thing.data())
    return _parts_of(plain_form(thing)) if isinstance(thing, Form) else thing


def fingerprint_of(root: Objective | Parts) -> Fingerprint:
    return fingerprint(root, _stand_in)
