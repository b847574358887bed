"""Builds, tests and times gpusub on a real GPU, with the Python at hand. It installs nothing, and needs no network."""

from __future__ import annotations

import argparse
import json
import os
import platform
import re
import shutil
import signal
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import TextIO

from benchmarks.gpu import PARTS
from benchmarks.harness import ROOT, processor
from benchmarks.steps import Finished, Step, side_by_side

_GPUS = ["nvidia-smi", "--query-gpu=name,driver_version,memory.total,memory.used,display_active", "--format=csv"]
_MOST_CHARACTERS = 6000  # of each step, so that an issue tracker takes the whole
# The share of the time by which each stage must end. What one leaves goes to the next.
_BUILT, _EXAMINED, _CHECKED, _TIMED = 3 / 16, 3 / 8, 3 / 4, 0.97
_MOST_FOR_A_BENCHMARK = 0.12
_SANITIZERS = "memcheck", "racecheck", "synccheck"
WORKOUTS = "archive lambda", "matrix long function features", "parents fleet evaluate tables samples"
DOCTOR = [sys.executable, "-m", "gpusub", "doctor", "--json"]
TESTS = [sys.executable, "-m", "pytest", "tests/backends/cuda", "-m", "hardware", "-q", "--tb=short", "--color=no"]
BENCHMARKS = {part.__name__: [sys.executable, "-m", "benchmarks.gpu", part.__name__] for part in PARTS}
# An editable install would come before the copy.
_SITE = "import sys\nsys.meta_path[:] = [one for one in sys.meta_path if 'gpusub' not in type(one).__module__]\n"


def anonymous(text: str) -> str:
    """Without the folders and names that belong to this machine."""
    folders = {sys.prefix: "<python>", sys.base_prefix: "<python>", str(ROOT): "<gpusub>", str(Path.home()): "~"}
    text = re.sub(rf"{re.escape(tempfile.gettempdir())}.gpusub-report-\w+", "<gpusub>", text)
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


def _tool(name: str) -> str:
    places = [
        Path(sys.executable).parent,
        *os.get_exec_path(),
        Path(os.environ.get("CUDA_HOME", "/usr/local/cuda"), "bin"),
    ]
    return shutil.which(name, path=os.pathsep.join(map(str, places))) or name


def build_steps() -> list[Step]:
    nanobind = Path(spec.origin).with_name("cmake") if (spec := find_spec("nanobind")) and spec.origin else ""
    settings = [f"-DPython_EXECUTABLE={sys.executable}", f"-Dnanobind_DIR={nanobind}", "-DCMAKE_BUILD_TYPE=Release"]
    settings += ["-GNinja", f"-DCMAKE_MAKE_PROGRAM={ninja}"] if os.path.isabs(ninja := _tool("ninja")) else []
    build = [_tool("cmake"), "--build", "build", "--config", "Release", "--target", "install"]
    return [
        Step("Configuration", [_tool("cmake"), "-S", "kernels", "-B", "build", "-DCMAKE_INSTALL_PREFIX=.", *settings]),
        Step("Build", [*build, "--parallel", str(os.cpu_count())]),
        Step("Extension", [sys.executable, "-c", "from gpusub import _kernels as k; print(k, k.vector_levels())"]),
    ]


def _sanitizer_steps() -> list[Step]:
    """CuPy asks CUDA for things that may fail, so only faults of the kernels count."""
    flags = ["--error-exitcode", "9", "--report-api-errors", "no", "--print-limit", "10"]
    workout = [sys.executable, "-m", "tests.backends.cuda.workout"]
    return [
        Step(
            f"{tool} of {parts}",
            [_tool("compute-sanitizer"), "--tool", tool, *flags, *workout, parts],
            "SUMMARY: [1-9]",
        )
        for tool in _SANITIZERS
        for parts in WORKOUTS
    ]


def _why_no_gpu(doctors_output: str) -> str:
    """Empty for a GPU that runs, even wrongly: the tests then say more."""
    if not (found := re.search(r"^\{.*\}$", doctors_output, re.M)):
        return ""
    cuda = json.loads(found[0])["backends"]["cuda"]
    return "" if cuda["works"] or cuda.get("faulty") else f"{cuda['cause']}. {cuda['cure']}"


