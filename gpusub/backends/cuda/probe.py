"""Finds out whether CUDA really works here, and if not, why and what to do."""

from __future__ import annotations

import ctypes
import functools
import os
import sys
import warnings
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from gpusub._errors import InputError
from gpusub.backends.base import Backend
from gpusub.backends.cuda.scope import FORK_CURE, FORKED, import_cupy, is_forked, on_gpu

_LEAST_CUPY, _LEAST_CUDA = 13, 12
_DRIVER_FOR_CUDA, _LEAST_CAPABILITY = {12: 525, 13: 580}, {12: 60, 13: 75}
_OUT_OF_MEMORY, _NOT_INITIALISED, _TAKEN, _NO_DEVICE = 2, 3, 46, 100  # CUDA's error codes
_TINY_KERNEL = 'extern "C" __global__ void probe(int* answer) { answer[threadIdx.x] = 41 + threadIdx.x; }'


@dataclass
class Diagnosis:
    cause: str = ""  # empty when CUDA works
    cure: str = ""
    gpu_present: bool = False
    facts: dict[str, Any] = field(default_factory=dict)
    may_pass: bool = False  # whether asking again later makes sense


@functools.cache
def installed_driver() -> int | None:
    """The newest CUDA that the driver supports, as 12040 for 12.4; None without a driver. Needs no CuPy."""
    try:
        library = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
    version = ctypes.c_int()
    library.cuDriverGetVersion(ctypes.byref(version))
    return version.value


def may_have_gpu() -> bool:
    """Starts nothing, and imports nothing: importing CuPy takes longer than most solves."""
    return installed_driver() is not None or bool({"cupy", "cuda.bindings"} & sys.modules.keys())


def _install(driver: int | None, capability: int | None = None) -> str:
    """CUDA 12 runs on every GPU and driver that we support, so 13 is advised only where it is known to run."""
    may_take_13 = (driver or 0) >= 13000 and (capability is None or capability >= _LEAST_CAPABILITY[13])
    extra = "cuda13" if may_take_13 and capability else "cuda12"
    other = " With compute capability 7.5 or later, the extra cuda13 works too." * (may_take_13 and not capability)
    return f"Run `pip install '.[{extra}]'` in the gpusub checkout, after uninstalling any other CuPy.{other}"


def _no_driver() -> Diagnosis:
    cure = f"If this machine has an NVIDIA GPU, install a driver, version 525 or later. {_install(None)}"
    return Diagnosis("no NVIDIA driver was found", cure, os.path.exists("/dev/nvidia0"))


def _first_line(error: Exception) -> str:
    return next((line.strip() for line in str(error).splitlines() if any(map(str.isalpha, line))), repr(error))[:300]


