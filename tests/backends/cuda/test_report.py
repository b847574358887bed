"""The one command for a real GPU. Its benchmark runs here at a small size, and its times mean nothing."""

import json
import os
import re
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
@pytest.mark.slow
def test_the_benchmark_runs(machine, monkeypatch, capsys, part):
    for name, size in {"NODES": 200, "EVALUATIONS": 2000, "RUNS": 33}.items():
        monkeypatch.setattr(benchmark, name, size)
    part()
    assert machine.launched and "GPU" in capsys.readouterr().out


def test_the_benchmark_times_no_wrong_answer():
    with pytest.raises(SystemExit, match="differs"):
        benchmark._compare("job", lambda backend: [backend == "cuda"])


def printing(text):
    return [sys.executable, "-c", f"print({text!r})"]


@pytest.fixture
def written(tmp_path, monkeypatch):
    """The report, where quick commands stand in for the build, the tests and the sanitizer."""

    def write(sanitizer="echo not launched:", minutes=8, **commands):
        (tool := tmp_path / "compute-sanitizer").write_text(f"#!/bin/sh\n{sanitizer}\n")
        tool.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        works = printing(json.dumps({"backends": {"cuda": {"works": True}}}))
        usual = {"build_steps": list, "DOCTOR": works, "TESTS": printing(""), "BENCHMARKS": {"last": printing("λ")}}
        for name, command in (usual | commands).items():
            monkeypatch.setattr(gpu_report, name, command)
        has_passed = gpu_report.write_report(tmp_path / "new/report.md", minutes)
        report = (tmp_path / "new/report.md").read_text(encoding="utf-8")
        assert has_passed == report.endswith("All steps passed.\n")
        return report

    return write


def test_a_report_in_which_all_passes(written):
    report = written("echo $2; echo not launched:")
    assert all(f"\n{tool}\n" in report for tool in ("memcheck", "racecheck", "synccheck"))
    assert report.count("saw every kernel") == 3 and "λ" in report and report.endswith("All steps passed.\n")


def test_without_a_gpu_the_report_says_why(written, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    report = written(DOCTOR=[*gpu_report.DOCTOR, "--no-timing"])
    assert "## Doctor: passed" in report and "No GPU can be used" in report and "## Benchmark" not in report
    assert "the compiled kernels are missing" in report  # so it ran in the copy, and not on the installed package


def test_without_a_compiler_it_stops(tmp_path):
    done = python("-m", "benchmarks.gpu_report", tmp_path / "report.md", CXX="/no/such/compiler")
    report = (tmp_path / "report.md").read_text()
    assert done.returncode == 1 and "cannot be built" in report and "Doctor" not in report


@pytest.mark.parametrize(
    ("sanitizer", "said"),
    [
        ("exit 9", "memcheck FAILED to see any kernel"),
        ("echo RACECHECK SUMMARY: 2 hazards; echo not launched:", "racecheck of archive lambda: FAILED"),
        ("echo not launched: one $$", "synccheck FAILED to see one."),
    ],
)
def test_a_sanitizer_that_finds_a_fault_or_misses_a_kernel_fails(written, sanitizer, said):
    assert said in (report := written(sanitizer)) and report.endswith("A step FAILED.\n")


def test_a_step_that_hangs_is_ended_and_the_next_runs(written, tmp_path):
    hanging = ["sh", "-c", f"grep -c Doctor {tmp_path}/new/report.md; sleep 600"]
    report = written(minutes=0.2, BENCHMARKS={"one": hanging, "two": printing("λ")})
    assert re.search(r"one: FAILED to end in time, \d+ s\n\n```text\n1\n", report) and "two: passed" in report


def test_a_failure_is_reported_without_this_machines_folders(written):
    folders = f"{str(ROOT / 'a')!r}, {str(Path.home() / 'b')!r}, os.getcwd()"
    report = written(TESTS=[sys.executable, "-c", f"import os; print('x' * 10**5, '```'); raise ValueError({folders})"])
    assert "## CUDA tests: FAILED with status 1" in report and len(report) < 20_000
    assert "('<gpusub>/a', '~/b', '<gpusub>')\n````\n" in report and "## Benchmark last: passed" in report


def test_the_tests_for_hardware_need_no_virtual_gpu():
    listed = python(*gpu_report.TESTS[1:], "--collect-only").stdout
    assert "test_random_set_systems" in listed and "test_a_matrix_product" in listed
    assert "test_sanitizers" not in listed and "test_slices" not in listed
