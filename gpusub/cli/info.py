"""`gpusub info`."""

from __future__ import annotations

import numpy as np

from gpusub.cli import options
from gpusub.cli.output import print_json, print_pairs
from gpusub.objectives.base import form_of
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.labels import labels_at


def info(file: options.File, json: options.Json = False, *, flags: options.InputFlags) -> None:
    """Show how a file was understood."""
    problem = options.load_input(file, flags)
    form = form_of(problem)
    assert isinstance(form, CoverageForm)
    reading, labels = problem.reading, labels_at(form.labels, np.arange(min(problem.n, 5)))
    counts = {
        "elements": problem.n,
        "items": problem.items,
        "entries": problem.entries,
        "largest_set": int(np.diff(form.sets.row_start).max()),
    }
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
            *((name.replace("_", " "), f"{count:,}") for name, count in counts.items()),
            ("labels", ", ".join(map(str, labels)) + ", ..." * (problem.n > len(labels))),
            *([] if problem.costs is None else [("costs", f"{problem.costs.min():g} to {problem.costs.max():g}")]),
            *([] if problem.budget is None else [("budget", f"{problem.budget:g}")]),
        ]
    )
