import json

import numpy as np
import pytest

import gpusub
from gpusub.algorithms.searches.cut_reduction import Peeled, contracted
from gpusub.backends.cpu.extension import kernels
from gpusub.model.cut_graph import CutGraph, cut_graph_of
from gpusub.objectives.base import form_of
from tests.cases import assert_same, tuned

WEIGHTS = {"unit": [1], "signed": [-1, 1], "wide": [-70000, 1, 3, 10**6], "fractions": np.sqrt([2, 3, 5])}


def random_cut(seed, n, edges, weights="signed"):
    rng = np.random.default_rng(seed)
    pairs = {(v, (v + 1) % n) for v in range(n - 1)} | {tuple(sorted(rng.choice(n, 2, False))) for _ in range(edges)}
    return gpusub.MaxCut([(int(u), int(v), float(rng.choice(WEIGHTS[weights]))) for u, v in sorted(pairs)])


def all_subsets(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)


def all_cuts(n):
    return 1 - 2 * all_subsets(n).T.astype(np.int16)


@pytest.mark.parametrize("seed", range(20))
def test_peeling_keeps_the_best_cut(seed):
    rng = np.random.default_rng(seed)
    graph = CutGraph.from_edges(12, *rng.integers(0, 12, (2, 14 + seed)), rng.integers(-4, 6, 14 + seed))
    peeled = Peeled(graph)
    cuts = all_cuts(peeled.graph.n)
    best = peeled.extended(cuts[:, peeled.graph.weight_of(cuts).argmax()])
    assert graph.weight_of(best) == graph.weight_of(all_cuts(12)).max() and peeled.graph.n < 12


def test_a_contracted_cut_weighs_what_it_gains():
    rng = np.random.default_rng(0)
    graph = CutGraph.from_edges(40, *rng.integers(0, 40, (2, 90)), rng.integers(-4, 6, 90))
    cuts = rng.choice([-1, 1], (40, 2))
    blocks_graph, blocks = contracted(graph, cuts)
    for turns in rng.choice([-1, 1], (20, blocks_graph.n)):
        assert graph.weight_of(cuts[:, 0] * turns[blocks]) == graph.weight_of(cuts[:, 0]) + blocks_graph.weight_of(
            turns
        )
    assert 1 < blocks_graph.n < 40


def test_the_graph_of_a_cut_with_included_nodes():
    sets = form_of(random_cut(1, 9, 12)).sets.restricted(np.arange(2, 9), np.array([0]))
    for bits in all_subsets(7):
        sides = np.append(1 - 2 * bits, 1)
        assert cut_graph_of(sets).weight_of(sides) == 2 * (sets.value_of(np.flatnonzero(bits)) - sets.offset)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(("budget", "include"), [(None, []), (7, []), (3, []), (None, [0, 1])])
def test_small_cuts_are_solved(weights, budget, include):
    cut, subsets = random_cut(3, 14, 40, weights), all_subsets(14)
    holds_them = subsets[:, [cut.labels.index(label) for label in include]].all(axis=1)
    optimum = cut.evaluate(subsets[(subsets.sum(axis=1) <= (budget or 14)) & holds_them]).max()
    result = gpusub.solve(cut, budget, algorithm="best", include=include, seed=1)
    assert result.value == optimum == result.upper_bound and result.cost <= (budget or 14)
    assert gpusub.upper_bound(cut, budget, include=include) >= optimum


@pytest.mark.slow
@pytest.mark.parametrize("weights", ["signed", "fractions"])
def test_one_answer_on_every_backend(weights):
    cut, job = random_cut(2, 90, 200, weights), {"algorithm": "best", "evaluations": 1.2e4, "seed": 5}
    expected = gpusub.solve(cut, backend="numpy-pure", **job)
    assert expected.value > gpusub.solve(cut, algorithm="greedy").value
    for threads, level in enumerate(kernels.vector_levels(), 1):
        assert_same(gpusub.solve(cut, backend=tuned("numpy", threads, vector_level=level), **job), expected)


@pytest.mark.parametrize("algorithm", ["archive", "lambda", "greedy", "exact"])
@pytest.mark.parametrize("costs", ["unit", "random"])
def test_a_cut_needs_no_budget(algorithm, costs):
    cut, job = random_cut(1, 10, 12), {"costs": costs, "algorithm": algorithm, "evaluations": 2000, "seed": 1}
    assert_same(gpusub.solve(cut, **job), gpusub.solve(cut, 1000, **job))


def test_nor_on_the_command_line_where_coverage_does(cli, write):
    write("a,b\nb,c\nc,a\nc,d\n")
    assert json.loads(cli(*"solve input --objective cut --bound --json".split()).stdout)["upper_bound"] == 3
    assert "No budget" in cli("solve", "input", status=2).stderr
