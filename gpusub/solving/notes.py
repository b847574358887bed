"""Notes on a job that will take long and could be quicker, and on an answer that may surprise."""

from __future__ import annotations

import math

import numpy as np

from gpusub._errors import warn
from gpusub._wording import counted
from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.model.thinning import is_long_enough
from gpusub.solving.planning import why_not_thinned
from gpusub.solving.problem import Problem
from gpusub.solving.result import Result, best_elements

_FEW_SECONDS = 5
# Rough guesses that only decide on the notes. For thinning: the seconds for a plain offspring on one thread, and the
# epoch length from which thinning saves most of them. A GPU's speed is not known, so there the length alone decides.
_PLAIN_DRAWS = {"numpy": (5e-9, 2**17), "numpy-pure": (1e-7, 2**22), "cuda": (math.inf, 2**25)}
_EPOCH_FACTORS = {"lambda": 1, "archive": 32}
# For a Python loop: the seconds for an offspring that it scores in bulk, by deltas or from scratch; and for a step that
# it takes alone, which the runs of a batch share.
_IN_BULK, _STEP_ALONE = {"delta": 2e-7, "matrix": 1e-6}, {"archive": 1e-4, "population": 2e-5}


def seconds_to_save(algorithm: AlgorithmSpec, plan: Plan, backend: str) -> float:
    """Roughly what thinning would take off one run on one thread."""
    if plan.sampling != "full" or why_not_thinned(algorithm, plan) or not is_long_enough(plan):
        return 0
    seconds, least_epoch = _PLAIN_DRAWS[backend]
    pays = plan.schedule.epoch_length >= least_epoch * _EPOCH_FACTORS[plan.rules]
    return seconds * plan.schedule.evaluations if pays else 0


def suggest_thinning(seconds_saved: float) -> None:
    if seconds_saved > _FEW_SECONDS:
        warn(
            "The sampling 'thinned' would probably save most of this job's time. Its results have the same "
            "distribution, but differ for a given seed. Ask for the sampling 'full' by name to silence this note."
        )


def seconds_in_python(algorithm: AlgorithmSpec, plan: Plan, runs: int) -> float:
    """Roughly what a Python loop adds to an evolutionary algorithm's time."""
    is_for_batches = ("batched function" in plan.traits and plan.rules == "lambda") or plan.rules == "user's batches"
    if plan.loop != "python" or algorithm.aims_at_targets or is_for_batches or plan.sampling == "thinned":
        return 0
    each = runs * _IN_BULK[plan.scoring]
    if plan.rules not in ("archive", "lambda"):
        each += runs * _STEP_ALONE["population"] * (not algorithm.has_epochs)
    elif plan.rules == "archive" and plan.instance.functions and not plan.instance.has_deltas:
        each += _STEP_ALONE["archive"]
    return each * plan.schedule.evaluations


def note_python_loop(seconds: float, why: str | None) -> None:
    if seconds > _FEW_SECONDS:
        warn(f"This job runs in a Python loop, which is far slower than a compiled one, since {why}.")


def note_unspent_budget(problem: Problem, result: Result, is_asked: bool) -> None:
    """With equal costs, a budget that `is_asked` for reads like a number of picks."""
    instance, each = problem.instance, problem.instance.uniform_cost
    is_greedys = result.algorithm == "greedy" and not (result.stopped_early or result.refined or instance.start)
    if not (is_asked and each and is_greedys) or problem.target:
        return
    picks = best_elements(result)
    if not (more := instance.budget // each - len(picks) + len(problem.included)):
        return
    chosen, groups = np.isin(problem.free, picks), instance.groups
    others = np.flatnonzero(~chosen)
    if groups:
        others = groups.restricted(others, np.flatnonzero(chosen)).first_allowed(np.arange(len(others)))
    if more := min(more, len(others)):
        warn(
            f"Greedy chose {counted(len(picks), 'element')}, not the {len(picks) + more:,} that the budget buys, since "
            "no other one adds any value. If you need that many, add any of the rest."
        )
