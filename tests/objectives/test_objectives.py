"""Each objective equals its plain definition."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import gpusub
from gpusub import Coverage, FacilityLocation, Influence, InputError, Linear, MaxCut

RNG = np.random.default_rng(3)
DIGRAPH = nx.relabel_nodes(nx.gnm_random_graph(30, 70, seed=1, directed=True), lambda v: f"v{v}")
GRAPH = DIGRAPH.to_undirected()
nx.set_edge_attributes(GRAPH, {edge: int(RNG.integers(-9, 20)) / 4 for edge in GRAPH.edges}, "weight")
SIMILARITIES = sparse.random_array((30, 45), density=0.2, rng=RNG).tocsr()


def assert_defined_by(objective, definition):
    objective = pickle.loads(pickle.dumps(objective))
    bits = np.random.default_rng(0).random((60, objective.n)) < np.linspace(0, 1, 60)[:, None]
    expected = [definition([objective.labels[v] for v in np.flatnonzero(row)]) for row in bits]
    assert objective.evaluate(bits) == pytest.approx(expected, rel=1e-11, abs=1e-11)


def reach(graph, chosen, hops=1):
    return {u for v in chosen for u in nx.single_source_shortest_path_length(graph, v, hops)}


@pytest.mark.parametrize("hops", [0, 1, 2, 50])
@pytest.mark.parametrize("directed", [True, False])
def test_coverage_within_hops(directed, hops):
    objective = Coverage.from_graph(DIGRAPH, directed=directed, hops=hops)
    assert_defined_by(objective, lambda chosen: len(reach(DIGRAPH if directed else GRAPH, chosen, hops)))


@pytest.mark.parametrize(
    "convert", [lambda g: g, nx.to_pandas_edgelist, nx.to_pandas_adjacency, lambda g: list(g.edges(data="weight"))]
)
def test_weighted_cut_from_any_container(convert):
    graph = nx.Graph((u, v, data) for u, v, data in GRAPH.edges(data=True) if data["weight"])
    assert_defined_by(MaxCut(convert(graph)), lambda chosen: nx.cut_size(graph, chosen, weight="weight"))


def test_cut_counts_each_edge_once_and_no_loop():
    with pytest.warns(UserWarning, match="counts once"):
        assert MaxCut([(1, 2), (2, 1), (1, 2), (1, 1)]).evaluate([1, 0]) == 1
    assert MaxCut(sparse.csr_array([[0, 3], [3, 0]])).evaluate([1, 0]) == 3
    assert MaxCut(nx.MultiGraph([(1, 2, {"weight": 2}), (1, 2, {"weight": 5})])).evaluate([1, 0]) == 7


def test_cut_with_negative_weights_is_searched_exactly():
    job = {"budget": 30, "evaluations": 3000, "runs": 2, "seed": 1}
    delta, matrix = (gpusub.solve(MaxCut(GRAPH), scoring=scoring, **job) for scoring in ("delta", "matrix"))
    assert np.array_equal(delta.solutions, matrix.solutions)
    assert delta.value == nx.cut_size(GRAPH, delta.selected, weight="weight")


def test_sets_profits_and_weights_by_label():
    sets, weights = {"a": {"x", "y"}, "b": {"y", 3}, "c": set()}, {3: 0.5, "x": 2, "y": 4}
    assert_defined_by(
        Coverage.from_sets(sets, weights), lambda chosen: sum(map(weights.get, set().union(*map(sets.get, chosen))))
    )
    profits = pd.Series([1.5, -2, 7], index=["p", "q", "r"])
    assert_defined_by(Linear(profits), lambda chosen: profits[chosen].sum())


def test_facility_location():
    def served(chosen):
        return SIMILARITIES.toarray()[chosen].max(axis=0, initial=0).sum()

    assert_defined_by(FacilityLocation(SIMILARITIES), served)
    assert_defined_by(gpusub.DenseFacilityLocation(SIMILARITIES.toarray()), served)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(("dimensions", "container"), [(3, np.array), (20, np.array), (20, sparse.csr_array)])
def test_facility_location_from_features(metric, dimensions, container):
    points = np.random.default_rng(1).normal(size=(40, dimensions))
    distances = cdist(points, points, metric)
    similar = 1 / (1 + distances) if metric == "euclidean" else np.maximum(1 - distances, 0)
    similar[distances > np.sort(distances, axis=0)[4]] = 0
    objective = FacilityLocation.from_features(container(points), 5, metric)
    assert_defined_by(objective, lambda chosen: similar[chosen].max(axis=0, initial=0).sum())


def test_sums_match_elements_by_label():
    profits = dict(zip(reversed(list(GRAPH)), RNG.random(30), strict=True))
    total = np.float64(2) * Coverage.from_graph(GRAPH) + Linear(profits) - MaxCut(GRAPH) * 0.3

    def definition(chosen):
        return (
            2 * len(reach(GRAPH, chosen))
            + sum(map(profits.get, chosen))
            - 0.3 * nx.cut_size(GRAPH, chosen, weight="weight")
        )

    assert isinstance(total, Coverage)
    assert_defined_by(total, definition)
    assert_defined_by(sum([total, gpusub.Function(np.sum, 30)]), lambda chosen: definition(chosen) + len(chosen))
    with pytest.raises(InputError, match="same labels"):
        Linear({"a": 1}) + Linear({"b": 1})


def test_sparse_input_stays_sparse():
    huge = sparse.coo_array(([1.0], ([5], [7])), shape=(10**6, 10**6))
    assert [make(huge).n for make in (Coverage, Coverage.from_graph, MaxCut, FacilityLocation)] == [10**6] * 4


@pytest.mark.parametrize("probability", [0.3, "weighted-cascade", "weights"])
@pytest.mark.parametrize("directed", [True, False])
def test_influence_agrees_with_forward_simulation(probability, directed, monkeypatch):
    rng, graph = np.random.default_rng(5), (DIGRAPH if directed else GRAPH).copy()
    nx.set_edge_attributes(graph, {edge: rng.random() * 0.6 for edge in graph.edges}, "weight")
    arcs, seeds, spreads = graph.to_directed(), ["v0", "v7"], []
    for _ in range(4000):
        active = list(seeds)
        for v in active:
            for u in arcs[v]:
                chance = {"weights": arcs[v][u]["weight"], "weighted-cascade": 1 / arcs.in_degree(u)}.get(
                    probability, 0.3
                )
                if u not in active and rng.random() < chance:
                    active.append(u)
        spreads.append(len(active))
    influence = Influence(graph, probability, samples=20_000, seed=1)
    estimate, error = influence.estimate(seeds)
    stored = influence.evaluate([label in seeds for label in influence.labels])
    assert estimate != stored and error == pytest.approx(np.sqrt(estimate * (30 - estimate) / 20_000), rel=1e-3)
    assert [estimate, stored] == pytest.approx([np.mean(spreads)] * 2, abs=4 * np.hypot(error, np.std(spreads) / 63))
    monkeypatch.setattr("gpusub.backends.choice.CANNOT_RUN", "as if not built")
    assert (Influence(graph, probability, samples=20_000, seed=1).matrix != influence.matrix).nnz == 0


@pytest.mark.parametrize("probability", [0.06, "weighted-cascade", "weights"])
@pytest.mark.parametrize("directed", [True, False])
def test_the_threshold_model_agrees_with_forward_simulation(probability, directed, monkeypatch):
    rng, graph, seeds = np.random.default_rng(5), (DIGRAPH if directed else GRAPH).copy(), ["v0", "v7", "v9"]
    most = {(u, v): 1 / max(graph.degree(u), graph.degree(v)) for u, v in graph.edges}
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.5, 1) * one for edge, one in most.items()}, "weight")
    weights = nx.to_numpy_array(graph)
    links = weights > 0
    pull = {"weights": weights, "weighted-cascade": links / np.maximum(links.sum(axis=0), 1), 0.06: 0.06 * links}[
        probability
    ]
    thresholds, active = rng.random((20_000, 30)), np.tile(np.isin(list(graph), seeds), (20_000, 1))
    for _ in range(30):
        active |= active @ pull > thresholds
    influence, spreads = Influence(graph, probability, 40_000, seed=1, model="threshold"), active.sum(axis=1)
    (estimate, error), stored = influence.estimate(seeds), influence.evaluate(np.isin(influence.labels, seeds))
    assert [estimate, stored] == pytest.approx([spreads.mean()] * 2, abs=4 * np.hypot(error, spreads.std() / 141))
    monkeypatch.setattr("gpusub.backends.choice.CANNOT_RUN", "as if not built")
    assert (Influence(graph, probability, 40_000, seed=1, model="threshold").matrix != influence.matrix).nnz == 0


def test_the_threshold_model_adds_up_what_the_cascade_tries_one_by_one():
    edges = [("a", "c"), ("b", "c")]
    both = [
        Influence(nx.DiGraph(edges), 0.5, model=model).estimate(["a", "b"])[0] for model in ("threshold", "cascade")
    ]
    assert both == [3, pytest.approx(2.75, abs=0.02)]
    with pytest.raises(InputError, match="into 'c' add up to 1.2. Scale them down"):
        Influence(edges, 0.6, model="threshold")


@pytest.mark.parametrize(("objective", "first_id"), [("coverage", 2100), ("cut", 2000)])
def test_equal_to_ioh_on_the_instances_that_it_ships(objective, first_id):
    import ioh

    from gpusub.formats.beside import read_costs
    from gpusub.formats.options import Options

    folder, rng = Path(ioh.__file__).parent / "static", np.random.default_rng(0)
    listed = (folder / f"example_list_max{objective}").read_text().splitlines()
    instances = [(number, line.split("|")) for number, line in enumerate(listed, first_id) if line.count("|") == 3]
    assert len(instances) >= 5
    for number, (graph_file, _, _, cost_file) in instances:
        theirs = ioh.get_problem(number, problem_class=ioh.ProblemClass.GRAPH)
        directed = (folder / graph_file).read_text().split()[0] == "1"
        ours = gpusub.load(folder / graph_file, objective, directed=directed)
        costs, budget = (
            (np.zeros(ours.n), 0) if cost_file == "NULL" else read_costs(folder / cost_file, ours, Options())
        )
        for size in (1, 2, 5, ours.n // 2):
            bits = np.isin(np.arange(ours.n), rng.choice(ours.n, size, replace=False))
            expected = ours.evaluate(bits) if costs @ bits <= budget else budget - costs @ bits
            assert theirs(bits.astype(int).tolist()) == pytest.approx(expected), (number, size)
