"""Checks of `Parents` that every backend must pass."""

import numpy as np

import gpusub
from tests import reference


def host(array):
    return array.get() if hasattr(array, "get") else array


def toggled(x, row):
    for v in row:
        x = x ^ {v} if v >= 0 else x
    return x


def check_against_the_definition(case, backend, widths=(0, 1, 2, 5, 70), count=9, **how):
    """Rows with repeats and with gaps anywhere are scored and applied, from a start."""
    rng, n, runs = np.random.default_rng(case.seed), len(case.sets), len(case.costs)
    start = rng.random((runs, n)) < 0.2
    how = {"objective": case.objective(), "costs": np.array(case.costs, float)} | how
    parents = gpusub.Parents(runs=runs, start=start, backend=backend, **how)
    xs = [frozenset(np.flatnonzero(row).tolist()) for row in start]
    for width in widths:
        flips = rng.integers(0, n, (runs, count, width))
        flips[rng.random(flips.shape) < rng.random((runs, count, 1)) ** 2] = -1
        values, costs = parents.score(parents.xp.asarray(flips))
        ys = [[toggled(x, row) for row in rows] for x, rows in zip(xs, flips.tolist(), strict=True)]
        assert host(values).tolist() == [[float(case.f(y)) for y in row] for row in ys]
        assert host(costs).tolist() == [[float(case.c(y, run)) for y in row] for run, row in enumerate(ys)]
        parents.apply(flips[:, 0])
        xs = [row[0] for row in ys]
        assert [set(np.flatnonzero(row).tolist()) for row in host(parents.bits)] == xs
        assert np.array_equal(host(parents.values), host(values)[:, 0])
        assert np.array_equal(host(parents.costs), host(costs)[:, 0])


def check_mutation(n, backend, counts=(3, 40, 0, 530), **how):
    """The flips are those of the transcription, and in the same order as on numpy-pure."""
    ours, plain = (gpusub.Parents(gpusub.Linear(np.ones(n)), 2, backend=one) for one in (backend, "numpy-pure"))
    flips = np.concatenate([host(ours.mutate(count, seed=5, **how)) for count in counts], axis=1)
    assert flips.dtype == np.int32 and np.array_equal(flips, plain.mutate(sum(counts), seed=5, **how))
    for run, rows in enumerate(flips.tolist()):
        mutate = reference.mutator(n, 5, run, **how)
        assert [toggled(frozenset(), row) for row in rows] == [mutate(frozenset(), t) for t in range(len(rows))]


def one_plus_lambda(parents, budget, lambda_, seed):
    xp, each = parents.xp, parents.xp.arange(len(parents.values))
    for bound in range(1, budget + 1):
        flips = parents.mutate(lambda_, seed=seed)
        values, costs = parents.score(flips)
        values = xp.where(costs <= bound, values, -1)
        best = lambda_ - 1 - values[:, ::-1].argmax(axis=1)
        parents.apply(xp.where((values[each, best] >= parents.values)[:, None], flips[each, best], -1))
    return host(parents.bits)
