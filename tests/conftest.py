import os
import shutil
import signal
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.virtual_gpu import cuda_api

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"
# A shell's background job ignores Ctrl-C, and the tests that send one would then run for ever.
if threading.current_thread() is threading.main_thread():  # a Dask worker imports the tests on another
    signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parents[1]


def unavailable(reason):
    """Skips, except in CI, where nothing may be missing."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def pytest_collection_modifyitems(items):
    for item in items:
        if "gpu" in (fixtures := getattr(item, "fixturenames", ())) and "machine" not in fixtures:
            item.add_marker("hardware")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GPUSUB_DATA")
    if not folder or not (Path(folder) / "paper").is_dir():
        unavailable("GPUSUB_DATA does not name the folder of real graphs; see docs/development.md")
    return Path(folder)


@pytest.fixture(scope="session")
def vector_levels():
    from gpusub.backends.cpu import extension

    if extension.WHY_MISSING:
        unavailable("the compiled kernels are not built")
    return extension.kernels.vector_levels()


def gpusub_command(*arguments):
    return [sys.executable, "-m", "gpusub", *map(str, arguments)]


@pytest.fixture
def cli(tmp_path):
    """Runs the command line in the test's folder, and checks its exit status."""

    def run(*arguments, status=0, **more):
        done = subprocess.run(gpusub_command(*arguments), capture_output=True, text=True, cwd=tmp_path, **more)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture
def write(tmp_path):
    def put(content, name="input"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return put


def _has_real_gpu():
    from gpusub.backends.cuda.probe import installed_driver

    return installed_driver() is not None and not os.environ.get("GPUSUB_VIRTUAL_GPU")


CAN_EMULATE = sys.platform == "linux" and all(map(find_spec, ("cupy", "cuda"))) and bool(shutil.which("g++"))
# Installed before anything imports CuPy, and unplugged until a test asks for it.
MACHINE = cuda_api.install() if CAN_EMULATE and not _has_real_gpu() else None
if MACHINE:
    MACHINE.devices = 0


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """So that the tests neither read nor change what `gpusub doctor` has measured on this machine."""
    os.environ["GPUSUB_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def can_emulate():
    if not CAN_EMULATE:
        unavailable("the virtual GPU needs Linux, g++, CuPy and NVRTC; `make test` installs the last two")


@pytest.fixture
def gpu():
    """A real GPU where there is one, else the virtual one. Yields the virtual machine, or None."""
    from gpusub.backends.cuda import probe

    if MACHINE is None:
        if probe.diagnose().cause:
            unavailable(f"there is neither a virtual nor a real GPU: {probe.diagnose().cause}")
        yield None
        return
    import cupy

    before = dict(vars(MACHINE))
    MACHINE.devices, MACHINE.launched = 2, []
    MACHINE.full_devices, MACHINE.contexts = set(), set(MACHINE.contexts)
    cupy.cuda.set_allocator(None)  # so that every array is fresh, poisoned memory
    probe.diagnose.cache_clear()
    yield MACHINE
    for stream in MACHINE.streams.all():
        stream.end().wait()
    vars(MACHINE).update(before)
    probe.diagnose.cache_clear()
    probe._warn_once.cache_clear()


@pytest.fixture
def pooled(machine):
    """With CuPy's pool, as in a program. Freeing memory then waits for nothing, so a missing wait shows."""
    import cupy

    cupy.cuda.set_allocator(cupy.cuda.MemoryPool().malloc)
    yield machine
    cupy.cuda.set_allocator(None)


@pytest.fixture
def without_cublas(gpu, monkeypatch):
    import cupy
    import cupy_backends.cuda.libs

    for holder in (cupy.cuda, cupy_backends.cuda.libs):
        monkeypatch.delitem(vars(holder), "cublas", raising=False)
    monkeypatch.setitem(sys.modules, "cupy_backends.cuda.libs.cublas", None)


@pytest.fixture
def machine(gpu):
    if gpu is None:
        pytest.skip("this test changes or inspects the virtual GPU; set GPUSUB_VIRTUAL_GPU=1 to use it")
    return gpu


def on_virtual_gpu(*arguments):
    command = [sys.executable, "-m", "tests.virtual_gpu", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=600)
