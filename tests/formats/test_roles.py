"""Every column's role can be named, and none is guessed in silence."""

import csv
import io
import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gpusub
from gpusub import InputError, load
from gpusub.cli import app
from tests.conftest import ROOT

GUESSES = ROOT / "tests/formats/guesses"
with (GUESSES / "expected.csv").open() as file:
    CASES = list(csv.DictReader(file))
SITES = "store,Nord,Ost,Rent,Ward,route\n7,50.1,8.6,3,a,1\n8,50.105,8.6,1,a,9A\n9,50.3,8.9,1,b,2\n"


def info(*arguments):
    """The counts or None, and what was said."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        done = CliRunner().invoke(app, ["info", "--json", *arguments])
    if isinstance(done.exception, InputError):
        return None, str(done.exception)
    found = json.loads(done.stdout)
    return [str(found[name]) for name in ("elements", "items", "entries")], " ".join(str(one.message) for one in notes)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_no_guess_is_silent(case, monkeypatch):
    monkeypatch.chdir(GUESSES)
    command, wanted = (
        [case["file"], *shlex.split(case["flags"])],
        [case[name] for name in ("elements", "items", "entries")],
    )
    counts, said = info(*command)
    if case["outcome"] == "said" and counts != wanted:
        assert wanted in [info(*command, *hint.split())[0] for hint in re.findall(r"--(?:format|metric) [\w-]+", said)]
    elif case["outcome"] == "refused":
        assert counts is None
    else:
        assert all(one == other for one, other in zip(counts, wanted, strict=True) if other)


def test_every_role_has_a_flag_and_the_output_names_it(cli, write):
    write(SITES, "sites.csv")
    write("key,B,L,size,age\n1,50.1,8.6,5,70\n2,50.3,8.9,4,30\n3,,8.9,4,30\n", "homes.csv")
    flags = "--label STORE --coordinates nord,ost --metric haversine --demand-coordinates b,l --demand-label 1"
    flags += " --weights SIZE --costs rent --groups ward --per-group 1 --skip-incomplete --budget 2 --algorithm best"
    done = cli("solve", "sites.csv", "--demand", "homes.csv", "--radius", "1", *flags.split())
    assert "2 elements: 8, 9\n" in done.stdout and "1 of the 3 rows is incomplete, and left out" in done.stderr
    assert done.stdout.splitlines()[-1].split("; ")[1:] == [
        "places 'Nord', 'Ost'",
        "labels 'store'",
        "demand places 'B', 'L'",
        "demand weights 'size'",
        "demand labels 'key'",
        "costs 'Rent'",
        "groups 'Ward'",
    ]


def test_a_matrix_s_labels_can_be_named(write):
    path = write("Survey,,,\nx,y,Shop,z\n1,0,31,1\n0,1,12,0\n1,1,20,0\n0,0,7,1\n")
    sets = load(path, label="shop")
    assert sets.labels == [31, 12, 20, 7] and sets.matrix.sum(axis=1).tolist() == [2, 1, 2, 1]
    with pytest.raises(InputError, match="no column of labels"):
        load(io.StringIO("from,to\na,b\nb,c\n"), label="from")


def test_a_side_file_s_columns_can_be_named(write):
    sets, path = (
        load(io.StringIO("set,item\n1,x\n2,y\n")),
        write("rank,id,2026,2027\n2,1,5,6\n1,2,7,8\n3,3,,\n", "a:b.csv"),
    )
    with pytest.raises(InputError, match=r"Name one: .*a:b.csv:3 or"):
        gpusub.load_costs(path, sets)
    assert gpusub.load_costs(f"{path}:2027", sets).tolist() == [6, 8]
    assert gpusub.load_costs(f"{path}:RANK:3", sets).tolist() == [7, 5]
    with pytest.raises(InputError, match="Did you mean 'rank'"):
        gpusub.load_costs(f"{path}:rang", sets)


def test_a_cost_file_may_name_elements_that_cover_nothing(write):
    with pytest.warns(UserWarning, match="not in the input.*'idle'"):
        assert gpusub.load_costs(write("b,2\nidle,9\na,1\n"), load(io.StringIO("a: x y\nb: y z\n"))).tolist() == [1, 2]
    with pytest.warns(UserWarning, match="not in the input.*'idle'"):
        assert gpusub.solve(gpusub.Linear({"a": 1}), 1, {"idle": 0, "a": 1}, "greedy").selected == ["a"]


def test_a_sweep_takes_columns_too(cli, write):
    write(SITES.replace("Nord,Ost", "lat,lon"), "sites.csv")
    write(
        'graphs = "sites.csv"\nradius = "1km"\ncosts = "Rent"\ngroups = "sites.csv:store:Ward"\nlabel = "store"\n',
        "job.toml",
    )
    cli(*"sweep job.toml --budget 2 --per-group 1 --runs 1 --algorithm greedy --out out".split())
    assert gpusub.read_sweep(write("", "x").parent / "out")["value"].tolist() == [3]


@pytest.mark.parametrize(
    ("text", "settings", "labels"),
    [
        ("a,b\n1,2\n0,0\n,3\n4,1\n", {"objective": "facility", "metric": "cosine"}, [0, 3]),
        ("name,x,y,pop\np,1,2,3\nq,,2,3\nr,1,2,\ns,5,5,1\n", {"radius": 1, "weights": "pop"}, ["p", "s"]),
        ("from,to,weight\na,b,1\nb,,2\n,d,\nb,c,3\n", {}, ["a", "b", "c"]),
        ("from,to,weight\na,b,1\nb,,2\nc,d,\nb,c,3\n", {"objective": "cut"}, ["a", "b", "c"]),
    ],
)
def test_incomplete_rows_are_counted_and_can_be_skipped(text, settings, labels):
    with pytest.raises(InputError, match="Line 3: .* 2 of the 4 rows are incomplete.*--skip-incomplete"):
        load(io.StringIO(text), **settings)
    with pytest.warns(UserWarning, match="2 of the 4 rows are incomplete, and left out"):
        assert load(io.StringIO(text), **settings, skip_incomplete=True).labels == labels


def test_a_frame_s_incomplete_rows_are_counted():
    frame = pd.DataFrame({"x": [1, None, 3, None], "y": [1, 2, 3, 4]})
    for build in (gpusub.FeatureBased, gpusub.Coverage.from_graph, lambda own: gpusub.Median.from_points(own, own)):
        with pytest.raises(InputError, match="Row 1, counting from 0: .* 2 of the 4 rows"):
            build(frame)


@pytest.mark.parametrize(
    ("text", "settings", "note"),
    [
        (
            "name,east,north\np,1,2\nq,3,4\n",
            {"demand": io.StringIO("x,y\n1,2\n"), "radius": 1},
            "'east' and 'north' were taken",
        ),
        ("town,county,x,y\np,r,1,2\nq,s,3,4\n", {"radius": 1}, "from the column 'town', and not 'county'"),
        ("x;y;pop\n0;1;1.250\n5;1;2.500\n", {"radius": 1, "weights": "pop"}, "marks thousands, pass --decimal"),
        ("400,402,404\n0.5,0.25,0.1\n0.1,0.5,0.3\n", {"objective": "features"}, "pass --header"),
        ("a 0.5 1.5\n# 2.5 1\nb 1 2\nc 2 1\n", {"objective": "features"}, "Line 2 .* --format word2vec"),
        ("east,north,population\n1.5,2,7\n3.5,4,9\n", {"objective": "median", "weights": "file"}, "--coordinates"),
        ("from,to,km,toll\na,b,9,2\nb,c,9,3\n", {"objective": "cut"}, "weights were taken from the column 'km'"),
        ("id,h1,h2\n7,1,2\n8,3,4\n", {"objective": "median"}, "--transpose"),
        ("5 3\n1 2 4\n2 5 3\n4 3 1\n", {}, "pass --format hmetis"),
        ("from,to,distance\na,b,1\nb,c,900\n", {}, "--radius R keeps"),
        ("from,to,minutes\na,b,1\nb,c,900\n", {"objective": "facility"}, "--objective median"),
    ],
)
def test_a_guess_gets_a_warning_with_its_flag(text, settings, note):
    with pytest.warns(UserWarning, match=note):
        load(io.StringIO(text), **settings)


def test_a_long_parquet_table_is_read_from_its_typed_columns(tmp_path, monkeypatch):
    monkeypatch.setattr("gpusub.formats.reading.MOST_COMPARED", 10)
    ends = np.arange(9000)
    pd.DataFrame({"raw": [b"\xff"] * 9000, "source": ends, "target": ends + 1, "weight": 0.5}).to_parquet(
        tmp_path / "t"
    )
    assert load(tmp_path / "t", "cut").evaluate(np.arange(9001) % 2 == 0) == 4500
    pd.DataFrame(np.eye(3)[ends % 3], [f"s{j}" for j in ends], list("xyz")).to_parquet(tmp_path / "matrix")
    assert load(tmp_path / "matrix").reading.size == "9,000 sets of 3 items"


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (
            "% c\n@RELATION t\n@attribute 'a name' string\n@attribute u real\n@attribute v integer\n"
            "@data\n'Zoë, J',4,0\n\"O'Neil\", 1, 9\n",
            ["Zoë, J", "O'Neil"],
        ),
        (
            "@relation t\n@attribute u numeric\n@attribute v numeric\n@attribute k {2,3}\n"
            "@data\n{0 4}\n{0 1,1 9,2 3}\n",
            None,
        ),
        ('2 2\n# 4.0 0.0 \n" 1.0 9.0 \n', ["#", '"']),
        ("1,2 qid:3 1:4 # first\n0 qid:3 1:1 2:9\n", [0, 1]),
        ("%%MatrixMarket matrix array real general\n2 2\n4\n1\n0\n9\n", [1, 2]),
    ],
)
def test_formats_of_features(text, labels):
    features = load(io.StringIO(text), "features")
    assert features.evaluate(np.eye(2, dtype=bool)).tolist() == [2, 4] and labels in (None, features.labels)


def test_hmetis_with_its_weights(write):
    nets = load(io.StringIO("2 3 11\n5 1 2\n7 2 3\n1\n4\n1\n"), weights="file")
    assert nets.evaluate(np.eye(3, dtype=bool)).tolist() == [5, 12, 7] and nets.costs.tolist() == [1, 4, 1]
    assert load(write("2 3 1\n5 1 2\n7 2 3\n", "a.hgr")).reading.size == "3 sets of 2 items"
    with pytest.raises(InputError, match="after 1 of the 2"):
        load(write("2 3\n1 2 3\n", "a.hgr"))
