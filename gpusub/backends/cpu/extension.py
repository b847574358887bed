"""The compiled CPU kernels."""

from __future__ import annotations

import importlib
from types import ModuleType

try:
    kernels, WHY_MISSING = importlib.import_module("gpusub._kernels"), ""
except ImportError as error:
    kernels = ModuleType("missing")
    WHY_MISSING = "they were not built" if isinstance(error, ModuleNotFoundError) else str(error)
