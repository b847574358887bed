"""Places and distances, in the files that planners have."""

import io
import json
import warnings
import zipfile

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely

import gpusub
from gpusub import Coverage, InputError, Median, load
from tests.objectives.test_siting import great_circles

PLACES = pd.DataFrame(
    {"name": ["north", "mill", "ford"], "lat": [50.1, 50.105, 50.11], "lon": [8.6, 8.6, 8.61], "pop": [1, 20, 300]}
)
POINTS = geopandas.points_from_xy(PLACES["lon"], PLACES["lat"])
LAYER = geopandas.GeoDataFrame(PLACES[["name", "pop"]], geometry=POINTS, crs=4326)
KM = great_circles(PLACES[["lat", "lon"]].to_numpy(), PLACES[["lat", "lon"]].to_numpy())
PAIRS = PLACES["lat"].astype(str) + ", " + PLACES["lon"].astype(str)
SINGLES = np.eye(3, dtype=bool)


def zipped(path):
    LAYER.to_crs(25832).to_file(path.parent / "inner.shp")
    with zipfile.ZipFile(path, "w") as archive:
        for part in path.parent.glob("inner.*"):
            archive.write(part, f"city/{part.name}")


WRITERS = {
    "plain.geojson": LAYER.to_file,
    "lines.geojsonl": lambda path: LAYER.to_file(path, driver="GeoJSONSeq"),
    "projected.geojson": LAYER.to_crs(25832).to_file,
    "degrees.shp": LAYER.to_file,
    "mercator.shp": LAYER.to_crs(3857).to_file,
    "feet.gpkg": LAYER.to_crs("+proj=tmerc +lon_0=8.6 +ellps=WGS84 +units=us-ft").to_file,
    "layer.zip": zipped,
    "layer.parquet": LAYER.to_crs(25832).to_parquet,
    "native.parquet": lambda path: LAYER.to_parquet(path, geometry_encoding="geoarrow"),
    "polygons.gpkg": LAYER.to_crs(25832).assign(geometry=lambda layer: layer.buffer(50, cap_style="square")).to_file,
    "wkt.csv": lambda path: LAYER.to_csv(path, index=False),
    "ewkt.csv": lambda path: (
        LAYER.to_crs(25832).to_wkt().assign(geometry=lambda t: "SRID=25832;" + t["geometry"]).to_csv(path)
    ),
    "wkb.csv": lambda path: LAYER.to_wkb(hex=True).to_csv(path, index=False),
    "cells.csv": lambda path: PLACES[["name", "pop"]].assign(at="1 Elm Row\n(" + PAIRS + ")").to_csv(path, index=False),
    "bare.xlsx": lambda path: PLACES[["name", "pop"]].assign(geo_point_2d=PAIRS).to_excel(path, index=False),
    "records.json": lambda path: PLACES.to_json(path, orient="records"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_places_are_read_as_their_tools_write_them(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    reach = load(path, demand=path, radius="700m", weights="POP")
    assert reach.labels == PLACES["name"].tolist() and reach.evaluate(SINGLES).tolist() == [21, 21, 300]
    unit = {"feet.gpkg": 1200 / 3937e3, "mercator.shp": 1e-3}.get(name, 1)
    unit = 1e-3 if name in ("projected.geojson", "layer.zip", "layer.parquet", "polygons.gpkg", "ewkt.csv") else unit
    assert load(path, "median").evaluate(SINGLES) * unit == pytest.approx(-KM.sum(axis=1), rel=4e-3)
    assert any("point inside" in note for note in reach.reading.notes) == (name == "polygons.gpkg")


def test_a_geodataframe_s_system_counts():
    for layer, unit in ((LAYER, 1), (LAYER.to_crs(25832), 1e-3), (LAYER.to_crs(3857).geometry, 1e-3)):
        assert Median.from_points(layer, layer, [1] * 3).evaluate(SINGLES) * unit == pytest.approx(
            -KM.sum(axis=1), rel=4e-3
        )
    assert Coverage.from_points(LAYER, PLACES, "0.7 km", "pop").evaluate(SINGLES).tolist() == [21, 21, 300]
    with pytest.raises(InputError, match="in WGS 84 and the demand in ETRS89 / UTM zone 32N"):
        Coverage.from_points(LAYER, LAYER.to_crs(25832), 1)
    with pytest.raises(InputError, match="demand in latitude and longitude"):
        Coverage.from_points(LAYER.to_crs(25832), PLACES, 1)


def test_a_polygon_is_taken_by_a_point_inside_it():
    ring = shapely.Point(0, 0).buffer(1000).difference(shapely.Point(0, 0).buffer(900))
    with pytest.warns(UserWarning, match="point inside"):
        assert -1000 < Median.from_points([[0, 0]], pd.DataFrame({"shape": [ring]})).evaluate([True]) < -900


def test_layers_are_picked_by_name(tmp_path):
    LAYER[:2].to_file(path := tmp_path / "city.gpkg", layer="sites")
    LAYER.to_file(path, layer="homes")
    with pytest.raises(InputError, match="'sites', 'homes'. Pick one with --sheet"):
        load(path, radius=1)
    assert (
        load(path, radius=1, sheet="sites", demand=path, demand_sheet="homes").reading.size
        == "2 sites and 3 demand points"
    )
    with pytest.raises(InputError, match="It holds places"):
        load(path)


def test_a_radius_has_a_unit(write):
    plane = write("x,y\n0,0\n300,0\n")
    assert load(plane, radius="0.3km", unit="m").entries == 4 and load(plane, radius="984ft", unit="m").entries == 2
    assert load(write("x_km,y_km\n0,0\n0.3,0\n", "km"), radius="300 metres").entries == 4
    with pytest.warns(UserWarning, match="Every site reaches every point within 500 km"):
        load(write(PLACES.to_csv(), "city"), radius=500)
    for settings, message in [
        ({}, "--unit m"),
        ({"unit": "min"}, "distances are in min"),
        ({"unit": "ell"}, "Unknown unit"),
    ]:
        with pytest.raises(InputError, match=message):
            load(plane, radius="300m", **settings)


def test_tsplib(write):
    text = "NAME: t\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n1 0 0\n2 0.30 0\n"
    text += "DEMAND_SECTION\n1 5\n2 7\nEOF\n"
    plane = load(write(text.format("EUC_2D")), "median", weights="demand")
    assert plane.labels == [1, 2] and plane.evaluate([True, False]) == pytest.approx(-2.1)
    assert load(write(text.format("GEO")), "median").evaluate([True, False]) == pytest.approx(-111.195 / 2, rel=1e-5)
    with pytest.raises(InputError, match="2 of the 3 nodes"):
        load(write(text.replace(": 2", ": 3")), "median")


LONG = pd.DataFrame(
    [("a", "h1", 0.0, 5), ("a", "h2", 400.5, 7), ("a", "h3", 500.0, 9), ("b", "h1", 80.0, 5), ("b", "h2", 95.5, 7)],
    columns=["store", "home", "distance", "people"],
)
WIDE = LONG.pivot(index="store", columns="home", values="distance")
ORIGINS = LONG.rename(columns={"store": "to_id", "home": "from_id", "distance": "travel_time"})


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (LONG.to_csv(), {}),
        (LONG[["distance", "people", "home", "store"]].to_csv(sep=";", decimal=",", index=False), {}),
        (ORIGINS.to_csv(index=False), {}),
        (LONG.assign(minutes=1).to_csv(), {"columns": "STORE,Home,Distance"}),
        (LONG.to_csv(index=False) + "b,h3,,9\nb,h2,120,7\n", {}),
        (LONG.to_json(orient="records"), {}),
        (WIDE.reset_index().iloc[:, [1, 2, 0, 3]].to_csv(index=False), {"weights": [5, 7, 9]}),
        ("site,North,,South\n" + WIDE.to_csv().replace("store", "site"), {"weights": [5, 7, 9]}),
        (WIDE.to_csv().replace("\n", "\n,-,-,-\n", 1), {"weights": [5, 7, 9]}),
        (WIDE.to_csv() + "people,5,7,9\n", {}),
        (WIDE.T.assign(people=[5, 7, 9]).to_csv(na_rep="inf"), {}),
        (WIDE.T.to_csv(), {"transpose": True, "weights": [5, 7, 9]}),
        (LONG.iloc[:, :3].to_csv(header=False, index=False), {"weights": io.StringIO("h3,9\nh1,5\nh2,7\n")}),
    ],
)
def test_distances_are_read_long_or_wide(text, settings):
    reach = load(io.StringIO(text), **{"radius": 100, "weights": "people"} | settings)
    assert reach.labels == ["a", "b"] and reach.weights.tolist() == [5, 7, 9]
    assert reach.matrix.toarray().tolist() == [[1, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (LONG, {"weights": "people"}),
        (pl.from_pandas(LONG), {"weights": {"h3": 9, "h2": 7, "h1": 5}}),
        (LONG.set_axis(list("pqrs"), axis=1), {"weights": "s", "columns": ["p", "q", "r"]}),
        (WIDE, {"weights": pd.Series([9, 5, 7], ["h3", "h1", "h2"])}),
        (WIDE.reset_index(), {"weights": [5, 7, 9]}),
    ],
)
def test_frames_go_the_same_way(table, settings):
    with warnings.catch_warnings(action="error"):
        median = Median(table, **settings)
    assert median.labels == ["a", "b"] and median.evaluate([True, True]) == -(95.5 * 7 + 500 * 9)


def test_whole_numbers_are_ids_or_distances_by_their_heading():
    assert load(io.StringIO("north,south,east\n1,5,6\n2,3,4\n"), "median").evaluate([True, False]) == -12
    assert load(io.StringIO("origin,south,east\n7,5,6\n8,3,4\n"), "median").labels == [7, 8]
    pairs = load(io.StringIO("i,j,d,pop\n1,7,5,2\n1,8,6,3\n2,7,1,2\n2,8,9,3\n"), "median", weights="pop")
    assert pairs.evaluate([True, False]) == -28


def test_a_network_gives_shortest_paths(write):
    roads = write("from,to,km\na,b,1\nb,c,2\nb,c,9\na,c,5\n")
    assert load(roads, "median", format="edges").evaluate(SINGLES).tolist() == [-4, -3, -5]
    with pytest.warns(UserWarning, match="out of reach.*--format edges"):
        load(roads, "median")
    assert load(write("3 3\n1 2 1\n2 3 2\n3 2 9\n", "pmed"), "median").evaluate(SINGLES).tolist() == [-11, -10, -19]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (LONG.assign(minutes=1).to_csv(), {}, "--columns store,home,distance or --columns store,home,minutes"),
        (LONG.to_csv(), {"columns": "home,store,distance", "weights": "people"}, "pass --columns store,home,distance"),
        (LONG.to_csv(), {"columns": "home,store"}, "Name three"),
        (LONG.to_csv() + "5,,h3,1,9\n6,b,,1,9\n", {}, "Line 7: .* 2 of the 7 rows .*--skip-incomplete"),
        (LONG.to_csv(), {"radius": None, "objective": "facility"}, "'distance' holds distances"),
        (LONG.to_csv(), {"radius": None, "objective": "facility", "columns": "store,home,distance"}, "holds distances"),
        (LONG.to_csv(), {"demand": io.StringIO("x,y\n1,2\n")}, "needs no --demand"),
        (LONG.to_csv(), {"radius": None, "objective": "cut", "unit": "m"}, "has no sites"),
        ("name,zip,district\na,1,2\nb,2,2\n", {"demand": io.StringIO("x,y\n1,2\n")}, "--coordinates A,B"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", {}, "--coordinates a_lat,a_lon"),
        ("name,wkt\na,POINT (1 2)\nb,POINT (1\n", {}, "Line 3: .* no sound shape"),
        ("name,wkt\na,POINT (1 2)\nb,POINT (nan 1)\nc,POINT EMPTY\n", {}, "2 of the 3 rows"),
        ("name,x,y,pop\na,1,2,inf\nb,2,2,5\nc,2,3,5\n", {"weights": "pop"}, "Line 2: the column 'pop'"),
        (json.dumps({"type": "FeatureCollection", "features": [1]}), {}, "not all of its features"),
    ],
)
def test_a_mistake_names_its_cure(text, settings, message):
    with pytest.raises(InputError, match=message):
        load(io.StringIO(text), **{"radius": 100} | settings)


def test_a_matrix_of_distances_is_no_silent_similarity():
    with pytest.warns(UserWarning, match="gpusub.Median"):
        gpusub.FacilityLocation(KM)
    with pytest.raises(InputError, match="'distance' holds distances"):
        gpusub.FacilityLocation(LONG)
