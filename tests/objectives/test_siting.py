"""Sites that reach demand within a radius, from arrays, tables and files."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import gpusub
from gpusub import Coverage, InputError

pytestmark = pytest.mark.filterwarnings("ignore:No site lies within")
SITES = pd.DataFrame(
    {"name": ["Perth", "=Hobart", "007"], "Longitude": [115.86, 147.33, 151.2], "Latitude": [-31.95, -42.88, -33.87]}
)
TOWNS = pd.DataFrame(
    {
        "town": ["Fremantle", "Kingston", "Manly", "Bondi", "Alice"],
        "lat": [-32.06, -42.98, -33.8, -33.89, -23.7],
        "lng": [115.75, 147.31, 151.29, 151.27, 133.88],
        "population": [30, 12, 16, 11, 25],
    }
)


def great_circles(one, other):
    (a, b), (c, d) = np.radians(one).T[:, :, None], np.radians(other).T
    return (
        2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((c - a) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((d - b) / 2) ** 2))
    )


@pytest.mark.parametrize(("metric", "radius"), [("euclidean", 20), ("haversine", 1500), ("haversine", 30_000)])
def test_a_site_covers_the_points_within_the_radius(metric, radius):
    sites, demand = np.split(np.random.default_rng(0).uniform([-90, -180], [90, 180], (460, 2)), [60])
    demand[:2] = sites[0], [sites[1, 0], sites[1, 1] + 360 * (sites[1, 1] < 0)]
    near = (cdist if metric == "euclidean" else great_circles)(sites, demand) <= radius
    objective = Coverage.from_points(sites, demand, radius, np.arange(400), metric)
    assert np.array_equal(objective.matrix.toarray(), near)
    assert objective.unreachable == np.arange(400)[~near.any(axis=0)].sum()


def test_a_point_at_exactly_the_radius_is_reached():
    demand = [[5e6 + 0.3, 0.4], [5e6 + 0.3, 0.4001]]
    assert Coverage.from_points([[5e6, 0]], demand, 0.5).matrix.toarray().tolist() == [[1, 0]]
    assert Coverage.from_points([[0.1, 0]], [[0.4, 0]], 0.3).entries == 1


def test_no_matrix_of_all_distances_is_made():
    sites, demand = np.random.default_rng(0).random((2, 20_000, 2))
    tracemalloc.start()
    Coverage.from_points(sites, demand, 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 / 10


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas, lambda table: table.set_index(table.columns[0])])
@pytest.mark.parametrize(
    "weights", ["population", TOWNS["population"].tolist(), dict(TOWNS[["town", "population"]].values)]
)
def test_tables_are_read_by_their_names(frame, weights):
    with pytest.warns(UserWarning, match=r"within 20 km of 1 of the 5 .*'Alice'.* 25 out of 94 \(26.6%\)"):
        objective = Coverage.from_points(frame(SITES), frame(TOWNS), 20, weights, "haversine")
    result = gpusub.solve(pickle.loads(pickle.dumps(objective)), 2, algorithm="best")
    assert (result.order, result.gains) == (["Perth", "007"], [30, 27])


def test_doubtful_tables_get_a_note():
    with pytest.warns(UserWarning, match="column 'population'"):
        Coverage.from_points(SITES, TOWNS, 20, metric="haversine")
    with pytest.warns(UserWarning, match="radius in degrees"):
        Coverage.from_points(SITES, TOWNS, 20, TOWNS["population"])
    with pytest.warns(UserWarning, match="x and y swapped"):
        Coverage.from_points([[0, 50]], [[50, 0]], 1)


@pytest.mark.parametrize(
    ("sites", "demand", "more", "message"),
    [
        ([[151.2, -33.9]], [[-33.9, 151.2]], {}, "latitude 151.2 and longitude -33.9. They seem to be swapped"),
        ([[13.4, 52.5]], [[52.5, 13.4]], {}, "but 1 with latitude and longitude swapped"),
        (SITES.rename(columns={"Latitude": "lon", "Longitude": "lat"}), TOWNS, {}, "'Perth' has latitude 115.86"),
        ([[4e5, 5e6]], [[0, 0]], {}, "no degrees"),
        ([[0, np.nan]], [[0, 0]], {}, "finite"),
        ([0, 0], [[0, 0]], {}, "a row of coordinates"),
        ([[0, 0, 0]], [[0, 0]], {"metric": "euclidean"}, "Give both the same"),
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), [[0, 0]], {}, "Name those x and y"),
        ([[0, 0]], [[0, 0]], {"metric": "haversin"}, "Did you mean"),
        ([[0, 0]], [[0, 0]], {"radius": -1}, "radius must be"),
        (SITES, TOWNS, {"weights": "populaton"}, "Did you mean 'population'"),
        ([[0, 0]], [[0, 0]], {"weights": [1, 2]}, "one for each of 1"),
    ],
)
def test_a_mistake_names_its_cure(sites, demand, more, message):
    with pytest.raises(InputError, match=message):
        Coverage.from_points(sites, demand, **{"radius": 5, "metric": "haversine"} | more)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr("gpusub.model.memory.bytes_at_hand", lambda: 1000)
    with pytest.raises(InputError, match="10,000 pairs.*Check its unit"):
        Coverage.from_points(np.zeros((100, 2)), np.zeros((100, 2)), 1)


def test_the_map_shows_what_is_served_across_the_date_line():
    demand = [[-17, 179.95], [-17, -179.95], [-17, -179], [-18, 179]]
    objective = Coverage.from_points([[-17, 180], [-17, -179]], demand, 20, [4, 3, 2, 1], "haversine")
    figure = gpusub.plot_map(objective, result := gpusub.solve(objective, 1, algorithm="best"))
    assert [text.get_text() for text in figure.legends[0].texts][:3] == [
        "served: 7",
        "not served: 2",
        "beyond every site: 1",
    ]
    assert figure.axes[0].dataLim.width == pytest.approx(2) and "70.0%" in figure.axes[0].get_title()
    with pytest.raises(InputError, match="from_points"):
        gpusub.plot_map(gpusub.Linear([1, 2]), result)


def test_two_files_and_a_radius_give_the_answer_and_a_map(cli, tmp_path):
    SITES.assign(cost=[3, 1, 1]).to_csv(tmp_path / "sites.csv", index=False)
    TOWNS.to_csv(tmp_path / "towns.csv", sep=";", decimal=",")
    job = "solve sites.csv --demand towns.csv --radius 20 --budget 2 --algorithm best --weights population".split()
    done = cli(*job, "--costs", "file", "--json", "--map", "map.svg")
    answer = json.loads(done.stdout)
    assert (answer["selected"], answer["value"], answer["unreachable"]) == (["=Hobart", "007"], 39, 25)
    assert "'Alice'" in done.stderr and "2 sites serve 41.5%" in (tmp_path / "map.svg").read_text()
    assert "no site reaches 25" in cli(*job).stdout
    assert "needs places" in cli("solve", "-", "--budget", 1, "--map", "map.png", input="1 2\n2 3\n", status=2).stderr


@pytest.mark.parametrize(
    ("sites", "more", "message"),
    [
        ("name,lat,lon\na,1,2\nb,,3\nc,2,2\n", {}, "Line 3: the column 'lat' has no finite number"),
        ("name,x,y\na,1,2\n", {}, "Only one of the two"),
        ("name,lat,lon\na,1,2\n", {"radius": None}, "pass --radius R"),
        ("name,lat,lon\na,1,2\n", {"hops": 2}, "not read with that hops"),
        ("name,lat,lon\na,1,2\n", {"weights": "file"}, "no column of numbers"),
    ],
)
def test_a_mistake_in_a_file_names_its_place(sites, more, message, write):
    with pytest.raises(InputError, match=message):
        gpusub.load(write(sites), **{"demand": write("lat,lon\n1,2\n", "demand"), "radius": 1} | more)


@pytest.mark.filterwarnings("ignore:No site lies within")
def test_a_site_far_out_does_not_widen_the_others_reach():
    assert Coverage.from_points([[0, 0], [1e15, 0]], [[0, 1.5], [0.6, 0.8]], 1).evaluate([True, False]) == 1
