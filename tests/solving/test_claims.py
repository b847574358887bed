"""What is said about an answer is true of the user's question."""

import math
import os
import signal
import subprocess
import sys
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import gpusub
from gpusub import Coverage, Function, Influence, InputError, solve
from gpusub._wording import percentage
from gpusub.algorithms.searches import highs_process

EDGES = [("hub", f"leaf{i}") for i in range(20)] + [(f"a{i}", f"b{i}") for i in range(3000)]
SITES = Coverage.from_sets({"mill": {1, 2, 3, 4}, "port": {1, 2, 5}, "fort": {3, 4, 6}, "farm": {7}})
GRAPH = gpusub.generated_graph(300)
SAMPLES = "about the influence on 100 samples, not the true spread"


def key_of(figure):
    return " ".join(figure.legends[0].get_title().get_text().split())


def test_claims_about_influence_name_the_samples(cli, write, tmp_path):
    file = write("".join(f"{a} {b}\n" for a, b in EDGES))
    job = [file, *"--objective influence --probability 1 --samples 100 --directed --seed 1 --budget 1".split()]
    lines = cli("solve", *job, "--algorithm", "best").stdout.splitlines()
    lines += cli("compare", *job, "--evaluations", 100).stdout.splitlines()
    claims = [line for line in lines if "optim" in line]
    assert len(claims) == 3 and all(SAMPLES in line for line in claims)
    spread = Influence(EDGES, 1, samples=100, directed=True)
    assert SAMPLES in key_of(gpusub.plot_result(solve(spread, 1, algorithm="greedy")))
    gpusub.sweep({"i": spread}, 1, lambda_=5, runs=2, out=tmp_path / "out", curves=True)
    assert SAMPLES in key_of(gpusub.plot_sweep(gpusub.read_sweep(tmp_path / "out", curves=True)))
    with pytest.raises(InputError, match=SAMPLES):
        solve(spread, 1, target="90%", algorithm="exact")


def test_a_sum_keeps_the_scope_of_its_terms():
    spread = Influence(EDGES[:20], samples=100)
    near = gpusub.FacilityLocation.from_features(np.arange(21)[:, None], 3)
    for total in (2 * spread, spread + Function(lambda x: 0, 21), spread + near):
        assert solve(total, 1, algorithm="greedy").scope.startswith(SAMPLES.removeprefix("about "))
    assert "3 nearest" in solve(near + gpusub.Linear(np.ones(21)), 1, algorithm="greedy").scope


def test_an_estimate_from_samples_that_all_miss_has_an_error():
    spread = Influence(EDGES, 1, samples=100, directed=True)
    for node, truth in (("hub", 21), ("a0", 2), ("b0", 1)):
        estimate, error = spread.estimate([node])
        assert estimate >= 1 and abs(estimate - truth) <= 2 * error
    assert spread.estimate([]) == (0, 0) and spread.estimate(spread.labels) == (spread.n, 0)


@pytest.mark.parametrize(("weight", "count"), [(0.166667, 6), (0.1667, 6), (0.167, 6), (0.001429, 700)])
def test_threshold_weights_may_have_been_rounded(weight, count):
    def threshold(each):
        return Influence([(v, -1, each) for v in range(count)], "weights", 10, directed=True, model="threshold")

    assert threshold(weight).n == count + 1
    with pytest.raises(InputError, match="add up to at most 1"):
        threshold(weight * 1.01)


@pytest.mark.parametrize(
    ("ratio", "shown"), [(0.999995, "99.9%"), (1 - 1e-16, "99.9%"), (1, "100.0%"), (0.29, "29.0%")]
)
def test_a_share_is_never_rounded_up(ratio, shown):
    assert str(gpusub.Guarantee(ratio, "why")).startswith(shown)
    assert (percentage(1 - ratio, 2, math.ceil) == 0) == (ratio == 1)


def test_a_map_is_not_rounded_up_and_shows_any_label(tmp_path):
    sites = pd.DataFrame({"x": [0.0], "y": [0.0]}, index=["a\x1b$b$ 网"])
    with pytest.warns(UserWarning, match=r"\(0\.1%\) cannot be reached"):
        places = Coverage.from_points(sites, [[0, 0], [9, 9]], 1, [10**6, 1])
    gpusub.plot_map(places, solve(places, 1, algorithm="greedy"), tmp_path / "map.svg")
    text = "".join(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())
    assert "serves 99.9%" in text and "a\\x1b$b$ 网" in text


@pytest.mark.parametrize("algorithm", ["greedy", "best"])
def test_no_ratio_is_claimed_that_a_negative_empty_set_breaks(algorithm):
    sets = np.array([[1, 1, 1, 1, 0, 0], [1, 1, 0, 0, 1, 0], [0, 0, 1, 1, 0, 1]])
    shifted = Function(lambda x: (x @ sets > 0).sum() - 5.0, 3, monotone=True, submodularity_ratio=1)
    result = solve(shifted, 2, algorithm=algorithm, seed=1)
    assert (result.guarantee.ratio or 0) <= result.value  # the optimum is 1


