"""Files of features."""

import cProfile
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import io as scipy_io
from scipy import sparse

import gpusub
from gpusub import FacilityLocation, FeatureBased, InputError, load

VALUES = np.random.default_rng(0).random((30, 6)).round(5)
NAMES = [f"doc {j}" for j in range(30)]
PLAIN = pd.DataFrame(VALUES, columns=list("abcdef"))
NAMED = PLAIN.assign(title=NAMES)
SINGLES = np.eye(30, dtype=bool)
WRITERS = {
    "named.csv": lambda path: NAMED.to_csv(path, index=False),
    "named with row numbers.csv": NAMED.to_csv,
    "named by the index.csv": pd.DataFrame(VALUES, NAMES).to_csv,
    "named without a header.tsv": lambda path: NAMED.to_csv(path, sep="\t", header=False, index=False),
    "named german.csv": lambda path: NAMED.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
    "named.csv.gz": lambda path: NAMED.to_csv(path, index=False),
    "named.xlsx": lambda path: NAMED.to_excel(path, index=False),
    "named.parquet": NAMED.to_parquet,
    "named by the index.parquet": PLAIN.set_axis(NAMES).to_parquet,
    "named lists.parquet": pl.DataFrame({"id": NAMES, "embedding": VALUES.tolist()}).write_parquet,
    "named arrays.parquet": pl.DataFrame({"id": NAMES, "embedding": VALUES}).write_parquet,
    "named lists.csv": pd.DataFrame({"text": NAMES, "embedding": VALUES.tolist()}).to_csv,
    "numbered columns.csv": lambda path: pd.DataFrame(VALUES).to_csv(path, index=False),
    "with classes.csv": lambda path: PLAIN.assign(label=np.arange(30) % 3, kind="x").to_csv(path),
    "savetxt.txt": lambda path: np.savetxt(path, VALUES, header="a b c d e f"),
    "plain.npy": lambda path: np.save(path, VALUES),
    "plain.mat": lambda path: scipy_io.savemat(path, {"X": VALUES}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_features_are_read_as_their_tools_write_them(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    for objective, expected in [
        ("facility", FacilityLocation.from_features(VALUES, "all")),
        ("features", FeatureBased(VALUES)),
    ]:
        loaded = load(path, objective)
        assert loaded.labels == (NAMES if name.startswith("named") else list(range(30)))
        assert loaded.reading.size == "30 rows of 6 features"
        assert np.array_equal(loaded.evaluate(SINGLES), expected.evaluate(SINGLES))


def test_the_settings_reach_the_objective(write, tmp_path):
    path = write(NAMED.assign(id=np.arange(30) + 100, cost=2).drop(columns="title").to_csv(index=False))
    loaded = load(path, "facility", neighbours=4, metric="manhattan", columns="a,3,f")
    expected = FacilityLocation.from_features(VALUES[:, [0, 2, 5]], 4, "manhattan")
    assert np.array_equal(loaded.evaluate(SINGLES), expected.evaluate(SINGLES))
    assert loaded.labels[:2] == [100, 101] and loaded.costs.tolist() == [2] * 30
    weights = write("f,6\ne,5\nd,4\nc,3\nb,2\na,1\n", "weights")
    capped = load(path, "features", concave="0.5", weights=weights)
    assert capped.evaluate(SINGLES) == pytest.approx(np.minimum(VALUES, 0.5) @ np.arange(1, 7))
    sparse.save_npz(tmp_path / "counts.npz", sparse.csr_array(VALUES))
    assert load(tmp_path / "counts.npz", "features").evaluate(SINGLES) == pytest.approx(np.sqrt(VALUES).sum(axis=1))


@pytest.mark.parametrize("shift", [0, -0.5])
def test_wide_embeddings_are_features_at_once(shift, write, monkeypatch):
    monkeypatch.delattr("gpusub.formats.load_features.document_in")
    loaded = load(write(pd.DataFrame(np.tile(VALUES, 2) + shift, NAMES).to_csv()), "facility")
    assert loaded.reading.size == "30 rows of 12 features" and len(loaded.reading.notes) == (shift == 0)


def test_categories_serve_the_hamming_distance():
    table = io.StringIO("name,colour,size\n007,red,1\n008,red,2\n009,blue,2\n")
    loaded = load(table, "facility", metric="hamming")
    assert loaded.labels == ["007", "008", "009"] and loaded.evaluate([False, True, False]) == 2


def test_similarities_stay_similarities_and_each_reading_names_the_other(write):
    bits = write(pd.DataFrame(VALUES > 0.5, NAMES, list("abcdef")).astype(int).to_csv())
    assert load(bits, "facility").reading.kind == "set system"
    assert "--format features" in load(bits, "facility").reading.notes[-1]
    assert load(bits, "facility", format="features").reading.kind == "table"
    assert "--format incidence" in load(write(PLAIN.set_axis(NAMES).to_csv()), "facility").reading.notes[-1]
    assert load(write("source,target,weight\n1,2,0.5\n2,3,0.25\n"), "facility").reading.kind == "undirected graph"


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        (NAMED.to_csv(index=False).replace(str(VALUES[4, 1]), ""), {}, "Line 6: the column 'b' has no finite number"),
        (NAMED.to_csv(index=False).replace(str(VALUES[4, 1]), "O.5"), {"metric": "cosine"}, "Line 6: 'O.5' is not"),
        (NAMED.to_csv(index=False) + "1,2,3,4,5,6,z,8\n", {"metric": "cosine"}, "Line 32: it has 8 cells"),
        (NAMED.to_csv(index=False), {"columns": "a,b,c,title"}, "hold text: 'title'"),
        (NAMED.to_csv(index=False), {"columns": "a,b,c,titel"}, "Did you mean 'title'"),
        (NAMED.to_csv(index=False), {"metric": "cosine", "directed": True}, "not read with that directed"),
        (NAMED.to_csv(index=False), {"objective": "coverage"}, "pass --objective facility"),
        (NAMED.to_csv(index=False), {"objective": "cut", "format": "features"}, "another objective"),
        (PLAIN[:6].to_csv(index=False), {}, "square matrix. With --format features"),
        ("source,target,weight\n1,2,0.5\n2,,0.25\n3,1,1\n", {}, "Line 3"),
        ("a,b\n", {"format": "features"}, "no data"),
        ("a,b\nx,y\nx,z\n", {"format": "features"}, "no column of features"),
    ],
)
def test_a_mistake_names_its_cure(content, more, message, write):
    with pytest.raises(InputError, match=message):
        load(write(content), **{"objective": "facility"} | more)


def test_features_on_the_command_line_and_in_a_sweep(cli, tmp_path):
    NAMED.to_csv(tmp_path / "features.csv", index=False)
    job = "solve features.csv --budget 2 --algorithm greedy --objective".split()
    for name, objective in [
        ("facility", FacilityLocation.from_features(NAMED, "all")),
        ("features", FeatureBased(NAMED)),
    ]:
        expected = gpusub.solve(objective, 2, algorithm="greedy")
        assert json.loads(cli(*job, name, "--json").stdout)["order"] == expected.order
        runs = gpusub.sweep(
            tmp_path / "features.csv",
            budget=2,
            algorithm="greedy",
            runs=1,
            reading={"objective": name},
            out=tmp_path / name,
        )
        assert runs["value"].tolist() == [expected.value]
    few = cli(*job, "facility", "--neighbours", 3)
    assert "each point's 3 nearest" in few.stdout and "reach only 43%" in few.stderr
    assert "30 rows of 6 features" in cli("info", "features.csv", "--objective", "features").stdout


def test_a_wide_table_takes_work_in_proportion_to_its_width(write):
    def calls(width):
        names = [f"g{j}" for j in range(width)]
        file = write("\n".join([",".join(names), *[",".join(["0.5"] * width)] * 3]), f"{width}.csv")
        with cProfile.Profile() as profile:
            assert gpusub.load(file, "features", columns=names[1:]).n == 3
        return sum(entry.callcount for entry in profile.getstats())

    calls(10)
    assert calls(2000) < 5 * calls(500)


@pytest.mark.parametrize(("symmetry", "sign"), [("symmetric", 1), ("skew-symmetric", -1)])
def test_only_the_banner_makes_a_matrix_skew(tmp_path, symmetry, sign):
    lower = np.tril(np.arange(1.0, 26).reshape(5, 5), -1)
    matrix, path = lower + sign * lower.T, tmp_path / "features.mtx"
    scipy_io.mmwrite(
        path, sparse.coo_array(matrix), "split into a symmetric and a skew-symmetric part", symmetry=symmetry
    )
    singles = np.eye(5, dtype=bool)
    expected = FacilityLocation.from_features(matrix, metric="euclidean").evaluate(singles)
    assert load(path, "facility", metric="euclidean").evaluate(singles) == pytest.approx(expected)
