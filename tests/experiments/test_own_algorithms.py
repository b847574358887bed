"""Users' algorithms in sweeps."""

import logging

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import gpusub
from tests.algorithms.user import examples

GRAPHS, JOB = {"g": gpusub.generated_graph(100)}, {"budget": 5, "evaluations": 300, "runs": 4, "seed": 1}
SOURCE = """
def mine(search, *args):
    calls.append(search.run)
    search.score(search.new(), search.positions(helper()))
    return {"drawn": search.random(), "rate": len(args)} | ({"odd": 1} if search.run % 2 else {})

def helper():
    return 1
"""


def defined(source=SOURCE):
    """As in a notebook."""
    exec(source, names := {"__name__": "__main__", "calls": []})
    return names


def test_they_stand_beside_ours(tmp_path):
    plain = examples.one_plus_one.py_func
    contenders = {"=mine_1": plain, "paper": "archive", "top": "best", "pomc": "pomc"}
    table = gpusub.sweep(GRAPHS, algorithm=contenders, out=tmp_path, curves=True, **JOB)
    for name, algorithm in contenders.items():
        alone = gpusub.solve(GRAPHS["g"], algorithm=algorithm, **JOB)
        assert table["value"][table["algorithm"] == name].tolist() == alone.values.tolist()
    assert np.array_equal(table["history"][0][:, :2].T, gpusub.solve(GRAPHS["g"], algorithm=plain, **JOB).history(0))
    text = gpusub.comparison_table(table)
    assert text.count("\n|") == 2 and "| paper |" in text and "Mutation is plus for paper and top, and" in text
    lines = {line.get_label(): line for line in gpusub.plot_sweep(table, "bound").axes[0].lines}
    assert len(lines["top"].get_xdata()) == 1 < len(lines["paper"].get_xdata())
    assert "=mine_1" in [line.get_label() for line in gpusub.plot_sweep(table, "evaluations").axes[0].lines]
    gpusub.export_ioh(table, tmp_path / "ioh")
    assert len(list(tmp_path.glob("ioh/*/*.json"))) == 4


def test_findings_are_columns_and_a_store_opens_without_the_code(tmp_path):
    table = gpusub.sweep(GRAPHS, algorithm=[defined()["mine"], "greedy"], out=tmp_path, **JOB)
    assert table["odd"].isna().tolist() == [True, False, True, False] + [True] * 4
    assert table["drawn"].nunique() == 4 and "rate" not in table and table["returned_rate"][0] == 0
    assert_frame_equal(gpusub.read_sweep(tmp_path), table)
    assert "drawn" in (tmp_path / "runs.csv").read_text()


@pytest.mark.filterwarnings("ignore:The algorithm 'mine' may have changed")  # its list of calls
@pytest.mark.parametrize(
    "old, new, args",
    [("search.random()", "1 - search.random()", ()), ("return 1", "return 2", ()), ("", "", (1,))],
)
def test_an_edited_algorithm_runs_anew_and_an_undone_edit_resumes(old, new, args, tmp_path, caplog):
    def runs_made(source, args=()):
        names = defined(source)
        table = gpusub.sweep(GRAPHS, algorithm={"mine": gpusub.Algorithm(names["mine"], args)}, out=tmp_path, **JOB)
        assert set(table["algorithm"]) == {"mine"}
        return len(names["calls"])

    with caplog.at_level(logging.WARNING):
        edited = SOURCE.replace(old, new), args
        assert [runs_made(*one) for one in [(SOURCE,), (SOURCE,), edited, edited, (SOURCE,)]] == [4, 0, 4, 0, 0]
    assert caplog.text.count("runs anew as version 2") == 1
    assert gpusub.read_sweep(tmp_path)["algorithm"].unique().tolist() == ["mine, version 1", "mine, version 2"]


def test_names():
    def gsemo(search, size=0):
        pass

    axis = [gsemo, "gsemo", gpusub.Algorithm(gsemo, (2,)), gsemo]
    assert gpusub.sweep(GRAPHS, algorithm=axis, dry_run=True, **JOB)["algorithm"].tolist() == [
        "own gsemo",
        "gsemo",
        "gsemo(2)",
    ]
    refused = {
        "another algorithm of ours": {"archive": gsemo},
        "Two of": [lambda search: 1, lambda search: 2],
        "empty": {},
    }
    for message, axis in refused.items():
        with pytest.raises(gpusub.InputError, match=message):
            gpusub.sweep(GRAPHS, algorithm=axis, **JOB)
    with pytest.raises(gpusub.InputError, match="choose their mutation"):
        gpusub.sweep(GRAPHS, algorithm=gsemo, rate="2/n", **JOB)
