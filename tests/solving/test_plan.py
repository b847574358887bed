"""Which loop runs a job, and what the user is told about it."""

import numpy as np
import pytest

import gpusub
from gpusub.algorithms.population import evolve
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.spec import AlgorithmSpec

GRAPH = gpusub.generated_graph(60)
BATCHED = gpusub.Function(GRAPH.evaluate, 60, batched=True)
IN_PYTHON = [
    ({"backend": "numpy-pure", "algorithm": "gsemo"}, "'numpy-pure' has no compiled loops"),
    ({"scoring": "matrix"}, "cannot run this matrix scoring"),
    ({"objective": BATCHED}, "cannot run a batched function"),
    ({"costs": BATCHED, "algorithm": "eamc"}, "cannot run a batched cost function"),
    ({"objective": gpusub.DenseFacilityLocation(np.eye(60))}, "cannot run DenseFacilityLocation"),
]


@pytest.mark.parametrize(("change", "cause"), IN_PYTHON)
def test_a_long_job_in_a_python_loop_gets_a_note_with_the_cause(change, cause, vector_levels, recwarn):
    job = {"objective": GRAPH, "budget": 5, "sampling": "full"} | change
    assert gpusub.solve(**job, evaluations=100).loop == "python" and not recwarn
    with pytest.warns(UserWarning, match=f"Python loop.*{cause}"):
        gpusub.solve(**job, evaluations=1e8, time_limit=0.01)


def test_a_sweep_gets_one_note_for_all_its_cells(vector_levels):
    job = {"budget": [3, 4], "algorithm": "gsemo", "evaluations": 1e5, "runs": 2, "dry_run": True}
    with pytest.warns(UserWarning, match="Python loop") as notes:
        gpusub.sweep({"graph": GRAPH}, **job, backend="numpy-pure")
    assert len(notes) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("algorithm", ["archive", "lambda", "gsemo", "greedy", "best", "exact"])
def test_a_compiled_job_gets_none(algorithm, vector_levels):
    result = gpusub.solve(GRAPH, 5, None, algorithm, 1e8, backend="numpy", sampling="full", time_limit=0.01)
    assert result.loop == result.to_dict()["loop"] == "compiled"


def test_a_gpu_has_its_own_loops_for_set_systems_alone(gpu):
    features, job = gpusub.FeatureBased(np.eye(9) + 1), {"budget": 2, "evaluations": 10, "backend": "cuda"}
    assert [gpusub.solve(objective, **job).loop for objective in (GRAPH, features)] == ["gpu", "python"]


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
def test_an_algorithm_with_rules_of_its_own_runs_by_them(backend, monkeypatch):
    class KeepsNothing:
        keeps_the_empty_set = False

        def pick(self, members, word, time):
            return 0

        def place_for(self, members, cost, value, size):
            return None

    own = AlgorithmSpec("own", "own", lambda plan, control: evolve(plan, control, KeepsNothing()))
    monkeypatch.setitem(ALGORITHMS, "own", own)
    result = gpusub.solve(GRAPH, 5, algorithm="own", evaluations=100, backend=backend)
    assert (result.value, result.loop) == (0, "python")
