"""What `best` uses on covers. These exist only as kernels, in kernels/cpu/local_search/, which explain them."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gpusub.model.set_system_problem import SetSystemProblem

FORCED = -2


class Reduction(NamedTuple):
    heirs: np.ndarray  # for each element: itself if it is open, the one that took its place, FORCED, or -1
    pieces: np.ndarray  # for each open element, the number of its connected piece
    open_items: np.ndarray


class Walk(Protocol):
    def walk(self, steps: int, /) -> bool:
        """Returns False once nothing can be better."""

    def best(self) -> np.ndarray:
        """As bits."""


class Multipliers(Protocol):
    has_converged: bool
    work: int  # the entries that it has looked at

    def price(self) -> float:
        """Chooses the core, and returns the bound that the prices give, but for rounding."""

    def steps(self, count: int, known_cost: float, /) -> None: ...

    def prices(self) -> np.ndarray: ...


class CoverKernels(Protocol):
    """The problem must outlive what they return. Only `weighting` takes one in which some item may stay uncovered."""

    def reduction(self, problem: SetSystemProblem, looks: int) -> Reduction:
        """After so many looks at entries, it only takes the forced elements and solves the small pieces."""

    def multipliers(self, problem: SetSystemProblem) -> Multipliers: ...

    def diving(self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, prices: np.ndarray) -> Walk: ...

    def weighting(
        self, problem: SetSystemProblem, start: np.ndarray, seed: int, run: int, tenure: int, patience: int
    ) -> Walk: ...
