"""Where downloads and measurements are kept."""

from __future__ import annotations

import os
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("GPUSUB_CACHE"):
        return Path(chosen)
    try:
        from platformdirs import user_cache_dir
    except ImportError:  # a checkout that was not installed; this is its answer on Linux
        return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gpusub")
    return Path(user_cache_dir("gpusub"))
