"""Thinned sampling as users meet it."""

import json
import os
import pickle
import signal
import warnings

import numpy as np
import pytest

import gpusub
from gpusub import InputError
from tests.cases import assert_same

GRAPH = gpusub.generated_graph(400)
THINNED = {"algorithm": "lambda", "sampling": "thinned", "seed": 1}


@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_a_result_counts_what_it_stood_for_apart_from_what_it_scored(algorithm):
    result = gpusub.solve(GRAPH, 5, lambda_=1e12, runs=2, **THINNED | {"algorithm": algorithm})
    assert (result.sampling, result.evaluations, result.lambda_) == ("thinned", 5 * 10**12, 10**12)
    assert 0 < result.at(2).scored < result.scored < 10**7
    assert result.value == gpusub.solve(GRAPH, 5, algorithm="exact").value
    assert np.array_equal(GRAPH.evaluate(result.solutions), result.values)
    times, values = result.history(1)
    assert times[-1] == result.evaluations and values[-1] == result.values[1] and len(values) > 10
    assert result.curve()[0].tolist() == [0, 1, 2, 3, 4, 5]
    stored = pickle.loads(pickle.dumps(result)).to_dict()
    assert (stored["sampling"], stored["scored"]) == ("thinned", result.scored)


def test_a_seeded_answer_stays():
    job = {"lambda_": 1e7, "costs": "random", "sampling": "thinned", "seed": 1}
    results = [gpusub.solve(GRAPH, 12, algorithm=name, **job) for name in ("lambda", "archive")]
    assert [(result.value, result.scored) for result in results] == [(319, 8214), (321, 363824)]


@pytest.mark.parametrize("algorithm", ["lambda", "archive", "greedy"])
def test_full_sampling_scores_all_its_evaluations(algorithm):
    result = gpusub.solve(GRAPH, 5, algorithm=algorithm, evaluations=1000)
    assert (result.sampling, result.scored) == ("full", result.evaluations)


def test_short_epochs_are_drawn_plainly():
    thinned = gpusub.solve(GRAPH, 9, lambda_=1e4, **THINNED)
    assert_same(thinned, gpusub.solve(GRAPH, 9, lambda_=1e4, **THINNED | {"sampling": "full"}))
    assert (thinned.sampling, thinned.scored) == ("thinned", 90_000)


def test_the_theory_s_effort_earns_its_guarantee():
    result = gpusub.solve(gpusub.generated_graph(5000), 50, evaluations="theory", **THINNED)
    assert result.guarantee.ratio == pytest.approx(1 - 1 / np.e) and result.scored < result.evaluations / 100


def test_limits_and_refinement():
    limits = {"include": [399], "exclude": [0, 1], "start": [399, 398]}
    result = gpusub.solve(GRAPH, 6, "random", lambda_=1e8, runs=3, refine=1000, **limits, **THINNED)
    assert result.solutions[:, 399].all() and not result.solutions[:, :2].any()
    assert (result.costs <= 6).all() and result.scored < 10**6


@pytest.mark.parametrize(
    "objective",
    [
        lambda: gpusub.Influence(GRAPH.matrix, 0.1, samples=500, seed=1),
        lambda: gpusub.FacilityLocation(np.random.default_rng(0).random((30, 30))),
        lambda: gpusub.Linear(np.arange(50) - 9.5),
    ],
)
def test_the_other_objectives_reach_the_optimum(objective):
    result = gpusub.solve(objective(), 3, lambda_=1e11, **THINNED)
    assert result.value == pytest.approx(gpusub.solve(objective(), 3, algorithm="exact").value)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"algorithm": "greedy"}, "not 'greedy'"),
        ({"algorithm": "gsemo"}, "not 'gsemo'"),
        ({"algorithm": "one-plus-one"}, "not 'one-plus-one'"),
        ({"mutation": "heavy"}, "not 'heavy'"),
        ({"scoring": "matrix"}, "cannot run this matrix scoring"),
        ({"objective": gpusub.Function(lambda x: x.sum(), 400)}, "cannot run a function"),
        ({"costs": lambda x: x.sum()}, "cannot run a cost function"),
        ({"costs": gpusub.ChanceConstraint(np.ones(400), np.ones(400), 1)}, "cannot run a chance constraint"),
        ({"backend": "cuda"}, "thinned sampling runs on the CPU only"),
        ({"device": 0}, "thinned sampling runs on the CPU only"),
        ({"sampling": "thined"}, "thinned"),
    ],
)
def test_what_it_cannot_serve_is_an_error_that_names_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        gpusub.solve(**{"objective": GRAPH, "budget": 3, "evaluations": 100} | THINNED | change)


def test_beside_a_gpu_it_takes_the_cpu_without_a_note(gpu):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert gpusub.solve(GRAPH, 3, lambda_=1e9, runs=8, **THINNED).backend == "numpy"


@pytest.mark.parametrize("backend", ["numpy", "numpy-pure"])
@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_progress_ctrl_c_and_the_time_limit(backend, algorithm):
    job, shares = THINNED | {"algorithm": algorithm, "backend": backend, "lambda_": 1e15, "costs": "random"}, []
    stopped = gpusub.solve(GRAPH, 100, time_limit=0.2, progress=shares.append, **job)
    assert stopped.stopped_early and 0 < stopped.scored < stopped.evaluations < 10**17
    assert len(shares) > 2 and shares == sorted(shares)
    with pytest.raises(gpusub.Interrupted) as stop:
        gpusub.solve(GRAPH, 100, progress=lambda share: share > 1e-12 and os.kill(os.getpid(), signal.SIGINT), **job)
    for result in (stopped, stop.value.result):
        assert GRAPH.evaluate(result.solutions)[0] == result.value > 0


def _notes(**change):
    class Begun(Exception):
        pass

    def leave(share):
        raise Begun

    job = {"algorithm": "lambda", "lambda_": 1e9, "threads": 1, "backend": "numpy", "progress": leave} | change
    with warnings.catch_warnings(record=True) as caught, pytest.raises(Begun):
        warnings.simplefilter("always")
        gpusub.solve(GRAPH, 10, **job)
    return [str(one.message) for one in caught]


def test_a_note_comes_where_thinning_would_save_more_than_a_few_seconds():
    assert "'thinned' would probably save" in _notes()[0]
    assert _notes(algorithm="archive") and _notes(lambda_=1e6, runs=1000)
    for change in ({"lambda_": 1e6}, {"lambda_": 1e4, "runs": 10**5}, {"mutation": "heavy"}, {"time_limit": 2}):
        assert not _notes(**change)
    assert not _notes(sampling="full") and not _notes(sampling="thinned")


def test_the_commands(cli, write):
    file = write("".join(f"{u} {v}\n" for u, v in zip(*GRAPH.matrix.nonzero(), strict=True)))
    job = "solve", file, "--budget", 4, "--algorithm", "lambda", "--lambda", "1e10", "--seed", 1
    done, fields = cli(*job, "--sampling", "thinned"), json.loads(cli(*job, "--sampling", "thinned", "--json").stdout)
    assert (fields["sampling"], fields["evaluations"]) == ("thinned", 4 * 10**10)
    assert f"thinned: {fields['scored']:,} of those were drawn and scored" in done.stdout and not done.stderr
    assert "not 'heavy'" in cli(*job, "--sampling", "thinned", "--mutation", "heavy", status=2).stderr
    rows = json.loads(
        cli("compare", file, "--budget", 2, "--evaluations", 100, "--sampling", "thinned", "--json").stdout
    )
    assert {row["algorithm"] for row in rows["results"] if row["sampling"] == "thinned"} == {"lambda", "archive"}
