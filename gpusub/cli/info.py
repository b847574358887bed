"""`gpusub info`."""

from __future__ import annotations

from typing import cast

import numpy as np

from gpusub.cli import options
from gpusub.cli.output import print_json, print_pairs
from gpusub.inputs.labels import labels_at
from gpusub.model.layers import layer_entries
from gpusub.model.level_table import LevelTable
from gpusub.model.levels import SparseLevels
from gpusub.objectives.base import form_of, space_of
from gpusub.objectives.forms import Form, FunctionForm, SetFunctionForm

_MOST_LAYERED = 10**7


def _counts(form: Form, is_graph_or_sets: bool) -> dict[str, int]:
    if isinstance(form, SetFunctionForm) and not (is_graph_or_sets and layer_entries(form.function) <= _MOST_LAYERED):
        levels = cast(LevelTable, form.function).levels
        sizes = np.diff(levels.row_start) if isinstance(levels, SparseLevels) else levels.shape[1]
        counts = *levels.shape, levels.entries, np.max(sizes)
    else:
        assert not isinstance(form, FunctionForm)
        sets = (form.as_coverage("Counting") if isinstance(form, SetFunctionForm) else form).sets
        counts = sets.n, sets.item_count, len(sets.row_items), np.diff(sets.row_start).max()
    return dict(zip(("elements", "items", "entries", "largest_set"), map(int, counts), strict=True))


def info(file: options.File, json: options.Json = False, *, flags: options.InputFlags) -> None:
    """Show how a file was understood."""
    problem = options.load_input(file, flags)
    form, space = form_of(problem), space_of(problem)
    reading, labels = problem.reading, labels_at(form.labels, np.arange(min(problem.n, 5)))
    counts = _counts(form, is_graph_or_sets=reading.kind != "table" and not space)
    if json:
        print_json(
            counts
            | vars(reading)
            | {"first_labels": labels, "has_costs": problem.costs is not None, "budget": problem.budget}
        )
        return
    print_pairs(
        [
            ("format", f"{reading.format} ({'; '.join(reading.layout)})" if reading.layout else reading.format),
            ("read as", f"{reading.kind} with {reading.size}"),
            *([("columns", "; ".join(reading.columns))] if reading.columns else []),
            *([("radius", space.reach)] if space and space.reach else []),
            *((name.replace("_", " "), f"{count:,}") for name, count in counts.items()),
            ("labels", ", ".join(map(str, labels)) + ", ..." * (problem.n > len(labels))),
            *([("costs", f"{own.min():g} to {own.max():g}")] if isinstance(own := problem.costs, np.ndarray) else []),
            *([] if problem.budget is None else [("budget", f"{problem.budget:g}")]),
        ]
    )
