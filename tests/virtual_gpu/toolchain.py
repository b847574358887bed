"""Compiles the scheduler and the translated kernels with g++, and keeps them by the hash of their source."""

import ctypes
import hashlib
import os
import subprocess
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / "build" / "virtual-gpu"
SANITIZER_VARIABLE = "VIRTUAL_GPU_SANITIZER"


def library(source, instrumented):
    sanitizer = os.environ.get(SANITIZER_VARIABLE) if instrumented else None
    flags = ["-std=c++17", "-w", "-fno-strict-aliasing", "-ffp-contract=off", "-shared", "-fPIC"]
    flags += [f"-fsanitize={sanitizer}", "-Og"] if sanitizer else ["-Og" if instrumented else "-O2"]
    headers = [path.read_text() for path in sorted(HERE.glob("*.hpp"))]
    digest = hashlib.sha256(repr((source, flags, headers)).encode()).hexdigest()[:24]
    path = CACHE / f"{digest}.so"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        scratch = CACHE / f"{digest}-{os.getpid()}.tmp"
        plain_environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        command = ["g++", *flags, f"-I{HERE}", "-x", "c++", "-", "-o", scratch]
        subprocess.run(command, input=source, text=True, check=True, env=plain_environment)
        scratch.replace(path)
    return ctypes.CDLL(str(path), ctypes.RTLD_LOCAL if instrumented else ctypes.RTLD_GLOBAL)


def sanitizer_environment(sanitizer):
    """A sanitizer's runtime must be loaded before Python starts."""
    from cuda.pathfinder import load_nvidia_dynamic_lib

    def path_of(name):
        return subprocess.run(["g++", f"-print-file-name={name}"], capture_output=True, text=True).stdout.strip()

    runtime = {"thread": "libtsan.so", "address": "libasan.so"}[sanitizer]
    return os.environ | {
        SANITIZER_VARIABLE: sanitizer,
        "LD_PRELOAD": f"{path_of(runtime)} {path_of('libstdc++.so')}",
        # Behind a sanitizer's dlopen, NVRTC no longer finds the library that lies beside it.
        "LD_LIBRARY_PATH": str(Path(load_nvidia_dynamic_lib("nvrtc").abs_path).parent),
        "ASAN_OPTIONS": "detect_leaks=0",
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
    }
