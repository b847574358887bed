"""Graphs, sets and numbers in the containers that users have them in."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import gpusub
from gpusub import Coverage, InputError, MaxCut

pytestmark = pytest.mark.filterwarnings("error")

STAR = [("hub", "a"), ("hub", "b"), ("hub", "c"), ("c", "d")]
GRAPH = nx.Graph(STAR)
ADJACENCY = nx.to_pandas_adjacency(GRAPH)
EDGES = pd.DataFrame(STAR, columns=["source", "target"])
SETS = {"s": {1, 2}, "t": {3}}
LONG = pd.DataFrame({"set": ["s", "s", "t"], "item": [1, 2, 3]})


def best(objective, budget=1, **settings):
    return gpusub.solve(objective, budget, algorithm="greedy", **settings)


def links(coverage):
    return {frozenset((coverage.labels[u], coverage.labels[v])) for u, v in np.argwhere(coverage.matrix) if u != v}


@pytest.mark.parametrize(
    "graph",
    [
        ADJACENCY[sorted(ADJACENCY.columns)],
        ADJACENCY.reset_index(drop=True),
        ADJACENCY.replace(0, np.nan),
        pd.read_csv(io.StringIO(ADJACENCY.to_csv())),
        pl.read_csv(io.StringIO(ADJACENCY.to_csv())),
        pl.DataFrame(STAR, ["source", "target"], orient="row"),
        pl.DataFrame(STAR, ["a", "b"], orient="row").lazy(),
        pa.Table.from_pandas(EDGES),
        EDGES[["target", "source"]].reset_index(),
        GRAPH.edges(),
        GRAPH.edges(data=True),
        GRAPH.edges(data="weight"),
        nx.to_dict_of_lists(GRAPH),
        nx.to_dict_of_dicts(GRAPH),
        tuple(STAR),
        [list(edge) for edge in STAR],
        np.array(STAR),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_one_graph_in_every_container(graph):
    coverage = Coverage.from_graph(graph)
    assert coverage.n == 5 and links(coverage) == set(map(frozenset, STAR))


def test_numbered_graphs():
    edges = np.array([[0, 1], [0, 2], [0, 3], [3, 4]])
    read_back = pd.read_csv(io.StringIO(nx.to_pandas_adjacency(nx.Graph(edges.tolist())).to_csv()), index_col=0)
    for graph in (edges, edges.T, edges.tolist(), np.c_[edges, [0.5] * 4], map(tuple, edges), read_back):
        assert links(Coverage.from_graph(graph)) == set(map(frozenset, edges.tolist()))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (np.eye(4)[:, :3], "must be square"),
        (pd.DataFrame(np.eye(4)[:, :3], list("abcd"), list("xyz")), r"Coverage\(table\)"),
        ({"source": ["a"], "target": ["b"]}, "columns of an edge table"),
        ([("a", None)], "None or NaN"),
    ],
)
def test_what_is_no_graph_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        Coverage.from_graph(graph)


def test_a_table_is_read_as_its_file_would_be():
    with pytest.warns(UserWarning, match="'who' and 'whom' were taken"):
        calls = Coverage.from_graph(pd.DataFrame([(1.5, *edge) for edge in STAR], columns=["at", "who", "whom"]))
    assert links(calls) == set(map(frozenset, STAR))
    with pytest.warns(UserWarning, match="0 counts as no edge") as caught:
        ties = Coverage.from_graph(EDGES.assign(weight=[1, 1, 1, 0]))
    assert ties.n == 5 and links(ties) == set(map(frozenset, STAR[:3])) and caught[0].filename == __file__


def test_a_third_column_is_a_weight_on_every_route():
    rows = [("a", "b", 7)]
    routes = [MaxCut(rows), MaxCut(pd.DataFrame(rows)), gpusub.load(io.StringIO("a b 7\nb c 0\n"), "cut")]
    assert [best(cut).value for cut in routes] == [7, 7, 7]


def test_parallel_edges_of_a_multigraph_all_count_in_a_cut():
    assert best(MaxCut(nx.MultiGraph([("a", "b"), ("b", "a"), ("a", "b")]))).value == 3
    with pytest.warns(UserWarning, match="counts once"):
        assert best(MaxCut([("a", "b"), ("a", "b")])).value == 1
    with pytest.warns(UserWarning, match="larger weight"):
        assert best(MaxCut([("a", "b", 2), ("b", "a", 5)])).value == 5


def test_each_direction_keeps_its_own_chance():
    text = io.StringIO("source,target,weight\na,b,0.9\nb,a,0.01\n")
    spread = gpusub.load(text, "influence", probability="weights", samples=20_000, seed=1)
    assert spread.evaluate(np.eye(2, dtype=bool)) == pytest.approx([1.9, 1.01], abs=0.03)


@pytest.mark.parametrize(
    "sets",
    [
        LONG,
        LONG[["item", "set"]],
        pl.DataFrame(LONG.to_dict("list")),
        pd.DataFrame({"set": list("sstt"), "item": [1, 2, 3, 1], "covered": [1, 1, 1, 0]}),
        pd.DataFrame({"s": [1, 2], "t": [3, np.nan]}),
        pd.DataFrame({"name": ["s", "t"], "members": [[1, 2], [3]]}),
        pd.Series([[1], [2], [3]], index=["s", "s", "t"]),
        {"s": [1, 2, np.nan], "t": [3, None, pd.NA]},
    ],
    ids=lambda sets: type(sets).__name__,
)
def test_one_set_system_in_every_container(sets):
    coverage = Coverage.from_sets(sets)
    assert coverage.labels == ["s", "t"] and coverage.matrix.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]


def test_a_pivot_s_missing_cells_are_no_entries():
    coverage = Coverage(LONG.assign(on=1).pivot(index="set", columns="item", values="on"))
    assert coverage.labels == ["s", "t"] and coverage.matrix.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]


def test_doubtful_sets():
    with pytest.raises(InputError, match="one string"):
        Coverage.from_sets({"s": "red, green", "t": "blue"})
    with pytest.warns(UserWarning, match="each letter"):
        assert Coverage.from_sets(["ab", "bc"]).items == 3
    with pytest.warns(UserWarning, match="Each row was read as a set"):
        assert Coverage.from_sets(LONG.set_axis(["x", "y"], axis=1)).labels == ["s", "t"]
    with pytest.raises(InputError, match="matrix of 0 and 1"):
        Coverage.from_sets(pd.DataFrame(np.eye(3)))


def test_items_that_no_set_reaches_may_have_weights():
    for weights in ({1: 5, 2: 1, 3: 2, 4: 9}, pd.Series({4: 9, 3: 2, 2: 1, 1: 5})):
        coverage = Coverage.from_sets(SETS, weights)
        assert coverage.weights.tolist() == [5, 1, 2, 9] and best(coverage, 2).value == 8
    assert best(Coverage.from_sets([{0, 3}], [1, 2, 4, 8])).value == 9
    with pytest.raises(InputError, match="unknown: '3'; missing: 3"):
        Coverage.from_sets(SETS, {1: 5, 2: 1, "3": 2})


def test_distances_are_no_coverage():
    points = np.arange(5) ** 2
    distances = np.abs(points[:, None] - points)
    for build in (Coverage, Coverage.from_graph, lambda matrix: Coverage(matrix[:3])):
        with pytest.warns(UserWarning, match="distances"):
            build(distances)
        build(distances <= 4)


def test_costs_in_a_series():
    graph = Coverage.from_graph([(3, 1), (3, 2)])
    sites = pd.DataFrame({"site": [3, 2, 1], "cost": [9, 9, 1]})
    with pytest.warns(UserWarning, match="index is not the labels"):
        best(graph, costs=sites["cost"])
    for costs in (sites.set_index("site")["cost"], sites.set_index("site"), pd.Series([1, 9, 9], range(1, 4))):
        assert best(graph, costs=costs).selected == [1]
    with pytest.warns(UserWarning, match="by their index"):
        assert best(Coverage.from_graph([(2, 0), (2, 1)]), costs=pd.Series([1, 9, 9])).selected == [0]


def test_include_as_a_mask_of_zeros_and_ones():
    sets = Coverage.from_sets([{1, 2, 3}, {4, 5}, {6}])
    with pytest.warns(UserWarning, match="read as a mask"):
        assert best(sets, 2, include=np.array([0, 0, 1])).selected == [0, 2]
    assert best(sets, 2, include=[0, 1]).selected == [0, 1]


def test_float32_counts_as_it_prints():
    tenths = np.full(9, 0.1, np.float32)
    for costs in (tenths, list(tenths), pd.Series(tenths), dict(enumerate(tenths))):
        assert best(gpusub.Linear(np.ones(9)), 0.3, costs=costs).value == 3
    assert best(gpusub.Linear(np.ones(9)), np.float32(0.7), costs=[0.1] * 9).value == 7


def test_weights_over_many_orders():
    with pytest.warns(UserWarning, match="rounded"):
        assert best(Coverage(np.eye(80), weights=0.5 ** np.arange(80))).selected == [0]
    with pytest.raises(InputError, match="too wide a range"):
        Coverage(np.eye(3), weights=[1e20, 0.5, 0.25])


def test_weights_as_a_column_and_a_fitness_in_a_tuple():
    assert best(Coverage(np.eye(2), weights=np.array([[2], [5]]))).value == 5
    assert gpusub.solve(gpusub.Function(lambda x: (x.sum(),), 3), 1, evaluations=100, seed=1).value == 1


def test_runs_have_a_limit():
    sets = Coverage.from_sets(SETS)
    for start in (lambda: best(sets, runs=1e9), lambda: gpusub.sweep(sets, 1, runs=1e9)):
        with pytest.raises(InputError, match="at most 10000000"):
            start()
