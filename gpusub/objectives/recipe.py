"""What an objective tells `load`, so that it can be built on a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from gpusub.inputs.network import Use
from gpusub.objectives.base import Objective

Built = TypeVar("Built", bound=Objective)


@dataclass(frozen=True)
class Recipe(Generic[Built]):
    name: str
    use: Use
    of_graph: Callable[..., Built] | None  # takes a Network, `directed` and the settings
    of_sets: Callable[..., Built] | None = None  # takes Memberships and the settings; None if it needs a graph
    settings: tuple[str, ...] = ()  # those among the arguments of `load` that it takes
    of_features: Callable[..., Built] | None = None  # takes a matrix, `labels` and the settings
    metric: str | None = None  # its default for features, where that has rows that it cannot take
    of_layout: Callable[..., Built] | None = None  # takes a Layout of sites and demand
