"""The CUDA source as one text, so that CuPy's cache notices a change to any header."""

from __future__ import annotations

import functools
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]


def kernels_folder() -> Path:
    """In a wheel the sources lie inside the package; in a checkout, beside it."""
    shipped = _PACKAGE / "_sources"
    return shipped if (shipped / "cuda" / "kernels.cu").exists() else _PACKAGE.parent / "kernels"


def _inlined(path: Path, seen: set[Path]) -> str:
    if path in seen:
        return ""
    seen.add(path)
    text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
    return re.sub(r'#include "(.+)"', lambda include: _inlined((path.parent / include[1]).resolve(), seen), text)


@functools.cache
def cuda_source() -> str:
    return _inlined(kernels_folder() / "cuda" / "kernels.cu", set())


@functools.cache
def signatures() -> dict[str, list[str]]:
    """Each kernel's parameter types, read from the source so that the two cannot drift apart."""
    return {
        name: [parameter.replace("const ", "").split()[0] for parameter in parameters.split(",")]
        for name, parameters in re.findall(r"^KERNEL (\w+)\(([^)]*)\)", cuda_source(), re.M)
    }


def compile_options(block_size: int, most_flips: int) -> tuple[str, ...]:
    capacity = max(16, 1 << (most_flips - 1).bit_length())  # few sizes, so few compilations
    return "--std=c++17", f"-DBLOCK_SIZE={block_size}", f"-DMOST_FLIPS={capacity}"
