"""Workbooks, Parquet, arrays, and the files that come with an instance's costs or probabilities."""

import csv
import io
import json
import sys
import zipfile
from pathlib import Path

import ioh
import numpy as np
import pandas as pd
import pytest
import scipy.io

import gpusub
from gpusub import InputError
from tests.formats.test_examples import NAMED, PATH, load, neighbourhoods
from tests.formats.writers import saved

PATH_MATRIX = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
BMCP = "\r\nm=3  n=4  knapsack size=5\r\n\r\nThe weight of 3 items\r\n4 2 3 \r\n\r\nThe profit of 4 elements\r\n"
BMCP += "9 1 6 5 \r\n\r\nRelation matix\r\n1 1 0 0 \r\n0 0 1 0 \r\n0 0 0 1 \r\n"


def workbook(**sheets):
    def save(file):
        with pd.ExcelWriter(file) as writer:
            for title, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=title, index=False, header=False)

    return saved(save)


def test_the_sheet_with_the_edges_is_found():
    people = [["id", "age", "town"], *([name, 30 + i, "Oslo"] for i, name in enumerate("abcd"))]
    book = workbook(About=[["Who knows whom"]], Nodes=people, Data=[["a", "b"], ["b", "c"]])
    assert neighbourhoods(load(book)) == NAMED | {"d": {"d"}}
    years = workbook(Early=[["from", "to"], [1, 2]], Late=[["from", "to"], [1, 2], [2, 3]])
    assert neighbourhoods(load(years)) == PATH and "--sheet" in load(years).reading.notes[0]
    assert load(years, sheet="Early").n == 2
    with pytest.raises(InputError, match="Early, Late"):
        load(years, sheet="Middle")
    with pytest.raises(InputError, match="cannot be read as mtx"):
        load(years, format="mtx")


def test_costs_come_from_the_sheet_that_has_them():
    book = workbook(
        Edges=[["from", "to"], ["a", "b"], ["b", "c"]], Sites=[["site", "cost"], ["c", 3], ["a", 1], ["b", 2]]
    )
    assert gpusub.load_costs(io.BytesIO(book), load(book)).tolist() == [1, 2, 3]


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    content = saved(pd.DataFrame({"source": [1, 2], "target": [2, 3]}).to_parquet)
    assert neighbourhoods(load(content)) == PATH
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="extra `parquet`"):
        load(content)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (np.array([[1, 2], [2, 3], [2, 1]]), PATH),
        (np.array([[1, 2, 2, 3], [2, 1, 3, 2]]), PATH),
        (np.array([[1, 2, 0.5], [2, 3, 4]]), PATH),
        (np.array([["a", "b"], ["b", "c"]]), NAMED),
        (np.array([(1, 2), (2, 3)], [("source", int), ("target", int)]), PATH),
    ],
)
def test_edges_in_an_array(array, expected):
    assert neighbourhoods(load(saved(lambda file: np.save(file, array)))) == expected


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.random.default_rng(0).normal(size=(20, 6)), "measurements"),
        (np.arange(5), r"shape \(5,\)"),
        (np.array([{1}, {2}]), "pickled"),
    ],
)
def test_other_arrays_are_refused(array, message):
    with pytest.raises(InputError, match=message):
        load(saved(lambda file: np.save(file, array)))


def test_variables_of_matlab_and_numpy():
    named = saved(lambda file: scipy.io.savemat(file, {"G": PATH_MATRIX, "names": np.array(list("abc"), object)}))
    assert neighbourhoods(load(named)) == NAMED
    two = {"early": np.eye(3), "late": PATH_MATRIX}
    for content in (saved(lambda file: scipy.io.savemat(file, two)), saved(lambda file: np.savez(file, **two))):
        with pytest.raises(InputError, match="'early', 'late'. Pick one with --sheet"):
            load(content)
        assert load(content, sheet="late").entries == 7
    with pytest.raises(InputError, match="-v7"):
        load(b"MATLAB 7.3 MAT-file" + bytes(200))


def test_json_alone_in_an_archive_is_the_data():
    def save(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("README.md", "About")
            archive.writestr("graph.json", "[[1, 2], [2, 3]]")

    assert neighbourhoods(load(saved(save))) == PATH


def test_a_bmcp_instance_brings_its_costs_weights_and_budget(cli, write):
    instance = load(BMCP)
    assert (instance.costs.tolist(), instance.weights.tolist(), instance.budget) == ([4, 2, 3], [9, 1, 6, 5], 5)
    assert gpusub.solve(instance, seed=1).selected == [2, 3] and gpusub.upper_bound(instance) >= 11
    assert (gpusub.solve(instance, 4, seed=1).value, gpusub.solve(instance, 2, "unit", seed=1).value) == (10, 16)
    done = cli("solve", write(BMCP), "--algorithm", "archive")
    assert "value      11\ncost       5 of 5\n" in done.stdout and done.stderr == ""
    assert "input      bmcp, read as a set system with 3 sets of 4 items\n" in done.stdout
    with pytest.warns(UserWarning, match="costs of its own"):
        gpusub.sweep(instance, 2, evaluations=10, runs=1)


def test_the_main_job_on_a_published_instance(cli, data):
    with (data / "instances/best-known.csv").open() as file:
        best = {row["file"]: int(row["best_known"]) for row in csv.DictReader(file)}
    name = "bmcp_700_700_0.075_1500.txt.gz"
    done = cli("solve", data / "instances" / name, *"--algorithm greedy --refine --seed 1 --json".split())
    assert json.loads(done.stdout)["value"] == best[name]


def test_probabilities_in_a_file_of_their_own(cli, write):
    graph, chances = write("1\n1 2\n2 3\n3 1\n", "graph"), write("1\n0\n1\n", "graph_e")
    for probability in (chances, str(chances), "weights"):
        spread = gpusub.load(graph, "influence", directed=True, probability=probability, samples=3000)
        assert spread.evaluate(np.eye(3, dtype=bool)) == pytest.approx([2, 1, 3], abs=0.1)
    flags = "--objective influence --directed --budget 1 --samples 300 --algorithm greedy".split()
    assert "1 element: 3\n" in cli("solve", "graph", *flags, "--probability", "./graph_e").stdout
    assert "pass --probability graph_e" in cli("solve", "graph", *flags).stderr
    with pytest.raises(InputError, match="2 probabilities, but the graph has 3 edges"):
        gpusub.load(graph, "influence", probability=write("1\n0\n", "short"))


def test_the_probabilities_that_ioh_ships():
    path = Path(ioh.__file__).parent / "static/example_graphs/facebook_combined"
    own, computed = (
        gpusub.load(path, "influence", directed=True, probability=rule, samples=200)
        for rule in (f"{path}_e", "weighted-cascade")
    )
    assert (own.matrix != computed.matrix).nnz == 0  # they are one over the target's in-degree