@pytest.mark.parametrize("algorithm", ["best", "exact"])
def test_smaller_budgets_that_were_not_solved_are_said_not_to_be(algorithm, recwarn):
    result = solve(SITES, 3, algorithm=algorithm, seed=1)
    (line,) = (line for line in gpusub.plot_result(result).axes[0].lines if line.get_label() == algorithm)
    assert line.get_xydata().tolist() == [[3, 7]] and result.at(3).value == 7
    assert solve(SITES, 3, seed=1).at(2).value == 6 and not recwarn
    for smaller in (lambda: result.at(2), result.curve):
        with pytest.warns(UserWarning, match="full budget alone"):
            smaller()


@pytest.mark.parametrize("form", ["sets", "table", "function"])
def test_included_elements_come_first(form):
    levels = np.array([[100, 1, 0], [100, 0, 0], [0, 0, 5], [0, 0, 3]])
    objective = {
        "sets": Coverage([[1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 0]], [100, 1, 3, 2]),
        "table": gpusub.FacilityLocation(levels),
        "function": Function(lambda x: levels[x].max(axis=0, initial=0).sum(), 4),
    }[form]
    result = solve(objective, 4, include=[3, 1], algorithm="greedy")
    assert (result.order, result.gains) == ([1, 3, 2, 0], [100, 3, 2, 1])


@pytest.mark.parametrize("more", [{}, {"target": 20}, {"start": [5, 6]}, {"target": 2, "include": [7]}])
def test_with_a_target_and_random_costs_a_run_stands_alone(more):
    for seed in range(4):
        job = {"target": "30%", "costs": "random", "evaluations": 1e5, "seed": seed} | more
        alone = [solve(GRAPH, first_run=run, **job).cost for run in range(6)]
        assert solve(GRAPH, runs=6, **job).costs.tolist() == alone


def test_a_call_without_a_budget_is_never_over_it():
    costs = np.array([np.ones(4), np.full(4, 9)])
    assert solve(SITES, target=4, costs=costs, include=["mill"], runs=2, seed=1).costs.tolist() == [1, 9]
    for seed in range(10):
        result = solve(SITES, target=4, costs="random", include=["mill"], runs=30, evaluations=100, seed=seed)
        assert result.values.min() == 4


@pytest.mark.parametrize("job", [{"target": "100%"}, {"target": "50%"}, {"budget": 9, "refine": 2000, "seed": 1}])
def test_the_backend_changes_no_bound(job):
    data = gpusub.FacilityLocation.from_features(np.random.default_rng(0).normal(size=(60, 4)))
    results = [solve(data, algorithm="greedy", backend=name, **job) for name in ("numpy", "numpy-pure")]
    assert len({(one.lower_bound, *one.selected) for one in results}) == 1 and results[0].lower_bound != 0


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "gsemo", "eamc", "greedy", "best"])
def test_nothing_is_left_to_choose(algorithm):
    for costs in (lambda x: x @ [1, 5], gpusub.ChanceConstraint([1, 5], [0, 0], 1)):
        result = solve(gpusub.Linear([1, 2]), 2, costs, algorithm, include=[0], exclude=[1], runs=2)
        assert (result.value, result.cost, result.runs) == (1, 1, 2)


def test_the_curves_of_many_runs_with_their_own_bounds_take_little_memory():
    result = solve(GRAPH, 100, "random", "greedy", runs=1000, seed=1)
    tracemalloc.start()
    bounds, values = result.curve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7 and np.array_equal(values[:, -1], result.values)
    assert np.array_equal(values[:, 500], result.at(bounds[500]).values)


def test_runs_that_are_alike_are_converted_once():
    result = solve(GRAPH, 5, algorithm="greedy", runs=1000)
    assert result.runs == 1000 and len(set(result._traces)) == 1


def test_ctrl_c_in_the_greedy_before_an_ea_gives_greedys_picks():
    def size(x):
        if x.sum() == 4 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))
        return x.sum()

    sent = []
    with pytest.raises(gpusub.Interrupted) as stop:
        solve(Function(size, 30), target=20, runs=3)
    assert 3 <= stop.value.result.value <= 4 and stop.value.result.stopped_early


STOPPED_HIGHS = """
import os, signal, threading, time, gpusub, numpy as np
from gpusub.algorithms.searches import highs_process
helpers, exchange = [], highs_process._Helper._exchange
def interrupted(helper, call):
    helpers.append(helper)
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    return exchange(helper, call)
highs_process._Helper._exchange = interrupted
try:
    gpusub.solve(gpusub.MaxCut(np.random.default_rng(0).integers(0, 600, (4000, 2))), algorithm="exact")
except gpusub.Interrupted as stop:
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(20)
    print(stop.result.value > 0, helpers[0]._process.poll(), threading.active_count())
"""


def test_ctrl_c_ends_highs():
    done = subprocess.run([sys.executable, "-c", STOPPED_HIGHS], capture_output=True, text=True)
    assert done.stdout.split() == ["True", str(-signal.SIGKILL), "1"], done.stderr


@pytest.mark.parametrize("python", [sys.executable, "/no/such/python"])
def test_highs_answers_alike_wherever_it_runs(monkeypatch, python):
    highs_process._end_the_idle()
    here = solve(GRAPH, 9, "random", "exact", seed=1)
    monkeypatch.setattr(highs_process, "_LARGE_ENTRIES", 0)
    monkeypatch.setattr(sys, "executable", python)
    there = solve(GRAPH, 9, "random", "exact", seed=1)
    assert (there.selected, there.gap) == (here.selected, 0) and len(highs_process._IDLE) == os.path.exists(python)
