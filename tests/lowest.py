"""Prints the lowest version that pyproject.toml allows of everything that users install, as pins for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    one
    for name in ("cluster", "approximate", "gis", "libsvm", "ioh", "numba")
    for one in project["optional-dependencies"][name]
]
print("\n".join(requirement.replace(">=", "==") for requirement in project["dependencies"] + extras))
