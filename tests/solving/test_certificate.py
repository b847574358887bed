"""`best` on the true spread of influence, judged by going through every way in which the edges can be live."""

import itertools
import json
import math
import os
import pickle
import signal
import warnings
from functools import cache

import numpy as np
import pytest
from scipy import stats

import gpusub
from gpusub.algorithms.bounds import confidence
from gpusub.algorithms.certified import doubling
from gpusub.algorithms.certified.pools import Pools
from gpusub.solving.result import traces_of
from tests.cases import assert_same

EDGES = [
    (0, 1, 0.5),
    (0, 2, 0.4),
    (1, 2, 0.3),
    (2, 3, 0.6),
    (3, 1, 0.2),
    (4, 3, 0.3),
    (4, 5, 0.9),
    (5, 6, 0.5),
    (6, 0, 0.1),
]
WEIGHTS, COSTS = (1, 0, 2.5, 1, 1, 4, 0.5), [1.5, 0.5, 1, 1, 2, 1, 0.5]
SUBSETS = [frozenset(own) for size in range(8) for own in itertools.combinations(range(7), size)]
quiet = pytest.mark.filterwarnings("ignore:The answer is certified only")


@cache
def worlds(model):
    """Each set of live edges, with its chance."""
    if model == "cascade":
        choices = [[(1 - p, None), (p, (u, v))] for u, v, p in EDGES]
    else:
        into = [[(p, (u, v)) for u, v, p in EDGES if v == node] for node in range(7)]
        choices = [[(1 - sum(p for p, _ in own), None), *own] for own in into]
    return [
        (math.prod(p for p, _ in world), [edge for _, edge in world if edge]) for world in itertools.product(*choices)
    ]


@cache
def spread(seeds, model="cascade", weights=(1,) * 7):
    total = 0
    for chance, live in worlds(model):
        active = set(seeds)
        while more := {v for u, v in live if u in active} - active:
            active |= more
        total += chance * sum(weights[v] for v in active)
    return total


def influence(**how):
    return gpusub.Influence(as_matrix(), "weights", directed=True, **how)


def as_matrix():
    matrix = np.zeros((7, 7))
    for u, v, p in EDGES:
        matrix[u, v] = p
    return matrix


def best(objective, *arguments, **how):
    return gpusub.solve(objective, *arguments, **{"algorithm": "best", "seed": 1} | how)


LIMITS = {
    "two seeds": ({"budget": 2}, lambda x: len(x) <= 2),
    "costs": ({"budget": 2.5, "costs": COSTS}, lambda x: sum(COSTS[v] for v in x) <= 2.5),
    "groups": ({"groups": [0, 1, 1, 1, 0, 1, 1], "per_group": 1}, lambda x: len(x & {0, 4}) <= 1 >= len(x - {0, 4})),
    "selections": (
        {"budget": 3, "include": [1], "exclude": [4], "start": [6]},
        lambda x: len(x) <= 3 and x & {1, 4} == {1},
    ),
    "nothing is free": ({"budget": 3, "include": [0], "exclude": range(1, 7)}, lambda x: x == {0}),
    "everything": ({"budget": 9, "refine": True}, lambda x: True),
    "nothing": ({"budget": 0}, lambda x: not x),
}


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize(("model", "weights"), [("cascade", None), ("threshold", WEIGHTS), ("cascade", WEIGHTS)])
def test_all_that_it_says_is_about_the_true_spread(limits, model, weights):
    job, allows = LIMITS[limits]
    result, how = best(influence(model=model, weights=weights), **job), (model, weights or (1,) * 7)
    truth, optimum = spread(frozenset(result.selected), *how), max(spread(x, *how) for x in SUBSETS if allows(x))
    assert allows(set(result.selected)) and result.value == pytest.approx(truth, rel=0.03) == pytest.approx(
        optimum, rel=0.03
    )
    assert result.upper_bound >= optimum - 1e-9 and truth >= (1 - result.gap) * result.upper_bound - 1e-9
    assert result.guarantee.ratio == pytest.approx(1 - result.gap) and result.gap <= 0.05
    assert sum(result.gains) == pytest.approx(result.value, rel=0.02) and sorted(result.order) == result.selected
    assert "true spread, with 99% confidence" in result.guarantee.reason and not result.stopped_early


def test_under_a_chance_constraint_and_a_cost_function():
    chance = gpusub.ChanceConstraint(np.ones(7), np.full(7, 0.01), 1)
    optimum = max(spread(x) for x in SUBSETS if len(x) <= 2)
    with_bound, without = (best(influence(), 2.2, costs) for costs in (chance, lambda x: x.sum()))
    assert (
        with_bound.upper_bound
        >= optimum
        == spread(frozenset(with_bound.selected))
        == spread(frozenset(without.selected))
    )
    unbounded = best(gpusub.Influence([(0, v) for v in range(1, 30)], 0.5, directed=True), 1, lambda x: x.sum())
    assert (
        unbounded.upper_bound is None and not unbounded.guarantee and unbounded.value == pytest.approx(15.5, rel=0.03)
    )


