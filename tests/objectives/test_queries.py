"""Facility location for other rows than those that may be chosen, against SciPy's distances."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpusub
from gpusub import FacilityLocation, InputError, solve
from gpusub.experiments.store.checksums import checksum
from tests.tables import METRICS, clusters, similarities


def table_of(objective):
    form = objective._form
    return form.user_values(form.function.levels.block(np.arange(objective.n)))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("width", "density"), [(4, 1), (20, 1), (400, 0.04)])
@pytest.mark.parametrize("count", [1, 70])
def test_each_query_is_served_by_all_rows_or_by_its_nearest(metric, width, density, count):
    rows = sparse.random(40 + count, width, density, "csr", random_state=1)
    points, queries = (one.toarray() if density == 1 else one for one in (rows[:40], rows[40:]))
    true = similarities(rows[:40].toarray(), metric, rows[40:].toarray())
    whole = FacilityLocation.from_features(points, "all", metric, queries=queries)
    assert table_of(pickle.loads(pickle.dumps(whole))) == pytest.approx(true, abs=1e-11)
    near = table_of(FacilityLocation.from_features(points, 3, metric, queries=rows[40:]))
    assert np.sort(near, axis=0)[-3:] == pytest.approx(np.sort(true, axis=0)[-3:], abs=1e-11)
    assert near[near > 0] == pytest.approx(true[near > 0]) and np.count_nonzero(near, axis=0).max() <= 3


@pytest.mark.parametrize("how", [{"neighbours": "all"}, {"neighbours": 5}, {"neighbours": 5, "approximate": True}])
def test_the_picks_lie_where_the_queries_do(how):
    points, which = clusters(900, 16, 9)
    asked = 700 + np.flatnonzero(which[700:] < 2)
    objective = FacilityLocation.from_features(points[:700], queries=pd.DataFrame(points[asked], asked), **how)
    result = solve(objective, 12, algorithm="greedy")
    assert set(which[result.selected]) == {0, 1} and result.assignment["point"].tolist() == asked.tolist()
    if how["neighbours"] == "all":
        true = similarities(points[result.selected], "euclidean", points[asked]).max(axis=0)
        assert result.assignment["similarity"].tolist() == pytest.approx(true) and sum(result.loads) == len(asked)


def test_a_query_may_equal_a_row_or_another_query():
    points = np.tile(np.eye(12), (3, 1))
    near = table_of(FacilityLocation.from_features(points, 2, queries=points[[5, 5, 0]]))
    assert [np.flatnonzero(column).tolist() for column in near.T] == [[5, 17], [5, 17], [0, 12]]


def test_a_store_tells_queries_from_rows():
    rows = clusters(30, 4, 2)[0]
    made = [FacilityLocation.from_features(rows[:n], "all", queries=rows[n:] if n < 30 else None) for n in (9, 20, 30)]
    assert len(set(map(checksum, made))) == 3


def test_columns_are_matched_by_name():
    frame = pd.DataFrame({"x": [0, 9], "y": [9, 0]})
    objective = FacilityLocation.from_features(frame, "all", queries=pd.DataFrame({"y": [0], "x": [9]}))
    assert solve(objective, 1, algorithm="greedy").selected == [1]


@pytest.mark.parametrize(
    ("queries", "metric", "message"),
    [
        ([[1, 2, 3]], "euclidean", "3 columns, and the features 2"),
        ([1, 2], "euclidean", "queries have shape"),
        (pd.DataFrame({"x": [0], "Y": [9]}), "euclidean", "queries lack 'y' among .* which are 'x', 'Y'"),
        (pd.DataFrame({"x": [0], "y": [9], "z": [1]}), "euclidean", "features lack 'z'"),
        ([[1, np.nan]], "euclidean", r"queries must be finite.*\[0, 1\]"),
        ([[1, 2], [0, 0]], "cosine", "Query 1 is all zero"),
        ([[0.1, 0.1]], "correlation", "Query 0 is constant"),
    ],
)
def test_a_mistake_names_its_cure(queries, metric, message):
    with pytest.raises(InputError, match=message):
        FacilityLocation.from_features(pd.DataFrame({"x": [0, 9], "y": [9, 0]}), "all", metric, queries=queries)


def test_from_files(cli, write, tmp_path):
    pool = write("name,colour,shape\na,red,round\nb,blue,square\nc,green,flat\n", "pool.csv")
    asked = write("name,shape,colour\np,flat,green\nq,flat,pink\n", "asked.csv")
    flags = "--objective facility --metric hamming --budget 1 --algorithm greedy --json --assignments who.csv"
    printed = json.loads(cli("solve", pool, "--queries", asked, *flags.split()).stdout)
    assert (printed["selected"], printed["value"]) == (["c"], 1.5)
    assert pd.read_csv(tmp_path / "who.csv")["point"].tolist() == ["p", "q"]
    flat = write("name,x,y,z\np,1,2,3\nq,2,2,2\n", "flat.csv")
    with pytest.raises(InputError, match="flat.csv.*constant, so they have no correlation"):
        gpusub.load(write("name,x,y,z\na,1,2,4\nb,3,1,0\n"), "facility", metric="correlation", queries=flat)