def _check_driver(cupy: ModuleType, facts: dict[str, Any]) -> Diagnosis:
    runtime = cupy.cuda.runtime
    driver, cuda = runtime.driverGetVersion(), cupy.cuda.driver.get_build_version() // 1000
    facts |= {"driver_cuda": driver, "cupy_cuda": cuda}
    if driver == 0:
        return _no_driver()
    if cuda < _LEAST_CUDA:
        return Diagnosis(f"this CuPy is built for CUDA {cuda}, which is too old", _install(driver), True)
    if driver // 1000 < cuda:
        cure = f"Update the driver to {_DRIVER_FOR_CUDA.get(cuda, 'the latest')} or later."
        cure += f" Or: {_install(driver)}" * (driver // 1000 >= _LEAST_CUDA)
        return Diagnosis(f"the driver (CUDA {driver // 1000}) is too old for this CuPy (CUDA {cuda})", cure, True)
    try:
        count = facts["devices"] = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status != _NO_DEVICE:
            raise
        count = 0
    if count == 0:
        return Diagnosis("no CUDA device is visible", "Check `nvidia-smi` and CUDA_VISIBLE_DEVICES.")
    return Diagnosis(gpu_present=True)


def _check_device(cupy: ModuleType, number: int, facts: dict[str, Any]) -> Diagnosis:
    driver, cuda = facts["driver_cuda"], facts["cupy_cuda"]
    capability = facts["compute_capability"] = int(cupy.cuda.Device(number).compute_capability)
    install = _install(driver, capability)
    if capability < _LEAST_CAPABILITY[min(cuda, 13)]:
        cure = install if capability >= _LEAST_CAPABILITY[12] else "Use a GPU of compute capability 6.0 or later."
        return Diagnosis(f"the GPU (compute capability {capability / 10}) is too old for CUDA {cuda}", cure, True)
    try:
        major, minor = cupy.cuda.nvrtc.getVersion()
    except Exception as error:  # how a missing library shows differs between CuPy's versions
        return Diagnosis(f"NVRTC, the CUDA compiler, is missing ({_first_line(error)})", install, True)
    facts["nvrtc"] = f"{major}.{minor}"
    if major < _LEAST_CUDA:
        return Diagnosis(f"NVRTC {major}.{minor} is too old", install, True)
    answer = cupy.zeros(2, "int32")
    cupy.RawKernel(_TINY_KERNEL, "probe")((1,), (2,), (answer,))
    if answer.get().tolist() != [41, 42]:
        raise RuntimeError("it gave a wrong answer")
    return Diagnosis(gpu_present=True)


def _check(cupy: ModuleType, number: int | None, facts: dict[str, Any]) -> Diagnosis:
    if (found := _check_driver(cupy, facts)).cause or number is None:
        return found
    if number >= facts["devices"]:
        return Diagnosis(f"there is no device {number}", f"Pick one from 0 to {facts['devices'] - 1}.", True)
    with on_gpu(number):
        return _check_device(cupy, number, facts)


def _failure(error: Exception, install: str) -> Diagnosis:
    status = _OUT_OF_MEMORY if isinstance(error, MemoryError) else getattr(error, "status", None)
    if status == _NOT_INITIALISED:  # another library had started CUDA
        return Diagnosis(f"it did not start, and {FORKED}", FORK_CURE, True)
    if status in (_OUT_OF_MEMORY, _TAKEN):
        cure = "See with `nvidia-smi` what holds it, or pick another device."
        return Diagnosis("the GPU has too little free memory, or is reserved", cure, True, may_pass=True)
    cure = f"Check with `nvidia-smi` that the GPU is free and healthy. {install}"
    return Diagnosis(f"a small test kernel did not run ({_first_line(error)})", cure, True)


@functools.cache
def diagnose(number: int | None = 0) -> Diagnosis:
    """With None, this counts the GPUs and touches none."""
    if not may_have_gpu():
        return _no_driver()
    if is_forked():
        return Diagnosis(FORKED, FORK_CURE, True)
    driver = installed_driver()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cupy = import_cupy()
    except Exception as error:  # a broken install raises all kinds
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed" if missing else f"CuPy does not import ({_first_line(error)})"
        return Diagnosis(cause, _install(driver), driver is not None)
    facts: dict[str, Any] = {"cupy": cupy.__version__}
    if int(cupy.__version__.partition(".")[0]) < _LEAST_CUPY:
        return Diagnosis(f"CuPy {cupy.__version__} is too old", _install(driver), driver is not None, facts)
    try:
        found = _check(cupy, number, facts)
    except Exception as error:
        found = _failure(error, _install(driver, facts.get("compute_capability")))
    found.facts = facts
    return found


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=diagnose.cache_clear)


def gpu_name(device: int) -> str:
    import cupy

    return cupy.cuda.runtime.getDeviceProperties(device)["name"].decode(errors="replace")


@functools.cache
def _warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def cuda_backend(device: int, host: Backend, required: bool) -> Backend | None:
    if (found := diagnose(device)).may_pass:
        diagnose.cache_clear()
    if not found.cause:
        from gpusub.backends.cuda.backend import CudaBackend

        return CudaBackend(device, host, required)
    if required:
        raise InputError(f"The cuda backend cannot run: {found.cause}. {found.cure} Or use the backend 'auto'.")
    if found.gpu_present:
        _warn_once(f"gpusub uses the CPU although there is a GPU: {found.cause}. {found.cure}")
    return None
