"""The compiled CPU kernels, or None where they were not built."""

from __future__ import annotations

import importlib
from typing import Any

kernels: Any
try:
    kernels = importlib.import_module("gpusub._kernels")
    why_missing = ""
except ImportError as error:
    kernels = None
    why_missing = "they were not built" if isinstance(error, ModuleNotFoundError) else str(error)

CURE = "Install a C++17 compiler and the Python headers, then reinstall gpusub with pip's --no-cache-dir."
