"""What `gpusub doctor` finds out: which backends work, whether they agree, and how fast they are."""

from __future__ import annotations

import platform
import time
import warnings
from typing import Any

import numpy as np

from gpusub._version import __version__
from gpusub.backends.break_even import break_even
from gpusub.backends.choice import thread_count
from gpusub.backends.cpu.backend import CANNOT_RUN, CURE, CompiledBackend
from gpusub.backends.cuda.probe import diagnose, gpu_name
from gpusub.backends.cuda.scope import missing_cublas
from gpusub.experiments.doctor.race import choose_rows, race
from gpusub.model.tuning import Tuning
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.generated import generated_graph
from gpusub.solving.solve import solve

_JOB_SECONDS = 0.3


def _where(backend: str, device: int) -> dict[str, Any]:
    return {"backend": backend, "device": device if backend == "cuda" else None}


def _disagreements(backend: str, baseline: str, device: int) -> list[str]:
    plain = generated_graph(300)
    weighted = Coverage(plain.matrix, 1 + np.arange(plain.items) % 7)
    bits = np.arange(70 * plain.n).reshape(70, -1) % 13 == 0
    jobs = [
        (name, scoring, 2000 if scoring == "delta" else 60)
        for name in ("lambda", "archive")
        for scoring in ("delta", "matrix")
    ]
    failed = []
    for algorithm, scoring, evaluations in [*jobs, ("lambda", "delta", 50_000)]:  # the last shares its epochs
        job: dict[str, Any] = {
            "algorithm": algorithm,
            "evaluations": evaluations,
            "runs": 2,
            "seed": 1,
            "costs": "random",
        }
        ours = solve(weighted, 5, scoring=scoring, **_where(backend, device), **job)
        theirs = solve(weighted, 5, backend=baseline, **job)
        if not (np.array_equal(ours.solutions, theirs.solutions) and np.array_equal(ours.values, theirs.values)):
            failed.append(f"{algorithm} with {scoring} scoring and {evaluations} evaluations")
    if not np.array_equal(plain.evaluate(bits, **_where(backend, device)), plain.evaluate(bits, baseline)):
        failed.append("evaluate")
    features = np.random.default_rng(0).normal(size=(150, 20))
    for neighbours in ("all", 5) if backend == "cuda" and not missing_cublas() else ():
        ours, theirs = (choose_rows(features, neighbours, _where(one, device)) for one in (backend, baseline))
        if (ours.selected, ours.value) != (theirs.selected, theirs.value):
            failed.append(f"facility location with {neighbours} neighbours")
    return failed


def _speeds(backend: str, device: int) -> dict[str, float]:
    """Evaluations a second on 20,000 nodes. Each job grows until it takes a while, however slow the backend."""
    graph, speeds = generated_graph(20_000), {}
    jobs = {
        "archive, delta": ("archive", "delta", 4096),
        "lambda, delta": ("lambda", "delta", 1),
        "lambda, matrix": ("lambda", "matrix", 1),
    }
    for title, (algorithm, scoring, most_runs) in jobs.items():
        runs, lambda_, seconds = 1, 64, 0.0
        while seconds < _JOB_SECONDS:
            runs, lambda_ = (runs * 4, lambda_) if lambda_ > 10**4 and runs < most_runs else (runs, lambda_ * 4)
            began = time.perf_counter()
            result = solve(
                graph,
                10,
                None,
                algorithm,
                lambda_=lambda_,
                runs=runs,
                seed=1,
                scoring=scoring,
                **_where(backend, device),
            )
            seconds = time.perf_counter() - began
        speeds[title] = result.evaluations * runs / seconds
    return speeds


def _tried(backend: str, baseline: str, device: int, timed: bool) -> dict[str, Any]:
    try:
        failed = _disagreements(backend, baseline, device) if backend != baseline else []
        if not failed:
            checked = {"equal_to": baseline} if backend != baseline else {}
            raced = {"break_even": race(baseline, device)} if timed and backend == "cuda" else {}
            speeds = _speeds(backend, device) if timed else {}
            return {"works": True, **checked, "evaluations_per_second": speeds, **raced}
        cause = f"it differs from {baseline} in: {'; '.join(failed)}"
    except Exception as error:  # this is the report that goes into a bug report
        cause = f"it failed with {type(error).__name__}: {error!s:.500}"
    return {"works": False, "faulty": True, "cause": cause, "cure": "Please report this with `gpusub doctor --json`."}


def checkup(device: int, timed: bool) -> dict[str, Any]:
    import scipy

    found, host = diagnose(device), "numpy-pure" if CANNOT_RUN else "numpy"
    cuda = {"works": False, "cause": found.cause, "cure": found.cure}
    cpu = {"works": False, "cause": CANNOT_RUN, "cure": CURE}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the report says it all
        if not found.cause:
            cuda = _tried("cuda", host, device, timed) | {"name": gpu_name(device), "note": missing_cublas()}
        if not CANNOT_RUN:
            cpu = _tried("numpy", "numpy-pure", device, timed) | {"vector_level": CompiledBackend(Tuning(), 1).level}
        pure = _tried("numpy-pure", "numpy-pure", device, timed)
    known = break_even(device)
    return {
        "gpusub": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "platform": platform.platform(),
        "threads": thread_count(None),
        "auto": "cuda" if not found.cause else host,
        "break_even": cuda.pop("break_even", known.as_json() | {"measured": known.is_measured}),
        "backends": {"cuda": cuda | found.facts, "numpy": cpu, "numpy-pure": pure},
    }
