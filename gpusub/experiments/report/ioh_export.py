"""A sweep's runs in the format that IOHanalyzer and the `iohinspector` package read."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame, notna

from gpusub._errors import InputError, warn
from gpusub._version import __version__
from gpusub.experiments.report.statistics import OF_THE_PROBLEM, needs_naming
from gpusub.experiments.store.cell import EXTRAS
from gpusub.experiments.store.curves import APPROXIMATE, histories_in, with_kind_of_history
from gpusub.formats.writing import make_folder, write_atomically

_METHOD = [
    "algorithm",
    "effort",
    "step",
    "mutation",
    "refined",
    *(name for name in EXTRAS if name not in OF_THE_PROBLEM),
]
_SUITE = "gpusub"
_MOST_ELEMENTS_READ = 2**16 - 1


def _points(history: np.ndarray) -> dict[int, tuple[float, int]]:
    """By evaluations. iohinspector knows a new run by its count of 1, and IOHanalyzer needs two counts or more."""
    points = {max(int(time), 1): (value, int(refined)) for time, value, refined in history.tolist()}
    return points if len(points) > 1 else points | {2: points[1]}


def _run(history: np.ndarray, attributes: list[str]) -> tuple[str, dict[str, Any]]:
    """A run's lines in the data file, and its entry in the index."""
    points = _points(history)
    best = max(points, key=lambda time: points[time][0])
    lines = [" ".join(map(str, [time, *rest][: len(attributes)])) for time, rest in points.items()]
    entry = {"instance": 1, "evals": max(points), "best": {"evals": best, "y": points[best][0], "x": []}}
    return "\n".join([" ".join(attributes), *lines, ""]), entry


def _folder_name(number: object, algorithm: str) -> str:
    return f"{number}-{re.sub(r'[^A-Za-z0-9-]', '_', algorithm.partition(' ')[0])}"  # users' names never become paths


def _functions(runs: DataFrame, problem: list[str]) -> np.ndarray:
    """The number of each run's problem. One of ioh's keeps its own, and the others get the lowest that are free."""
    places = runs.groupby(problem, sort=False).ngroup().to_numpy()
    ids = runs.reindex(columns=["ioh_id"])["ioh_id"].astype(float).groupby(places).first()
    ids = ids.where(~ids.duplicated())
    free = (number for number in itertools.count(1) if number not in ids.to_numpy())
    return np.array([int(own) if notna(own) else next(free) for own in ids])[places]


def _files(runs: DataFrame, folder: Path) -> Iterator[tuple[Path, str]]:
    """Each index comes before its data, so that an export that was cut short is still known as ours."""
    problem, how = ([name for name in names if name in runs] for names in (OF_THE_PROBLEM, _METHOD))
    runs = runs.assign(function=_functions(runs, problem))
    varying = [name for name in how[1:] if needs_naming(runs, name) or (name == "refined" and runs[name].any())]
    attributes = ["evaluations", "raw_y"] + ["refined"] * bool(runs["refined"].any())
    is_approximate = runs.reindex(columns=["history_kind"])["history_kind"] == APPROXIMATE
    methods = runs.assign(is_approximate=is_approximate.to_numpy()).groupby(
        [*how, "is_approximate"], sort=False, dropna=False
    )
    for number, ((*method, is_marked), of_method) in enumerate(methods, 1):
        settings = {key: value for key, value in zip(how, method, strict=True) if key in varying and notna(value)}
        name = " ".join(
            [method[0], *(value if key == "effort" else f"{key}={value}" for key, value in settings.items())]
        )
        name += f" ({APPROXIMATE})" * bool(is_marked)
        place = folder / _folder_name(number, name)
        for function, rows in of_method.groupby("function"):
            first = rows.iloc[0]
            data = f"data_f{function}/IOHprofiler_f{function}_DIM{first['n']}.dat"
            lines, entries = zip(*(_run(history, attributes) for history in histories_in(rows)), strict=True)
            limits = f" B={first['budget']:g} {first['costs']}" + "".join(f" {key}={first[key]}" for key in problem[3:])
            index = {
                "version": "0.3.18",  # of the format
                "suite": _SUITE,
                "function_id": int(function),
                "function_name": first["graph"] + limits * (str(first.get("ioh_id")) != str(function)),
                "maximization": True,
                "algorithm": {"name": name, "info": f"gpusub {__version__}"},
                "attributes": attributes,
                "scenarios": [{"dimension": int(first["n"]), "path": data, "runs": entries}],
            }
            yield place / f"IOHprofiler_f{function}.json", json.dumps(index)
            yield place / data, "".join(lines)


def _written_earlier(folder: Path) -> Iterator[Path]:
    """An export is known by its indices, where they lie as it left them. Each comes after its data."""
    for path in sorted(folder.glob("*/IOHprofiler_f*.json")):
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            index, number = json.loads(path.read_bytes()), int(path.parent.name.partition("-")[0])
            function, data = int(index["function_id"]), index["scenarios"][0]["path"]
            place = folder / _folder_name(number, index["algorithm"]["name"]) / f"IOHprofiler_f{function}.json"
            is_our_data = re.fullmatch(rf"data_f{function}/IOHprofiler_f{function}_DIM\d+\.dat", data)
            if index["suite"] == _SUITE and path == place and is_our_data and not path.parent.is_symlink():
                yield from (path.parent / data, path)


def _remove(path: Path) -> None:
    """With its folder, if that holds nothing else."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"The earlier export's {path} cannot go ({error.strerror}). Name another folder.") from None
    with contextlib.suppress(OSError):
        path.parent.rmdir()


def export_ioh(runs: DataFrame, folder: str | os.PathLike[str]) -> None:
    """Each graph, budget and kind of costs is a function there. `runs` is a table made with curves=True.

    It replaces any earlier export of gpusub's in the folder, and leaves all other files alone.
    """
    if "curve" not in getattr(runs, "columns", ()):
        raise InputError("The export needs the runs' curves. Pass curves=True to sweep or read_sweep.")
    if len(large := runs["graph"][runs["n"] > _MOST_ELEMENTS_READ]):
        warn(
            f"iohinspector cannot read a problem with over {_MOST_ELEMENTS_READ:,} elements, such as "
            f"{large.iloc[0]!r}. The export is whole, but leave those out of the table if iohinspector is to read it."
        )
    files, earlier = (
        dict(_files(with_kind_of_history(runs), Path(folder))),
        dict.fromkeys(_written_earlier(Path(folder))),
    )
    if foreign := [path for path in files if path not in earlier and os.path.lexists(path)]:
        raise InputError(
            f"{foreign[0]} is in the export's way, and is not from gpusub. Move it, or name another folder."
        )
    for path in earlier:
        _remove(path)
    for path, content in files.items():
        make_folder(path.parent)
        write_atomically(path, content)
