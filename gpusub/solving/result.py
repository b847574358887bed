"""What `solve` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpusub._errors import InputError, real_number, whole_number
from gpusub.algorithms.theory import Guarantee
from gpusub.model.ragged import odd_ones
from gpusub.model.trace import Trace
from gpusub.objectives.labels import Labels, labels_at

_ROUNDING = 1 + 1e-15  # so that a bound of 0.1 + 0.2 serves a budget of 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of every run. `value`, `cost` and `selected` describe the best one."""

    algorithm: str
    backend: str
    scoring: str
    seed: int
    budget: float
    step: float | None
    lambda_: int | None  # the evaluations in an epoch
    seconds: float
    guarantee: Guarantee
    stopped_early: bool
    refined: bool
    _labels: Labels
    _traces: list[Trace]  # in the user's numbers, over all elements
    _places: list[int] = field(init=False)
    sampling: str = "full"

    def __post_init__(self) -> None:
        places = [int(np.searchsorted(trace.bounds, self.budget * _ROUNDING, "right")) - 1 for trace in self._traces]
        if min(places) < 0:
            least = max(trace.bounds[0] for trace in self._traces)
            raise InputError(f"This result has no solution for a bound below {least:g}. Solve with that budget.")
        object.__setattr__(self, "_places", places)

    def _of_each_run(self, name: str) -> np.ndarray:
        return np.array([getattr(trace, name)[place] for trace, place in zip(self._traces, self._places, strict=True)])

    def _elements(self, run: int) -> np.ndarray:
        trace = self._traces[run]
        return odd_ones(trace.journal[: trace.ends[self._places[run]]])

    @property
    def runs(self) -> int:
        return len(self._traces)

    @property
    def values(self) -> np.ndarray:
        return self._of_each_run("values")

    @property
    def costs(self) -> np.ndarray:
        return self._of_each_run("costs")

    @property
    def evaluations(self) -> int:
        """How many each run made or, with thinned sampling, stood for; the largest number where they differ."""
        return int(self._of_each_run("times").max())

    @property
    def scored(self) -> int:
        """How many of the evaluations each run really drew and scored; the largest number where they differ."""
        return int(scored_in_each_run(self).max())

    @property
    def solutions(self) -> np.ndarray:
        """Bool, (runs, n)."""
        bits = np.zeros((self.runs, len(self._labels)), bool)
        for run, row in enumerate(bits):
            row[self._elements(run)] = True
        return bits

    @property
    def best_run(self) -> int:
        """The first run with the highest value."""
        return int(self.values.argmax())

    @property
    def value(self) -> float:
        return self.values.max().item()

    @property
    def cost(self) -> float:
        return self.costs[self.best_run].item()

    @property
    def selected(self) -> list[Any]:
        """The labels of the best run's elements."""
        return self.selected_in(self.best_run)

    def selected_in(self, run: int) -> list[Any]:
        return labels_at(self._labels, self._elements(whole_number(run, "The run", 0, self.runs - 1)))

    def at(self, bound: float) -> Result:
        """The result for a smaller budget: each run's solution at the last of its bounds that is not above it."""
        bound = real_number(bound, "The bound")
        if bound > self.budget * _ROUNDING:
            raise InputError(f"The bound {bound:g} is above the budget of {self.budget:g}. Solve with that budget.")
        if math.isclose(bound, self.budget, rel_tol=1e-15):
            return self
        guarantee = self.guarantee
        if guarantee and "at every bound" not in guarantee.reason:
            guarantee = Guarantee(None, "the ratio is stated for the full budget only")
        return replace(self, budget=bound, guarantee=guarantee, refined=False)

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds for which every run has a solution, and the values there, (runs, bounds)."""
        kept = [trace.bounds[: place + 1] for trace, place in zip(self._traces, self._places, strict=True)]
        bounds = np.unique(np.concatenate(kept))
        bounds = bounds[bounds >= max(one[0] for one in kept)]
        return bounds, np.array([t.values[np.searchsorted(t.bounds, bounds, "right") - 1] for t in self._traces])

    def history(self, run: int) -> tuple[np.ndarray, np.ndarray]:
        """The evaluations that a run had made when it settled each of its bounds, and its value there."""
        trace = self._traces[whole_number(run, "The run", 0, self.runs - 1)]
        return trace.times[: self._places[run] + 1].copy(), trace.values[: self._places[run] + 1].copy()

    def to_dict(self) -> dict[str, Any]:
        """Plain Python values, as `gpusub solve --json` prints them."""
        names = "value cost selected backend seed evaluations seconds algorithm scoring budget step runs best_run"
        return {name: getattr(self, name) for name in names.split()} | {
            "values": self.values.tolist(),
            "costs": self.costs.tolist(),
            "lambda": self.lambda_,
            "guarantee": {"ratio": self.guarantee.ratio, "reason": self.guarantee.reason},
            "refined": self.refined,
            "stopped_early": self.stopped_early,
            "sampling": self.sampling,
            "scored": self.scored,
        }

    def __repr__(self) -> str:
        return (
            f"Result(value={self.value}, cost={self.cost:g}, selected={len(self._elements(self.best_run))} elements, "
            f"runs={self.runs}, algorithm={self.algorithm!r}, backend={self.backend!r}, seed={self.seed})"
        )


def scored_in_each_run(result: Result) -> np.ndarray:
    return result._of_each_run("times" if traces_of(result)[0].scored is None else "scored")  # noqa: SLF001


def traces_of(result: Result) -> list[Trace]:
    return result._traces  # noqa: SLF001
