"""The clock here counts the evaluations of a function, so nothing depends on the machine's speed."""

import time

import pytest

import gpusub
from tests.cases import assert_same

JOB = {"budget": 20, "runs": 8, "seed": 1}


@pytest.fixture
def slow(monkeypatch):
    """An objective whose every call takes a millisecond, and each subset ten microseconds more."""
    now, graph = [0.0], gpusub.generated_graph(300)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def f(bits):
        now[0] += 1e-3 + 1e-5 * len(bits)
        return graph.evaluate(bits)

    return gpusub.Function(f, 300, batched=True)


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "sw-gsemo"])
def test_the_bound_reaches_the_budget_in_time(slow, algorithm):
    shares = []
    result = gpusub.solve(slow, algorithm=algorithm, time_limit=2, progress=shares.append, **JOB)
    assert result.stopped_early and 1.4 < result.seconds < 2.1 and result.costs.max() >= 15
    assert shares == sorted(shares) and shares[-1] == 1
    assert_same(result, gpusub.solve(slow, algorithm=algorithm, evaluations=result.evaluations, **JOB))


def test_evaluations_that_were_asked_for_are_kept(slow):
    result = gpusub.solve(slow, evaluations=1e6, time_limit=0.5, **JOB)
    assert result.lambda_ == 50_000 > result.evaluations


def test_a_job_that_finishes_is_not_changed():
    graph = gpusub.generated_graph(100)
    result = gpusub.solve(graph, time_limit=3600, **JOB)
    assert_same(result, gpusub.solve(graph, **JOB))
    assert not result.stopped_early
