"""Uses what docs/development.md adds. test_install.py runs it on a copy of the package that has those additions."""

import itertools
import sys

import numpy as np

import gpusub
from gpusub.cli import app

kinds, graph = np.arange(40) % 7 % 4, gpusub.generated_graph(40)
variety = gpusub.Variety(kinds)
plain = gpusub.Function(lambda x: sum(sum(range(10, 0, -1)[:count]) for count in np.bincount(kinds[x])), 40)
chance = gpusub.ChanceConstraint(np.ones(40), np.arange(40) / 40, 1)
limits = [{}, {"costs": chance, "groups": np.arange(40) % 2, "per_group": 3, "include": [5]}]
for algorithm, limit, backend in itertools.product(["archive", "eamc", "greedy"], limits, ["numpy", "numpy-pure"]):
    job = {"budget": 9, "algorithm": algorithm, "evaluations": 500, "seed": 1, "backend": backend} | limit
    for ours, definition in [(variety, plain), (variety + 2 * graph, plain + 2 * graph)]:
        result = gpusub.solve(ours, **job)
        assert result.selected == gpusub.solve(definition, **job).selected
        assert result.loop == {"numpy": "compiled", "numpy-pure": "python"}[backend]
assert gpusub.solve(variety, 9, algorithm="best").value == 84

for backend in ("numpy", "numpy-pure"):
    job = {"budget": 4, "lambda_": 1, "runs": 50, "seed": 1, "backend": backend}
    comma, elitist = (gpusub.solve(graph, algorithm="comma", elitism=epochs, **job) for epochs in (None, 4))
    assert comma.loop == "python" and comma.values.sum() < elitist.values.sum()
    assert np.array_equal(elitist.values, gpusub.solve(graph, algorithm="lambda", **job).values)
    wide = job | {"algorithm": "comma", "lambda_": 50}
    pruned, full = (gpusub.solve(graph, scoring=scoring, **wide) for scoring in ("delta", "matrix"))
    assert all(np.array_equal(pruned.history(run), full.history(run)) for run in range(50))
    table = gpusub.sweep({"v": variety}, algorithm="comma,lambda", elitism="0,4", out=backend, **job)
    assert gpusub.read_sweep(backend).equals(table) and table["elitism"].dropna().unique().tolist() == [0, 4]
    assert "(1,λ)-EA, elitism 4" in gpusub.comparison_table(table)

app(["solve", sys.argv[1], "--budget", "2", "--algorithm", "comma", "--elitism", "2", "--lambda", "9", "--json"])