def failures(runs):
    """80 pairs, in each of which one node reaches the other with a chance of a half. The best 20 seeds reach 30."""
    pairs = gpusub.Influence([(v, v + 80) for v in range(80)], 0.5, directed=True, confidence=0.9)
    result, count = best(pairs, 20, evaluations=512, runs=runs), 0
    for run, trace in enumerate(traces_of(result)):
        seeds = set(result.selected_in(run))
        truth = len(seeds) + 0.5 * sum(v < 80 and v + 80 not in seeds for v in seeds)
        count += truth < trace.least_value or trace.most_value < 30
    return count


@quiet
def test_the_certificate_fails_no_more_often_than_it_says_unless_the_two_pools_are_one(monkeypatch):
    assert failures(60) <= 6
    monkeypatch.setattr(Pools, "fresh", lambda self, nodes: self.for_selecting())
    assert failures(20) > 10


@pytest.mark.parametrize(("size", "share"), [(50, 0.5), (1000, 0.003), (10**6, 0.1), (200, 0.99)])
def test_the_bounds_hold_for_the_binomial_distribution(size, share):
    counts = np.arange(size + 1)[np.abs(np.arange(size + 1) - size * share) < 3000]
    chances = stats.binom.pmf(counts, size, share)
    for surprise in (0.5, 3, 9):
        too_high = [confidence.least_expected(count, surprise) > size * share for count in counts.tolist()]
        too_low = [confidence.most_expected(count, surprise) < size * share for count in counts.tolist()]
        assert max(chances[too_high].sum(), chances[too_low].sum()) <= math.exp(-surprise)
        assert confidence.least_expected(confidence.most_count(size, surprise), surprise) == pytest.approx(size)
        assert confidence.most_expected(confidence.least_count(size, surprise), surprise) == pytest.approx(size)


@quiet
@pytest.mark.parametrize("target", [0, 2, spread(frozenset({0, 4})) + 0.002, "80%", "100%"])
def test_a_target_is_reached_in_truth(target):
    result = best(influence(), None, COSTS, target=target, evaluations=2**16)
    least = min(sum(COSTS[v] for v in x) for x in SUBSETS if spread(x) >= result.target - 1e-9)
    assert spread(frozenset(result.selected)) >= result.target - 1e-9 and result.value >= result.target
    assert (result.lower_bound or 0) <= least <= result.cost <= least + 1


def test_a_target_that_cannot_be_certified_is_not_called_reached():
    job = {"budget": 1, "target": spread(frozenset({4})) + 1e-4, "evaluations": 2**12, "algorithm": "best", "seed": 1}
    with pytest.raises(gpusub.InputError, match="was not reached.*true spread"):
        gpusub.solve(influence(), **job)
    assert not gpusub.sweep({"i": influence()}, runs=9, **job)["reached"].any()
    shares = []
    with pytest.raises(gpusub.InputError, match="was not reached"):
        best(influence(), 1, target=6, progress=shares.append)
    assert len(shares) == 1  # one round shows that it is out of reach


@pytest.mark.parametrize("job", [{"budget": 2}, {"budget": 2, "costs": "random"}, {"target": 4}])
def test_one_seed_one_answer(job):
    together, loose = best(objective := influence(epsilon=0.2), runs=3, threads=1, **job), {"backend": "numpy-pure"}
    assert_same(best(pickle.loads(pickle.dumps(objective)), runs=3, **job, **loose), together)
    assert best(objective, first_run=2, threads=3, **job).value == together.values[2] != together.values[0]
    assert "_form" not in vars(objective)


def test_and_with_a_gpu(gpu):
    on_a_gpu, on_the_cpu = (best(influence(epsilon=0.5), 2, backend=name) for name in ("cuda", "numpy"))
    assert on_a_gpu.to_dict() | {"seconds": 0, "backend": "numpy"} == on_the_cpu.to_dict() | {"seconds": 0}
    assert on_a_gpu.backend == "cuda" and (not gpu or any(one.kernel == "size_samples" for one in gpu.launched))


def test_a_smaller_epsilon_takes_more_samples():
    loose, tight = (best(influence(epsilon=epsilon), 2) for epsilon in (0.2, 0.01))
    assert tight.gap <= 0.01 < loose.gap <= 0.2 and tight.samples > 16 * loose.samples
    assert best(influence(epsilon=0.01), 2, stop_at=3).samples <= 2**12


