"""What the benchmarks share: the graphs, the yardstick, timing, peak memory and the report."""

from __future__ import annotations

import csv
import functools
import hashlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gpusub

GRAPHS = ("ca-CSphd", "ca-GrQc", "ca-Erdos992", "ca-HepPh", "ca-AstroPh", "ca-CondMat")
ROOT = Path(__file__).parents[1]


def data_rows(name: str) -> list[dict[str, str]]:
    with data_file(name).open() as file:
        return list(csv.DictReader(file))


def data_file(name: str) -> Path:
    if "GPUSUB_DATA" not in os.environ:
        sys.exit("Set GPUSUB_DATA to the folder of real graphs (docs/development.md).")
    return Path(os.environ["GPUSUB_DATA"]) / (f"paper/{name}.mtx" if name in GRAPHS else name)


@functools.cache
def graph(name: str) -> gpusub.Coverage:
    return gpusub.load(data_file(name))


@functools.cache
def _yardstick_binary() -> Path:
    source = Path(__file__).with_name("yardstick.cpp")
    folder = ROOT / "build"
    folder.mkdir(exist_ok=True)
    binary = folder / f"yardstick-{hashlib.sha256(source.read_bytes() + processor().encode()).hexdigest()[:12]}"
    if not binary.exists():  # the baseline, unlike the package, is tuned to this very processor
        subprocess.run(["g++", "-std=c++17", "-O3", "-march=native", source, "-o", binary], check=True)
    return binary


def yardstick(name: str, algorithm: str, budget: float, evaluations: float, runs: int, costs: str = "unit") -> float:
    """The seconds that the plain C++ implementation takes, without reading the graph."""
    command = [_yardstick_binary(), data_file(name), algorithm, str(budget), str(evaluations), str(runs), costs]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["seconds"]


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def fastest(*timers: Callable[[], float], repeats: int = 3) -> list[float]:
    """Each timer's best. They take turns, so that a noisy spell hits all alike."""
    return [min(column) for column in zip(*([timer() for timer in timers] for _ in range(repeats)), strict=True)]


def timer(job: Callable[..., object], *arguments: object, **named: object) -> Callable[[], float]:
    return lambda: seconds(lambda: job(*arguments, **named))


def in_own_process(code: str) -> tuple[float, str]:
    """Runs Python code. Returns its peak memory in MB and what it printed."""
    report = "\nprint(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", f"import gpusub, numpy as np\n{code}{report}"],
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *filter(None, [os.getenv("PYTHONPATH")])])},
        )
    printed, _, peak = done.stdout.strip().rpartition("\n")
    return int(peak) / 1024, printed


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())


def report(what: str, figure: float, unit: str = "×", least: float | None = None, most: float | None = None) -> None:
    met = (least is None or figure >= least) and (most is None or figure <= most)
    target = f"≥ {least:.3g}" if least is not None else f"≤ {most:.4g}" if most is not None else ""
    print(
        f"{what:<68} {figure:>9.4g} {unit:<4} {target:<9} {'' if not target else 'met' if met else 'MISSED'}",
        flush=True,
    )


def run_parts(*parts: Callable[[], None]) -> None:
    """Runs the parts that are named on the command line, or all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"Unknown parts {sorted(unknown)}. Choose among {', '.join(by_name)}.")
    print(f"{processor()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
