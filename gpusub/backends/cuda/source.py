"""The CUDA source as one text, so that CuPy's cache notices a change to any header."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from gpusub.backends.layout import kernels_folder

THREAD_FLIPS = 64  # an offspring with more takes a whole block


def _inlined(path: Path, seen: set[Path]) -> str:
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return re.sub(r'#include "(.+)"', lambda include: _inlined((path.parent / include[1]).resolve(), seen), text)


@functools.cache
def cuda_source() -> str:
    return _inlined(kernels_folder() / "cuda" / "kernels.cu", set())


def kernel_source(name: str) -> str:
    """The other kernels become templates that nothing uses. A job needs few, and all together take seconds."""
    return re.sub(rf"^KERNEL (?!{name}\()", "template <int> __device__ void ", cuda_source(), flags=re.M)


@functools.cache
def signatures() -> dict[str, dict[str, str]]:
    """Each kernel's parameters and their types, read from the source so that the two cannot drift apart."""
    return {
        kernel: {name: kind for kind, name in (one.replace("const ", "").split() for one in parameters.split(","))}
        for kernel, parameters in re.findall(r"^KERNEL (\w+)\(([^)]*)\)", cuda_source(), re.M)
    }


def compile_options(block_size: int, most_flips: int) -> tuple[str, ...]:
    """Few variants, so few compilations."""
    capacity = 16 if most_flips <= 16 else THREAD_FLIPS
    long = int(most_flips > capacity)
    return "--std=c++17", f"-DBLOCK_SIZE={block_size}", f"-DMOST_FLIPS={capacity}", f"-DLONG_FLIPS={long}"
