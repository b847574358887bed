"""Every algorithm, objective and constraint together. `python -m tests.seeded` prints their answers as JSON.

tests/stored/seeded.json holds those of a release. Leave the jobs as they are.
"""

import hashlib
import itertools
import json
from functools import cache

import numpy as np
from scipy.sparse import csr_array

import gpusub

N = 90
POPULATIONS = ("gsemo", "sw-gsemo", "pomc", "eamc")
ALGORITHMS = ("archive", "lambda", "one-plus-one", *POPULATIONS, "greedy")
OBJECTIVES = ("coverage", "facility", "features", "facility + linear", "features - linear", "function")
COSTS = ("linear", "chance", "Linear", "coverage", "function")
JOBS = [" | ".join(job) for job in itertools.product(ALGORITHMS, OBJECTIVES, COSTS, ("no groups", "groups"))]


def _numbers(seed, *shape):
    return np.random.RandomState(seed).randint(1, 1000, shape) / 1000


@cache
def objective_named(name):
    if name == "coverage":
        return gpusub.Coverage(_numbers(1, N, 120) < 0.06)
    if name == "facility":
        return gpusub.FacilityLocation(csr_array(_numbers(2, N, 70) * (_numbers(3, N, 70) < 0.4)))
    if name == "features":
        return gpusub.FeatureBased(_numbers(4, N, 12) ** 2)
    if name == "function":
        return gpusub.Function(lambda x, rows=_numbers(5, N, 6): rows[x].max(axis=0, initial=0).prod() - 0.25, N)  # noqa: B008
    table, sign, _ = name.split()
    return objective_named(table) + gpusub.Linear(_numbers(6, N) * (1 if sign == "+" else -1))


@cache
def costs_named(name):
    means = _numbers(7, N) + 0.5
    if name == "chance":
        return gpusub.ChanceConstraint(means, _numbers(8, N) / 4, 1.645)
    if name == "coverage":
        return gpusub.Coverage(_numbers(9, N, 40) < 0.08, _numbers(10, 40))
    return {"linear": "random", "Linear": gpusub.Linear(means), "function": lambda x: x.sum() * 0.9 + x[::2].any()}[
        name
    ]


def solved(job, **how):
    algorithm, objective, costs, groups = job.split(" | ")
    how |= {"groups": np.arange(N) % 4, "per_group": {0: 1, 1: 2, 2: 3}} if groups == "groups" else {}
    how |= [{}, {"include": [5], "exclude": [6, 7]}, {"start": [2, 3]}][JOBS.index(job) % 3]
    return gpusub.solve(objective_named(objective), 9.5, costs_named(costs), algorithm, 700, runs=2, seed=7, **how)


def digest(result):
    """Of the subsets for every smaller budget too. Sums of floats may differ in their last digits."""
    parts = [
        result.at(bound).solutions.tolist()
        for bound in (6, 8, 9.5)
        if result.algorithm != "one-plus-one" or bound == 9.5
    ]
    parts += [np.round(numbers, 8).tolist() for numbers in (result.values * 1.0, result.costs)]
    parts += [result.history(0)[0].tolist()] * (result.algorithm in POPULATIONS)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


if __name__ == "__main__":
    print(json.dumps({job: digest(solved(job)) for job in JOBS}, indent=0))
