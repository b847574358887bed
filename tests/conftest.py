import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"

ROOT = Path(__file__).parents[1]


def unavailable(reason):
    """Skips, except in CI, where nothing may be missing."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("GPUSUB_DATA")
    if not folder or not (Path(folder) / "paper").is_dir():
        unavailable("GPUSUB_DATA does not name the folder of real graphs; see docs/development.md")
    return Path(folder)


@pytest.fixture(scope="session")
def vector_levels():
    from gpusub import _native

    if _native.kernels is None:
        unavailable("the compiled kernels are not built")
    return _native.kernels.vector_levels()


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
