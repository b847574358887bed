"""Who is served by whom, and the map of that."""

import csv
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import gpusub
from gpusub import Coverage, FacilityLocation, InputError, Median

pytestmark = pytest.mark.filterwarnings("ignore:No site lies within", "ignore:The picks reach only")
SITES, HOMES = np.split(np.random.default_rng(0).random((70, 2)) * 100, [10])
PEOPLE, APART = np.arange(60), cdist(SITES, HOMES)


@pytest.mark.parametrize(
    ("objective", "radius"),
    [
        (lambda: Coverage.from_points(SITES, HOMES, 25, PEOPLE), 25),
        (lambda: Coverage.from_distances(APART, 25, PEOPLE), 25),
        (lambda: Median.from_points(SITES, HOMES, PEOPLE), np.inf),
        (lambda: Median(APART, PEOPLE), np.inf),
    ],
)
def test_each_point_goes_to_its_nearest_pick(objective, radius):
    result = gpusub.solve(objective(), 4, algorithm="best", include=[7])
    table, own = result.assignment, APART[result.order]
    served, picks = own.min(axis=0) <= radius, np.array(result.order)[own.argmin(axis=0)]
    assert list(table) == ["point", "pick", "weight", "distance"] and table["point"].tolist() == list(range(60))
    assert table["pick"].tolist() == np.where(served, picks, None).tolist()
    assert table["distance"].to_numpy() == pytest.approx(np.where(served, own.min(axis=0), np.nan), nan_ok=True)
    assert result.loads == [PEOPLE[served & (picks == pick)].sum() for pick in result.order]
    assert result.value == pytest.approx(sum(result.loads) if radius == 25 else -table["distance"] @ PEOPLE)


@pytest.mark.parametrize(
    "objective",
    [
        lambda: FacilityLocation.from_features(HOMES, "all"),
        lambda: FacilityLocation.from_features(HOMES, 8),
        lambda: FacilityLocation(1 / APART),
        lambda: FacilityLocation(sparse.csr_array((APART < 20) / APART)),
        lambda: gpusub.DenseFacilityLocation(1 / APART),
    ],
)
def test_each_point_goes_to_its_most_similar_pick(objective):
    result = gpusub.solve(objective := objective(), 3, algorithm="greedy")
    table, apart = result.assignment, APART if objective.n == 10 else cdist(HOMES, HOMES)
    served = table["pick"].notna()
    assert table["similarity"].sum() == pytest.approx(result.value) and sum(result.loads) == served.sum() > 0
    assert table["pick"][served].tolist() == np.array(result.order)[apart[result.order].argmin(axis=0)][served].tolist()


def test_an_item_goes_to_the_first_pick_that_covers_it():
    sets = Coverage.from_sets(
        {"a": ["x", "y"], "b": ["y", "z", "w"], "c": ["v"]}, {"x": 2, "y": 3, "z": 4, "w": 1, "v": 0.5}
    )
    result = gpusub.solve(sets, 2, algorithm="best")
    assert result.assignment.set_index("point")["pick"].to_dict() == {"v": None, "w": "b", "x": "a", "y": "b", "z": "b"}
    assert result.loads == result.gains == [8, 2] == pickle.loads(pickle.dumps(result)).loads
    assert gpusub.solve(sets, 2, algorithm="greedy").at(1).loads == [8]


def test_what_has_no_assignment_says_so(cli):
    for objective in (gpusub.Linear([1, 2]), gpusub.MaxCut([(0, 1)]), 2 * Median([[1], [2]])):
        with pytest.raises(InputError, match="has no assignment"):
            _ = gpusub.solve(objective, 1, algorithm="greedy").assignment
    with pytest.raises(InputError, match="before you pickle"):
        _ = pickle.loads(pickle.dumps(gpusub.solve(Median([[1]]), 1, algorithm="greedy"))).loads
    assert (
        "no assignment" in cli(*"solve - --objective cut --assignments a.csv".split(), input="1 2\n", status=2).stderr
    )


def test_the_command_writes_it(cli, write, tmp_path):
    write("site,home,minutes\n=a,h1,4\n=a,h2,30\nb,h2,25\nb,h3,26\n", "times.csv")
    done = cli(*"solve times.csv --radius 0.25h --budget 1 --algorithm best --assignments who.csv".split())
    assert "radius     0.25 h\n" in done.stdout and "sites 'site'; points 'home'; distances 'minutes'" in done.stdout
    rows = list(csv.reader((tmp_path / "who.csv").open()))
    assert rows == [
        ["point", "pick", "weight", "distance"],
        ["h1", "'=a", "1", "4.0"],
        ["h2", "", "1", ""],
        ["h3", "", "1", ""],
    ]


def test_a_world_map_keeps_its_longitudes_and_its_picks_in_sight():
    cities = pd.DataFrame(
        [
            ("London", 51.5, -0.1),
            ("Leeds", 53.8, -1.5),
            ("Lima", -12, -77),
            ("Tokyo", 35.7, 139.7),
            ("Apia", -14, -172),
            ("Delhi", 28.6, 77.2),
            ("Suva", -18, 178),
        ],
        columns=["name", "lat", "lon"],
    )
    median = Median.from_points(cities, cities, metric="haversine")
    result = gpusub.solve(median, 5, algorithm="best", include=["London", "Leeds"])
    axes = gpusub.plot_map(median, result).axes[0]
    drawn = {one.get_label(): one for one in axes.collections}
    assert drawn["included sites"].get_offsets().tolist() == [pytest.approx([-0.1, 51.5]), pytest.approx([-1.5, 53.8])]
    assert len(drawn["new sites"].get_offsets()) == 3 and "km at latitude" in axes.artists[0].txt_label.get_text()
    picks = axes.transData.transform(cities.set_index("name").loc[result.selected, ["lon", "lat"]].to_numpy())
    assert len(axes.texts) > 3 and not any(text.get_window_extent().count_contains(picks) for text in axes.texts)
    assert any(len(one.get_segments()) > 5 for one in axes.collections if hasattr(one, "get_segments"))
