"""A sweep's runs in the format that IOHanalyzer and the `iohinspector` package read."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from gpusub._errors import InputError
from gpusub._version import __version__
from gpusub.experiments.statistics import needs_naming
from gpusub.formats.writing import make_folder, write_atomically

_PROBLEM = ["graph", "budget", "costs", "include", "exclude", "target", "per_group"]
_METHOD = ["algorithm", "effort", "step", "mutation", "refined", "rate", "refine_steps", "time_limit", "start"]
_METHOD += ["sampling"]


def _run(curve: np.ndarray) -> tuple[str, dict[str, Any]]:
    """A run's lines in the data file, and its entry in the index. Evaluations count from 1 there."""
    points = dict(zip(np.maximum(curve[:, 1], 1).astype(np.int64).tolist(), curve[:, 2].tolist(), strict=True))
    best = max(points, key=points.__getitem__)
    lines = "evaluations raw_y\n" + "".join(f"{time} {value!r}\n" for time, value in points.items())
    return lines, {"instance": 1, "evals": max(points), "best": {"evals": best, "y": points[best], "x": []}}


def export_ioh(runs: DataFrame, folder: str | os.PathLike[str]) -> None:
    """Each graph, budget and kind of costs is a function there. `runs` is a table made with curves=True."""
    if "curve" not in getattr(runs, "columns", ()):
        raise InputError("The export needs the runs' curves. Pass curves=True to sweep or read_sweep.")
    problem, how = ([name for name in names if name in runs] for names in (_PROBLEM, _METHOD))
    runs = runs.assign(function=runs.groupby(problem, sort=False).ngroup() + 1)
    varying = [name for name in how[1:] if needs_naming(runs, name)]
    for number, (method, of_method) in enumerate(runs.groupby(how, sort=False, dropna=False), 1):
        settings = dict(zip(how, method, strict=True))
        name = " ".join(
            [method[0], *(settings[key] if key == "effort" else f"{key}={settings[key]}" for key in varying)]
        )
        place = Path(folder) / f"{number}-{method[0]}"  # users' names never become paths
        for function, rows in of_method.groupby("function"):
            first = rows.iloc[0]
            data = f"data_f{function}/IOHprofiler_f{function}_DIM{first['n']}.dat"
            lines, entries = zip(*map(_run, rows["curve"]), strict=True)
            index = {
                "version": "0.3.18",  # of the format
                "suite": "gpusub",
                "function_id": int(function),
                "function_name": f"{first['graph']} B={first['budget']:g} {first['costs']}"
                + "".join(f" {key}={first[key]}" for key in problem[3:]),
                "maximization": True,
                "algorithm": {"name": name, "info": f"gpusub {__version__}"},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{"dimension": int(first["n"]), "path": data, "runs": entries}],
            }
            make_folder((place / data).parent)
            write_atomically(place / data, "".join(lines))
            write_atomically(place / f"IOHprofiler_f{function}.json", json.dumps(index))
