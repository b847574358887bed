"""Times a GPU against the CPU on jobs of rising width, to find where the GPU starts to win."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpusub._errors import InputError
from gpusub.backends.break_even import BreakEven, with_measurement
from gpusub.backends.cuda.scope import missing_cublas
from gpusub.formats.writing import make_folder, write_atomically
from gpusub.objectives.facility import FacilityLocation
from gpusub.objectives.generated import generated_graph
from gpusub.solving.result import Result
from gpusub.solving.solve import solve

_RUNS, _LAMBDAS = (1, 30, 1000), (10**4, 10**5, 10**6)
_NODES, _BUDGET = 5000, 256
_ROWS, _COLUMNS, _ROWS_FOR_A_PICK = (125, 500, 2000, 8000, 32_000), 64, 40
_ENOUGH_SECONDS, _MANY_SECONDS = 0.3, 1.0
_Place = dict[str, Any]  # the arguments of `solve` that say where it runs


class Lap(NamedTuple):
    """Evaluations a second, or pairs of rows, at one width."""

    width: int
    cpu: float
    gpu: float


def _timed(job: Callable[[_Place], Result], places: list[_Place]) -> tuple[list[float], Result]:
    seconds = []
    for where in places:
        began = time.perf_counter()
        result = job(where)
        seconds.append(time.perf_counter() - began)
    return seconds, result


def _lap(job: Callable[[int, int, _Place], Result], width: int, places: list[_Place]) -> Lap:
    """Both get the same job. It grows until the faster can be timed, or the slower takes long."""
    effort = 1
    while True:
        seconds, result = _timed(partial(job, width, effort), places)
        if min(seconds) >= _ENOUGH_SECONDS or max(seconds) >= _MANY_SECONDS:
            return Lap(width, *(result.evaluations * result.runs / own for own in seconds))
        effort *= 4


def crossing(laps: list[Lap]) -> float:
    """The width from which the GPU stays ahead. Between two laps, its lead is taken as a power of the width."""
    leads = [math.log(lap.gpu / lap.cpu) for lap in laps]
    last_loss = max((at for at, lead in enumerate(leads) if lead < 0), default=None)
    if last_loss is None:
        return laps[0].width
    if last_loss == len(laps) - 1:
        return math.inf
    behind, ahead = laps[last_loss].width, laps[last_loss + 1].width
    found = behind * (ahead / behind) ** (leads[last_loss] / (leads[last_loss] - leads[last_loss + 1]))
    return max(behind + 1, round(found))


def choose_rows(features: np.ndarray, neighbours: int | str, where: _Place) -> Result:
    """Greedy on the nearest neighbours runs on the CPU, wherever they were found."""
    objective = FacilityLocation.from_features(features, neighbours, "cosine", **where)
    return solve(
        objective, len(features) // _ROWS_FOR_A_PICK, algorithm="greedy", **where if neighbours == "all" else {}
    )


def _laps_on_rows(neighbours: int | str, places: list[_Place]) -> list[Lap]:
    """They end where the slower takes long, or either runs out of memory."""
    features, laps = np.random.default_rng(0).normal(size=(_ROWS[-1], _COLUMNS)), list[Lap]()
    choose_rows(features[: _ROWS[0]], neighbours, places[-1])  # compiling happens once
    with suppress(InputError):
        for rows in _ROWS:
            seconds = _timed(partial(choose_rows, features[:rows], neighbours), places)[0]
            laps.append(Lap(rows, *(rows**2 / own for own in seconds)))
            if max(seconds) >= _MANY_SECONDS:
                break
    return laps


def _laps(host: str, device: int) -> dict[str, list[Lap]]:
    graph = generated_graph(_NODES)

    def archive(runs: int, effort: int, where: _Place) -> Result:
        budget = min(effort, _BUDGET)
        return solve(graph, budget, algorithm="archive", evaluations=100 * effort, runs=runs, seed=1, **where)

    def one_plus_lambda(lambda_: int, epochs: int, where: _Place) -> Result:
        budget = min(epochs, _BUDGET)
        return solve(
            graph, budget, algorithm="lambda", lambda_=lambda_, step=budget / epochs, seed=1, sampling="full", **where
        )

    places: list[_Place] = [{"backend": host}, {"backend": "cuda", "device": device}]
    for where in places:  # compiling and uploading happen once
        archive(1, 1, where)
        for lambda_ in _LAMBDAS[:2]:
            one_plus_lambda(lambda_, 1, where)
    on_rows = (
        {} if missing_cublas() else {"neighbours": _laps_on_rows(10, places), "pairs": _laps_on_rows("all", places)}
    )
    return {
        "runs": [_lap(archive, runs, places) for runs in _RUNS],
        "offspring": [_lap(one_plus_lambda, lambda_, places) for lambda_ in _LAMBDAS],
    } | on_rows


def race(host: str, device: int) -> dict[str, Any]:
    """Measures the break-even, and keeps it for `auto`."""
    laps = _laps(host, device)
    found = BreakEven(**{measure: crossing(own) for measure, own in laps.items() if own}, is_measured=True)
    report = found.as_json() | {
        "measured": True,
        "evaluations_per_second": {measure: [lap._asdict() for lap in own] for measure, own in laps.items()},
    }
    file, text = with_measurement(found, device)
    try:
        make_folder(file.parent)
        write_atomically(file, text)
    except InputError:
        return report | {"saved": False}
    return report | {"saved": True}
