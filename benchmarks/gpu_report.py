"""Runs the doctor, the CUDA tests and the benchmark on a real GPU, for a bug report: python -m benchmarks.gpu_report"""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import ROOT, processor

_GPUS = ["nvidia-smi", "--query-gpu=name,driver_version,memory.total,memory.used,display_active", "--format=csv"]
_MOST_CHARACTERS = 15_000  # of each step, so that an issue tracker takes the whole
DOCTOR = ["-m", "gpusub", "doctor", "--json"]
STEPS = {
    "CUDA tests": ["-m", "pytest", "tests/backends/cuda", "-m", "hardware", "-q", "--tb=short", "--color=no"],
    "Benchmark": ["-m", "benchmarks.gpu"],
}


def anonymous(text: str) -> str:
    """Without the folders and names that belong to this machine."""
    folders = {sys.prefix: "<python>", sys.base_prefix: "<python>", str(ROOT): "<gpusub>", str(Path.home()): "~"}
    for folder in sorted(folders, key=len, reverse=True):
        if Path(folder).name:  # not the root of the file system
            text = text.replace(folder, folders[folder])
    text = re.sub(r"pytest-of-[^/\\\s]+", "pytest-of-<user>", text)
    return text.replace(f"{platform.node()}, GPU", "<host>, GPU")


def section(title: str, output: str) -> str:
    output, half = anonymous(output).strip(), _MOST_CHARACTERS // 2
    if len(output) > _MOST_CHARACTERS:
        output = f"{output[:half]}\n[{len(output) - 2 * half:,} characters are left out]\n{output[-half:]}"
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", output))])
    return f"## {title}\n\n{fence}text\n{output}\n{fence}\n\n"


def _run(title: str, command: list[str]) -> tuple[bool, str, str]:
    """Whether it passed, what it printed, and its section. Its output is also shown as it comes."""
    print(f"{title} ...", flush=True)
    environment = {name: value for name, value in os.environ.items() if name not in ("GPUSUB_VIRTUAL_GPU", "CI")}
    environment |= {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "PYTHONFAULTHANDLER": "1"}
    began, lines = time.perf_counter(), []
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, cwd=ROOT, env=environment) as process,
    ):
        for line in process.stdout or ():
            lines.append(line.decode(errors="replace").rstrip())
            print(lines[-1], flush=True)
        status, printed = process.wait(), "\n".join(lines)
        errors.seek(0)
        verdict = f"FAILED with status {status}" if status else "ran"
        heading = f"{title}: {verdict}, {time.perf_counter() - began:.0f} s"
        return status == 0, printed, section(heading, f"{printed}\n{errors.read()}")


def _why_no_gpu(doctors_output: str) -> str:
    """Empty for a GPU that runs, even wrongly: the tests then say more."""
    try:
        cuda = json.loads(doctors_output)["backends"]["cuda"]
    except ValueError:
        return ""
    return "" if cuda["works"] or cuda.get("faulty") else f"{cuda['cause']}. {cuda['cure']}"


def write_report(file: Path) -> bool:
    """Each step is written when it ends, so a crash loses none. Returns whether all passed."""
    with file.open("w", encoding="utf-8", buffering=1) as report:
        report.write(f"# gpusub on a GPU\n\n{platform.platform()}, {processor()}, {os.cpu_count()} cores\n\n")
        if shutil.which(_GPUS[0]):
            report.write(_run("nvidia-smi", _GPUS)[2])
        all_passed, printed, text = _run("Doctor", [sys.executable, *DOCTOR])
        report.write(text)
        if cause := _why_no_gpu(printed):
            print(verdict := f"No GPU can be used, so neither the tests nor the benchmark ran: {cause}")
            report.write(f"{anonymous(verdict)}\n")
            return False
        for title, arguments in STEPS.items():
            passed, _, text = _run(title, [sys.executable, *arguments])
            report.write(text)
            all_passed &= passed
        report.write("All steps passed.\n" if all_passed else "A step FAILED.\n")
    return all_passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_report", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=Path("gpu-report.md"))
    target = parser.parse_args().file
    has_passed = write_report(target)
    print(f"The report is in {target}.")
    sys.exit(not has_passed)
