"""The export for IOHanalyzer."""

import json
import shutil
import warnings

import ioh
import iohinspector
import numpy as np
import pytest

import gpusub
from gpusub.algorithms.registry import ALGORITHMS

GRAPH = gpusub.generated_graph(100)


def swept(budget, **grid):
    return gpusub.sweep({"g": GRAPH}, budget, **{"runs": 2, "seed": 1, "curves": True} | grid)


def exported_runs(folder):
    for path in sorted(folder.glob("*/*.json")):
        index = json.loads(path.read_text())
        (scenario,), header = index["scenarios"], " ".join(index["attributes"]) + "\n"
        texts = (path.parent / scenario["path"]).read_text().split(header)[1:]
        yield from zip(scenario["runs"], (np.loadtxt(text.splitlines(), ndmin=2) for text in texts), strict=True)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_iohinspector_loads_the_export(tmp_path):
    runs = swept([4, 9], algorithm="archive,lambda", lambda_="10,100")
    gpusub.export_ioh(runs, tmp_path)
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path))
    points = manager.load(monotonic=False, include_meta_data=True)
    assert len({one.name for one in manager.algorithms}) == 4 and len({one.id for one in manager.functions}) == 2
    assert sorted(manager.overview["best_y"]) == sorted(runs["value"])
    assert sorted(points.group_by("data_id").max()["raw_y"]) == sorted(runs["value"])
    assert points["evaluations"].max() == 900


@pytest.mark.parametrize("budget", [0, 1, 9])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_run_has_a_rising_history_of_several_counts(algorithm, budget, tmp_path):
    gpusub.export_ioh(runs := swept(budget, algorithm=algorithm, evaluations=2000), tmp_path)
    for (entry, points), value in zip(exported_runs(tmp_path), runs["value"], strict=True):
        assert (
            len(points) >= max(2, budget) and (np.diff(points[:, 0]) > 0).all() and (np.diff(points[:, 1]) >= 0).all()
        )
        assert (
            points[0, 0] == 1 and points[-1].tolist() == [entry["evals"], entry["best"]["y"]] and points[-1, 1] == value
        )


def test_it_opens_at_the_value_of_the_start(tmp_path):
    gpusub.export_ioh(swept(2, evaluations=2000, start=[98, 99]), tmp_path)
    first = GRAPH.evaluate(np.arange(100) >= 98)
    assert all(points[0].tolist() == [1, first] and points[1, 1] > first for _, points in exported_runs(tmp_path))


@pytest.mark.parametrize("scale", [1, 300, 2**33, 0.1, -1])
@pytest.mark.parametrize("algorithm", ["gsemo", "archive"])
def test_a_long_history_is_stored_whole(algorithm, scale):
    graph = gpusub.generated_graph(3000)
    graph = scale * graph if scale > 0 else graph + gpusub.Function(lambda x: -5, 3000)
    job = {"algorithm": algorithm, "evaluations": 1e5 if scale > 0 else 1e4, "seed": 1}
    (kept,) = gpusub.sweep({"g": graph}, 300, runs=1, curves=True, **job)["history"]
    assert len(kept) > 128 and np.array_equal(kept[:, :2].T, gpusub.solve(graph, 300, **job).history(0))


def test_what_refine_added_has_a_line_of_its_own(tmp_path):
    gpusub.export_ioh(runs := swept(9, evaluations=50, refine="false,700"), tmp_path)
    plain, _, refined, _ = (points for _, points in exported_runs(tmp_path))
    assert np.array_equal(refined[:-1], plain) and refined[-1].tolist() == [750, runs["value"][2], 1]
    (manager := iohinspector.DataManager()).add_folder(str(tmp_path))
    assert manager.load(monotonic=False)["refined"].sum() == 2


def test_a_new_export_replaces_ours_and_nothing_else(tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    gpusub.export_ioh(swept([3, 4, 5], algorithm="gsemo,archive", evaluations=50), used)
    shutil.copytree(used / "1-gsemo", used / "1-gsemo-kept")
    shutil.copytree(used / "1-gsemo", used / "7-gsemo")
    for path in used.glob("7-gsemo/*.json"):
        path.write_text(path.read_text().replace('"suite": "gpusub"', '"suite": "theirs"'))
    (used / "2-archive/notes.txt").write_text("mine")
    (used / "2-archive/IOHprofiler_f9.json").write_text("[")
    theirs = {path: data for path, data in contents(used).items() if path.parts[0] in ("1-gsemo-kept", "7-gsemo")}
    for folder in (used, fresh):
        gpusub.export_ioh(swept(3, algorithm="lambda", evaluations=50), folder)
    left = {str(path) for path, _ in contents(used).items() - contents(fresh).items() - theirs.items()}
    assert left == {"2-archive", "2-archive/notes.txt", "2-archive/IOHprofiler_f9.json"}
    assert (theirs | contents(fresh)).items() < contents(used).items()


def test_another_file_in_its_way_is_not_overwritten(tmp_path):
    (tmp_path / "1-archive").mkdir()
    (tmp_path / "1-archive/IOHprofiler_f1.json").write_text("{}")
    before = contents(tmp_path)
    with pytest.raises(gpusub.InputError, match="not from gpusub"):
        gpusub.export_ioh(swept(3, evaluations=50), tmp_path)
    assert contents(tmp_path) == before


def test_a_problem_of_ioh_keeps_its_id_unless_it_is_changed(tmp_path):
    problems = {name: ioh.get_problem(2104, problem_class=ioh.ProblemClass.GRAPH) for name in ("theirs", "twin")}
    budgets = [problems["theirs"].graph.meta.constraint_limit, 3]
    gpusub.sweep(problems | {"g": GRAPH}, budgets, evaluations=50, runs=1, out=tmp_path)
    gpusub.export_ioh(gpusub.read_sweep(tmp_path, curves=True), tmp_path / "ioh")
    indices = [json.loads(path.read_text()) for path in tmp_path.glob("ioh/*/*.json")]
    names = {index["function_id"]: index["function_name"] for index in indices}
    assert sorted(names) == [1, 2, 3, 4, 5, 2104] and (names[2104], names[1]) == ("theirs", "theirs B=3 file")


def test_it_warns_of_what_iohinspector_cannot_read(tmp_path):
    for n in (2**16 - 1, 2**16):
        with warnings.catch_warnings(record=True, action="always") as said:
            gpusub.export_ioh(swept(3, evaluations=50).assign(n=n), tmp_path)
        try:
            (manager := iohinspector.DataManager()).add_folder(str(tmp_path))
            was_read = manager.load(include_meta_data=True)["dimension"][0] == n
        except Exception:
            was_read = False
        assert was_read == (n < 2**16) == ("65,535" not in "".join(str(one.message) for one in said))