@pytest.mark.parametrize("lack", ["evaluations", "time", "memory"])
def test_it_says_what_it_did_certify(lack, monkeypatch):
    if lack == "memory":
        monkeypatch.setattr(doubling, "bytes_at_hand", lambda: 10**6)
    job = {"evaluations": {"evaluations": 5000}, "time": {"time_limit": 0.2}, "memory": {}}[lack]
    with pytest.warns(UserWarning, match=f"certified only within .*, not 0.001%.*{lack}"):
        result = best(influence(epsilon=1e-5), 2, **job)
    assert 1e-5 < result.gap < 0.2 and result.stopped_early == (lack == "time")


def test_ctrl_c_keeps_the_last_round():
    with pytest.raises(gpusub.Interrupted) as stop:
        best(influence(epsilon=1e-5), 2, progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert stop.value.result.gap < 0.2 and stop.value.result.samples == 2**12


def test_cascades_that_are_too_large_to_store_100_000_times():
    ring = gpusub.Influence([(v, (v + 1) % 5000) for v in range(5000)], 1, epsilon=0.4)
    assert best(ring, 1, evaluations=256).value == 5000
    with pytest.raises(gpusub.InputError, match="too many to store"):
        gpusub.solve(ring, 1, algorithm="greedy")


def test_other_searches_warn_when_they_flatter_their_samples():
    pairs = [(v, v + 500) for v in range(500)]
    few = gpusub.Influence(pairs, 0.5, samples=1000)
    for algorithm in ("greedy", "best"):
        with pytest.warns(UserWarning, match="flatters the objective's own samples"):
            assert gpusub.solve(few, 100, None, algorithm, 1e4).samples is None
    with pytest.warns(UserWarning, match="flatters") as said:
        gpusub.sweep({"few": few}, "100,110", algorithm="greedy", runs=1)
    with warnings.catch_warnings(action="error"):
        gpusub.solve(influence(), 2, algorithm="greedy")
    assert len(said) == 1


def test_a_sweep_equals_solve_and_keeps_certificates_apart(tmp_path):
    job = {"budget": 2, "algorithm": "greedy,best", "runs": 2, "seed": 1, "out": tmp_path, "curves": True}
    table = gpusub.sweep({"i": influence(epsilon=0.2)}, **job)
    assert (
        table.query("algorithm == 'best'")["value"].tolist() == best(influence(epsilon=0.2), 2, runs=2).values.tolist()
    )
    assert ["true spread, with" in scope for scope in table["scope"]] == [False, False, True, True]
    gpusub.sweep({"i": influence(epsilon=0.1)}, **job)
    assert set(gpusub.read_sweep(tmp_path)["algorithm"]) > {"greedy", "best, confidence 0.99, epsilon 0.1"}


@pytest.mark.parametrize("model", ["cascade", "threshold"])
def test_weights_on_fixed_samples(model):
    weighted, truth = influence(weights=dict(enumerate(WEIGHTS)), model=model), spread(frozenset({0}), model, WEIGHTS)
    estimate, error = weighted.estimate([0])
    assert [estimate, weighted.evaluate(np.arange(7) == 0)] == pytest.approx([truth] * 2, abs=4 * error)
    assert weighted.estimate(range(7)) == (10, 0) and (influence(weights=[2] * 7).matrix != influence().matrix).nnz == 0


@pytest.mark.parametrize(
    "how",
    [
        {"epsilon": 0},
        {"confidence": 99},
        {"epsilon": 0.1, "samples": 9},
        {"weights": [0] * 7},
        {"weights": [1] * 6},
        {"weights": [-1] * 7},
    ],
)
def test_refusals(how):
    with pytest.raises(gpusub.InputError):
        influence(**how)


def test_on_the_command_line(cli, write):
    flags = "--objective influence --directed --probability weights --budget 1 --algorithm best --seed 1".split()
    job = "solve", write("".join(f"{u} {v} {p}\n" for u, v, p in EDGES)), *flags, "--confidence", 0.999
    claims = [line for line in cli(*job).stdout.splitlines() if "optim" in line]
    assert len(claims) == 2 and all("true spread, with 99.9% confidence" in line for line in claims)
    weights = write("".join(f"{v} {weight}\n" for v, weight in enumerate(WEIGHTS)), "weights")
    fields = json.loads(cli(*job, "--epsilon", 0.02, "--weights", weights, "--json").stdout)
    truth = spread(frozenset(map(int, fields["selected"])), "cascade", WEIGHTS)
    assert fields["gap"] <= 0.02 and abs(fields["value"] - truth) < 4 * fields["standard_error"] < 0.1
