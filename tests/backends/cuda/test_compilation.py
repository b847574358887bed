import re
import shutil
import subprocess

import pytest

from gpusub.backends.cuda import source
from tests.conftest import unavailable
from tests.virtual_gpu.offline import ARCHITECTURES, HOT_KERNELS, compile_for, occupancy_on_sm_86, ptx_for, resources

pytestmark = pytest.mark.slow


def assert_no_spills(used):
    assert used.keys() == source.signatures().keys()
    assert {name: used[name]["spilled"] for name in HOT_KERNELS} == dict.fromkeys(HOT_KERNELS, 0)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc(can_emulate, architecture):
    used = compile_for(architecture)
    assert_no_spills(used)
    if architecture == 86:
        assert min(map(occupancy_on_sm_86, used.values())) >= 0.5


def test_the_variant_for_long_offspring(can_emulate):
    used = compile_for(86, most_flips=1000)
    assert used["fleet_delta"]["spilled"] <= 16  # it holds both loops
    assert_no_spills(used | {"fleet_delta": {"spilled": 0}})
    assert min(map(occupancy_on_sm_86, used.values())) >= 0.5


def test_64_bit_atomics_are_on_global_memory_alone(can_emulate):
    """In shared memory the assembler makes each a loop of compare-and-swap."""
    wide = set(re.findall(r"\b(?:atom|red)\.[\w.]*64\b", ptx_for(min(ARCHITECTURES), most_flips=1000)))
    assert wide and all(".global." in instruction for instruction in wide)


def test_each_kernel_is_compiled_alone():
    for name in source.signatures():
        assert re.findall(r"^KERNEL (\w+)", source.kernel_source(name), re.M) == [name]


def test_nvcc(nvcc, tmp_path):
    kernels = source.kernels_folder() / "cuda" / "kernels.cu"
    command = [nvcc, "-std=c++17", "-arch=sm_86", "-cubin", "-Xptxas", "-v", "-Werror", "all-warnings", kernels]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert_no_spills(resources(done.stderr))


@pytest.fixture
def nvcc():
    if not (path := shutil.which("nvcc")):
        unavailable("nvcc is not on the PATH")
    return path