class _Report:
    """All runs in a copy of the checkout. Each step is written when it ends, so a crash loses none."""

    def __init__(self, file: TextIO, copy: Path, seconds: float) -> None:
        self._file, self._copy, self._began, self._seconds = file, copy, time.monotonic(), seconds
        self.all_passed = True
        for name in ("gpusub", "kernels", "tests", "benchmarks"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", "*.so", "*.pyd"))
        shutil.copyfile(ROOT / "pyproject.toml", copy / "pyproject.toml")
        (copy / "sitecustomize.py").write_text(_SITE)
        left_out = "GPUSUB_VIRTUAL_GPU", "CI", "PYTHONDONTWRITEBYTECODE"
        self._environment = {name: value for name, value in os.environ.items() if name not in left_out} | {
            "PYTHONPATH": os.pathsep.join(filter(None, [str(copy), os.environ.get("PYTHONPATH")])),
            "GPUSUB_CACHE": str(copy / "cache"),
            "CUPY_CACHE_DIR": str(copy / "cache/cupy"),
            **dict.fromkeys(["PYTHONUTF8", "PYTHONUNBUFFERED", "PYTHONFAULTHANDLER"], "1"),
        }

    def say(self, text: str) -> None:
        print(text, end="", flush=True)
        print(anonymous(text), end="", file=self._file, flush=True)

    def run(self, steps: list[Step], by: float, most: float = 1) -> list[Finished]:
        seconds, finished = min(self._began + by * self._seconds - time.monotonic(), most * self._seconds), []
        for one in side_by_side(steps, seconds, self._copy, self._environment):
            self.say(section(f"{one.title}: {one.fault or 'passed'}, {one.seconds:.0f} s", one.output))
            self.all_passed &= not one.fault
            finished.append(one)
        return finished

    def check_the_kernels(self) -> None:
        workers = ["-n", str(min(max((os.cpu_count() or 1) // 2, 1), 8))] if find_spec("xdist") else []
        finished = self.run([Step("CUDA tests", [*TESTS, *workers]), *_sanitizer_steps()], _CHECKED)
        for tool in _SANITIZERS:
            outputs = "".join(one.output for one in finished if one.title.startswith(tool))
            missed = [set(names.split()) for names in re.findall("^not launched:(.*)", outputs, re.M)]
            unseen = ", ".join(sorted(set.intersection(*missed))) if missed else "any kernel"
            self.say(f"{tool} FAILED to see {unseen}.\n\n" if unseen else f"{tool} saw every kernel.\n\n")
            self.all_passed &= not unseen

    def why_it_stops(self) -> str:
        """Runs all that can run."""
        for step in build_steps():
            if self.run([step], _BUILT)[0].fault:
                needs = "CMake, nanobind, a C++17 compiler and the Python headers"
                return f"The extension cannot be built, so nothing was tested or timed. It needs {needs}."
        if shutil.which(_GPUS[0]):
            self.run([Step("nvidia-smi", _GPUS)], _EXAMINED)
        if cause := _why_no_gpu(self.run([Step("Doctor", DOCTOR)], _EXAMINED)[0].output):
            return f"No GPU can be used, so nothing was tested or timed: {cause}"
        self.check_the_kernels()
        for name, command in BENCHMARKS.items():
            self.run([Step(f"Benchmark {name}", command)], _TIMED, _MOST_FOR_A_BENCHMARK)
        return ""


def write_report(path: Path, minutes: float = 8) -> bool:
    """Returns whether all passed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as file, tempfile.TemporaryDirectory(prefix="gpusub-report-") as copy:
        report = _Report(file, Path(copy), 60 * minutes)
        report.say(f"# gpusub on a GPU\n\n{platform.platform()}, {processor()}, {os.cpu_count()} cores\n\n")
        stop = report.why_it_stops()
        report.say(f"{stop or ('All steps passed.' if report.all_passed else 'A step FAILED.')}\n")
    return report.all_passed and not stop


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_report", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--minutes", type=float, default=8, help="the most it may take; the default suits 16 cores")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the steps under way are ended too
    try:
        has_passed = write_report(given.file, given.minutes)
    except KeyboardInterrupt:
        sys.exit(f"Interrupted. The steps that had ended are in {given.file}.")
    except OSError as error:
        parser.error(f"{error}. Name a file that you may write.")
    print(f"The report is in {given.file}.")
    sys.exit(not has_passed)
