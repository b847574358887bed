"""Python fills the kernels' structs by name."""

import shutil
import subprocess

import numpy as np
import pytest

from gpusub.backends.layout import Struct, fields, kernels_folder
from tests.conftest import unavailable

MUTATION = {"seed": 2**64 - 1, "n": 5, "most_flips": 2, "thresholds": np.zeros(7, np.int32)}


def test_the_compiler_puts_every_field_where_python_does():
    def words(kind):
        return 1 if kind in ("i64", "u64", "double") or kind.endswith("*") else sum(map(words, fields(kind).values()))

    lines = [
        "#include <cstddef>",
        *(f'#include "{name}.hpp"' for name in ("batch", "levels", "concave", "chance")),
        "using namespace gpusub;",
    ]
    for struct in "Batch SetSystem Mutation Schedule Scratch Progress Slot Checkpoint Levels Concave Chance".split():
        offsets = 8 * np.cumsum([0, *map(words, fields(struct).values())])
        places = [*(f"offsetof({struct}, {name})" for name in fields(struct)), f"sizeof({struct})"]
        lines += [f"static_assert({place} == {offset});" for place, offset in zip(places, offsets, strict=True)]
    if not shutil.which("g++"):
        unavailable("g++ is not on the PATH")
    command = ["g++", "-std=c++17", "-fsyntax-only", "-I", kernels_folder() / "shared", "-x", "c++", "-"]
    done = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_order_of_the_arguments_does_not_matter():
    backwards = Struct("Mutation", **dict(reversed(MUTATION.items())))
    assert backwards.words == [2**64 - 1, 5, 2, MUTATION["thresholds"].ctypes.data]


@pytest.mark.parametrize(
    "wrong",
    [
        {"rate": 1},
        {"n": None},
        {"thresholds": 0},
        {"thresholds": np.zeros(7)},
        {"thresholds": np.zeros(7, np.int32)[::2]},
    ],
)
def test_a_wrong_field_is_refused(wrong):
    with pytest.raises(TypeError):
        Struct("Mutation", **MUTATION | wrong)
