import csv
import json
import os
import pty
import signal
import subprocess

import numpy as np
import pytest

import gpusub
from tests.conftest import gpusub_command

STAR_AND_EDGE = "hub,a\nhub,b\nhub,c\nx,y\n"


def test_solve_prints_the_library_s_result_as_one_object(cli, write):
    path = write(STAR_AND_EDGE)
    printed = json.loads(
        cli("solve", path, *"--budget 2 --costs random --runs 3 --seed 4 --evaluations 1e3 --json".split()).stdout
    )
    expected = gpusub.solve(gpusub.load(path), 2, "random", evaluations=1000, runs=3, seed=4).to_dict()
    assert {
        "value",
        "cost",
        "selected",
        "values",
        "costs",
        "backend",
        "seed",
        "evaluations",
        "seconds",
    } <= printed.keys()
    assert printed | {"seconds": 0} == expected | {"seconds": 0}


def test_summary_cost_file_and_standard_input(cli, write):
    costs = write("hub 5\nb 1\na 1\nc 1\nx 0.5\ny 2\n", "costs")
    done = cli(
        "solve",
        "-",
        "--budget",
        2.5,
        "--costs",
        costs,
        "--exclude",
        "b,c",
        "--algorithm",
        "archive",
        input=STAR_AND_EDGE,
    )
    assert "value      4\ncost       1.5 of 2.5\nselected   2 elements: a, x\n" in done.stdout
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("flags", "value"),
    [
        ("--objective cut", 3),
        ("--directed --exclude hub", 2),
        ("--hops 2 --exclude hub", 4),
        ("--objective influence --probability 0 --samples 6e4", 1),
    ],
)
def test_objectives(cli, write, flags, value):
    printed = json.loads(cli("solve", write(STAR_AND_EDGE), "--budget", 1, "--json", *flags.split()).stdout)
    assert printed["value"] == pytest.approx(value, abs=0.05)
    assert ("standard_error" in printed) == ("influence" in flags)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("solve nowhere --budget 1", "nowhere: There is no such file"),
        ("solve input", "--budget"),
        ("solve input --budget -1", "0 or more"),
        ("solve input --budget x", "finite number"),
        ("solve input --budget 3 --step 1 --evaluations 2", "fewer than the 3 epochs"),
        ("solve input --budget 1 --algorithm finest", "Choose one of"),
        ("solve input --budget 1 --costs randm", "unit, random"),
        ("solve input --budget 1 --costs input", "input: "),
        ("solve input --budget 1 --out no/where.csv", "cannot be written"),
        ("solve input --budget 1 --objective cut --hops 2", "takes no hops"),
        ("info .", "cannot be read"),
    ],
)
def test_a_mistake_exits_with_status_2_and_one_message(cli, write, flags, message):
    write(STAR_AND_EDGE)
    done = cli(*flags.split(), status=2)
    assert done.stdout == "" and message in done.stderr and done.stderr.count("\n") == 1


def test_a_note_is_printed_once_however_often_it_is_raised(cli, write, monkeypatch):
    monkeypatch.setenv("PYTHONWARNINGS", "always::UserWarning")
    ring = write("".join(f"{v},{(v + 1) % 8}\n{v},{(v + 2) % 8}\n" for v in range(8)))
    done = cli("solve", ring, *"--target 100% --algorithm best --backend numpy-pure --evaluations 1e3".split())
    assert done.stderr.count("does without its reductions") == 1


def test_info_and_demo(cli, write):
    printed = json.loads(cli("info", write(STAR_AND_EDGE), "--json").stdout)
    assert [printed[name] for name in ("elements", "items", "entries", "largest_set")] == [6, 6, 14, 4]
    assert "separated by commas; no header" in cli("info", "input").stdout
    assert "100 elements" in cli("demo").stdout


def test_labels_stay_text_in_files_and_on_the_terminal(cli, write, tmp_path):
    labels = ["=SUM(A1)", "+1", "-x", "@y", 'a,"b"', "Zoë", "007", "\x1b[31m"]
    path = write("source,target\n" + "".join('"{0}","{0}"\n'.format(label.replace('"', '""')) for label in labels))
    out = write("old", "chosen.csv")
    assert "\x1b" not in cli("solve", path, "--budget", 8, "--out", out).stdout
    with out.open(encoding="utf-8", newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["label", "'=SUM(A1)", "'+1", "'-x", "'@y", *labels[4:]]
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["chosen.csv", "input"]


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(write):
    reader, terminal = pty.openpty()
    command = gpusub_command("solve", write(STAR_AND_EDGE), "--budget", 2, "--evaluations", "3e9", "--json")
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while b"  1%" not in shown:
            shown += os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate(timeout=60)[0])
    os.close(reader)
    assert process.returncode == 130 and printed["stopped_early"] and printed["value"] == 6


def test_a_chance_constraint_from_flags(cli, write, tmp_path):
    graph = gpusub.load(write("1 2\n2 3\n3 4\n4 5\n5 6\n6 7\n", "graph"))
    write("id,mean,variance\n" + "".join(f"{v},{v / 2},{(8 - v) / 10}\n" for v in range(7, 0, -1)), "costs")
    job, means = "solve graph --budget 6 --algorithm greedy --json".split(), np.arange(1, 8) / 2
    for flags, chance in {
        "--variances 0.25 --deviations 2": gpusub.ChanceConstraint(np.ones(7), np.full(7, 0.25), 2),
        "--costs costs --variances costs --risk 5%": gpusub.ChanceConstraint(
            means, (4 - means) / 5, 1.6448536269514722
        ),
    }.items():
        expected = gpusub.solve(graph, 6, chance, "greedy")
        assert json.loads(cli(*job, *flags.split()).stdout)["cost"] == pytest.approx(expected.cost, rel=1e-12)
        cli("sweep", *job[1:-1], *flags.split(), "--runs", 1, "--out", folder := tmp_path / flags.split()[-1])
        assert gpusub.read_sweep(folder)["cost"].tolist() == [pytest.approx(expected.cost, rel=1e-12)]
    assert "either --risk or" in cli(*job, "--variances", 1, status=2).stderr
    assert "at most 0.5" in cli(*job, "--variances", 1, "--risk", 0.95, status=2).stderr


def test_the_threshold_model_from_a_flag(cli):
    job = "solve - --objective influence --directed --probability 0.5 --include a,b --budget 2 --json".split()
    edges = "source,target\na,c\nb,c\n"
    assert json.loads(cli(*job, "--model", "threshold", input=edges).stdout)["estimate"] == 3


@pytest.mark.parametrize("command", ["solve", "info", "compare"])
def test_a_missing_file_is_named(cli, command):
    assert "Missing argument 'FILE'" in cli(command, status=2).stderr
