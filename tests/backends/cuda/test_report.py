"""The one command for a real GPU. Its benchmark runs here at a small size, and its times mean nothing."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import gpu as benchmark
from benchmarks import gpu_report
from tests.conftest import ROOT


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)


@pytest.mark.parametrize("part", benchmark.PARTS)
def test_the_benchmark_runs(machine, monkeypatch, capsys, part):
    for name, size in {"NODES": 200, "EVALUATIONS": 2000, "RUNS": 33}.items():
        monkeypatch.setattr(benchmark, name, size)
    part()
    assert machine.launched and "GPU" in capsys.readouterr().out


def test_the_benchmark_times_no_wrong_answer():
    with pytest.raises(SystemExit, match="differs"):
        benchmark._compare("job", lambda backend: [backend == "cuda"])


def test_without_a_gpu_the_report_says_why(tmp_path):
    done = python("-m", "benchmarks.gpu_report", tmp_path / "report.md", CUDA_VISIBLE_DEVICES="")
    report = (tmp_path / "report.md").read_text()
    assert done.returncode == 1 and "No GPU can be used" in done.stdout
    assert "## Doctor: ran" in report and "No GPU can be used" in report and "## Benchmark" not in report


def test_a_failure_is_reported_without_this_machines_folders(tmp_path, monkeypatch):
    works = json.dumps({"backends": {"cuda": {"works": True}}})
    failing = f"print('x' * 10**5); print('```'); raise OSError({str(ROOT / 'a')!r}, {str(Path.home() / 'b')!r})"
    monkeypatch.setattr(gpu_report, "DOCTOR", ["-c", f"print({works!r})"])
    monkeypatch.setattr(gpu_report, "STEPS", {"One": ["-c", failing], "Two": ["-c", "print('λ')"]})
    assert not gpu_report.write_report(tmp_path / "report.md")
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "## One: FAILED with status 1" in report and "<gpusub>/a] ~/b\n````\n" in report and len(report) < 20_000
    assert "## Two: ran" in report and "λ" in report and report.endswith("A step FAILED.\n")


def test_the_tests_for_hardware_need_no_virtual_gpu():
    listed = python(*gpu_report.STEPS["CUDA tests"], "--collect-only").stdout
    assert "test_random_set_systems" in listed and "test_a_matrix_product" in listed
    assert "test_sanitizers" not in listed and "test_slices" not in listed
