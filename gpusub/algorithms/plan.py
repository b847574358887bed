"""What an algorithm is given: a job, and the backend to do it on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gpusub._types import Number
from gpusub.backends.base import Backend
from gpusub.backends.tracker import Tracker
from gpusub.model.control import Control, Search
from gpusub.model.integer_problem import SearchSpec
from gpusub.model.trace import Trace
from gpusub.model.user_function import UserFunction


@dataclass(frozen=True, eq=False)
class Plan(SearchSpec):
    backend: Backend
    loop: str = "python"  # or "compiled" or "gpu"
    why_in_python: str | None = None
    settings: Mapping[str, Number] = field(default_factory=dict)  # the algorithm's own

    def values(self, bits: np.ndarray) -> np.ndarray:
        return self.backend.values(self.instance.objective, bits)

    def function_costs(self, bits: np.ndarray) -> np.ndarray:
        assert self.instance.cost_function is not None
        return self.backend.values(self.instance.cost_function, bits)

    def tracker(self) -> Tracker:
        """At the empty set, for a built-in objective."""
        assert not isinstance(self.instance.objective, UserFunction)
        return self.backend.host.tracker(self.instance.objective)

    def in_batches(self, control: Control, in_python: Callable[[range], Search]) -> list[Trace]:
        """In the loop that the plan has chosen."""
        fused = partial((self.backend if self.loop == "gpu" else self.backend.host).search, self)
        return control.run_batches(
            self, in_python if self.loop == "python" else fused, self.backend.tuning.slice_length
        )
