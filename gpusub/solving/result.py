"""What `solve` returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpusub._errors import InputError, finite_array, real_number, warn, whole_number
from gpusub.algorithms.registry import answers_smaller_budgets
from gpusub.algorithms.theory import Guarantee
from gpusub.inputs.labels import Labels, labels_at
from gpusub.model.ragged import odd_ones
from gpusub.model.trace import (
    Curve,
    Trace,
    each_once,
    first_times,
    history_of,
    history_rows,
    only,
    shared_bounds,
    values_at,
)
from gpusub.objectives.assignment import Assignment

if TYPE_CHECKING:
    from pandas import DataFrame

_ROUNDING = 1 + 1e-15  # so that a bound of 0.1 + 0.2 serves a budget of 0.3
_MOST_CURVE_VALUES = 2**21


class Ordering(NamedTuple):
    of: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # puts elements in order, and gives their gains
    calls_a_function: bool  # the user's, which may be slow or count its calls, so only on request


class References(NamedTuple):
    """Values; or with a target, costs. NaN where there is none."""

    greedy: float
    bound: float


def gap(value: float, bound: float) -> float:
    """How far below the optimum a value can be, as a share of the bound."""
    return (bound - value) / abs(bound) if bound else math.inf if value < 0 else 0.0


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
    target: float | None = None
    scope: str | None = None  # what the value, the bounds and the guarantee are about, where that could mislead
    _ordering: Ordering | None = None  # it holds the objective, so it is not pickled
    _references: Callable[[], References | None] | None = None  # likewise
    loop: str | None = None  # "gpu", "compiled" or "python"; None in a result that was stored without it
    _has_exact_history: bool = False
    _assign: Callable[[np.ndarray], Assignment] | None = None  # it holds the objective too
    _included: int = 0  # the number of included elements, with which each journal starts

    def __post_init__(self) -> None:
        places = each_once(
            lambda trace: int(trace.bounds.searchsorted(self.budget * _ROUNDING, "right")) - 1, self._traces
        )
        if min(places) < 0:
            least = max(trace.bounds[0] for trace in self._traces)
            raise InputError(f"This result has no solution for a bound below {least:g}. Solve with that budget.")
        object.__setattr__(self, "_places", places)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"_ordering": None, "_references": None, "_assign": None}
        return state | ({"_ordered": self._ordered} if self._is_order_at_hand else {})

    def _of_each_run(self, name: str) -> np.ndarray:
        return np.array([getattr(trace, name)[place] for trace, place in zip(self._traces, self._places, strict=True)])

    def _trace(self, run: int) -> Trace:
        """Up to the budget."""
        return only(self._traces[run], slice(self._places[run] + 1))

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
    def refine_gains(self) -> np.ndarray:
        """What `refine` added to each run's value."""
        return self.values - np.array(
            [
                trace.history.values[-1] if trace.history and trace.refine_steps is not None else value
                for trace, value in zip(self._traces, self.values, strict=True)
            ]
        )

    @property
    def findings(self) -> dict[str, np.ndarray]:
        """What a user's algorithm returned, with a number for each run. It is NaN where a run gave none."""
        each = [trace.findings or {} for trace in self._traces]
        names = dict.fromkeys(name for own in each for name in own)
        return {name: np.array([own.get(name, math.nan) for own in each]) for name in names}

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
        """The first run with the highest value; or, of those that reach the target, with the least cost."""
        if self.target is None:
            return int(self.values.argmax())
        return int(np.where(self.values >= min(self.target, self.values.max()), self.costs, np.inf).argmin())

    @property
    def value(self) -> float:
        return self.values[self.best_run].item()

    @property
    def cost(self) -> float:
        return self.costs[self.best_run].item()

    @property
    def selected(self) -> list[Any]:
        """The labels of the best run's elements."""
        return self.selected_in(self.best_run)

    @property
    def upper_bound(self) -> float | None:
        """A value that no subset within the limits exceeds, where the algorithm worked one out."""
        return self._traces[self.best_run].most_value

    @property
    def lower_bound(self) -> float | None:
        """A cost below which no subset reaches the target."""
        return self._traces[self.best_run].least_cost

    @property
    def gap(self) -> float | None:
        """How far from the optimum the answer can be: a share of the upper bound, or with a target, of the cost."""
        if self.lower_bound is not None:
            return gap(self.lower_bound, self.cost)
        least = self._traces[self.best_run].least_value
        return None if self.upper_bound is None else gap(self.value if least is None else least, self.upper_bound)

    @property
    def samples(self) -> int | None:
        """On how many `best` selected, and on how many others it measured, where it chose that itself."""
        return self._traces[self.best_run].samples

    @cached_property
    def _ordered(self) -> tuple[np.ndarray, np.ndarray]:
        if self._ordering is None:
            raise InputError(
                "The order needs the objective, which a pickled result does not hold. Read `order` before you pickle "
                "the result, or solve with include=result.selected and budget=result.cost."
            )
        return self._ordering.of(self._elements(self.best_run))

    @property
    def _is_order_at_hand(self) -> bool:
        return "_ordered" in vars(self) or (self._ordering is not None and not self._ordering.calls_a_function)

    @property
    def order(self) -> list[Any]:
        """The included labels and then the others, each being the one that adds most to those before it."""
        return labels_at(self._labels, self._ordered[0])

    @property
    def gains(self) -> list[float]:
        """What each label in `order` adds to those before it."""
        return self._ordered[1].tolist()

    @cached_property
    def _assigned(self) -> Assignment:
        if self._assign is None:
            raise InputError(
                "The assignment needs the objective, which a pickled result does not hold. Read `assignment` before "
                "you pickle the result, or solve with include=result.selected and budget=result.cost."
            )
        return self._assign(self._ordered[0])

    @property
    def assignment(self) -> DataFrame:
        """For each `point`: the `pick` that serves it or None, its `weight`, and the `distance` or `similarity`."""
        return self._assigned.frame(self.order)

    @property
    def loads(self) -> list[float]:
        """The weight that each label in `order` serves."""
        return self._assigned.loads(len(self.order)).tolist()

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
        traces = each_once(
            partial(replace, most_value=None, least_cost=None, history=None, refine_steps=None), self._traces
        )
        lost: dict[str, Any] = {"refined": False, "target": None, "_references": None, "_has_exact_history": False}
        smaller = replace(self, budget=bound, guarantee=guarantee, _traces=traces, **lost)
        if smaller._places != self._places:  # noqa: SLF001
            self._warn_unless_optimised(f"a budget of {bound:g}")
        return smaller

    def _warn_unless_optimised(self, what: str) -> None:
        if not answers_smaller_budgets(self.algorithm):
            warn(
                f"{self.algorithm!r} optimised for the full budget alone. For {what} this gives greedy's first picks, "
                "which may be worth less. Solve with the smaller budget."
            )

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds for which every run has a solution, and the values there, (runs, bounds).

        Where many runs each have bounds of their own, it is an even sample of those.
        """
        self._warn_unless_optimised("each smaller budget")
        curves = curves_of(self)
        bounds = shared_bounds(curves, max(_MOST_CURVE_VALUES // self.runs, *(len(own) for own, _ in curves)))
        return bounds, values_at(bounds, curves)

    def history(self, run: int) -> tuple[np.ndarray, np.ndarray]:
        """Counts of evaluations, and what the run would have answered with if it had been stopped at each.

        It has the start, each rise and the end. What `refine` added shares the last count.
        """
        times, values = history_of(self._trace(whole_number(run, "The run", 0, self.runs - 1)))
        return times.copy(), values.copy()

    def hitting_times(self, values: ArrayLike) -> np.ndarray:
        """The first evaluation at which each run held each of these values or more, or inf: (runs, len(values))."""
        goals = finite_array(values, "The values to reach", signed=True)
        if goals.ndim > 1:
            raise InputError(f"The values to reach have the shape {goals.shape}. Give a list of numbers.")
        if not self._has_exact_history:
            warn(
                "This result is from an earlier release or from at(), and does not know when each value was first "
                "held. These times may be late. Solve again for the exact ones."
            )
        return np.array([first_times(history, goals.reshape(-1)) for history in histories_of(self)[0]])

    def to_dict(self) -> dict[str, Any]:
        """Plain Python values, as `gpusub solve --json` prints them."""
        names = "value cost selected backend seed evaluations seconds algorithm loop scoring budget step runs best_run"
        return {name: getattr(self, name) for name in names.split()} | {
            "values": self.values.tolist(),
            "costs": self.costs.tolist(),
            "lambda": self.lambda_,
            "guarantee": {"ratio": self.guarantee.ratio, "reason": self.guarantee.reason},
            "refined": self.refined,
            **({"refine_gains": self.refine_gains.tolist()} if self.refined else {}),
            **({"findings": {name: own.tolist() for name, own in found.items()}} if (found := self.findings) else {}),
            "stopped_early": self.stopped_early,
            "sampling": self.sampling,
            "scored": self.scored,
            "order": self.order if self._is_order_at_hand else None,
            "gains": self.gains if self._is_order_at_hand else None,
            **{
                name: getattr(self, name)
                for name in ("target", "upper_bound", "lower_bound", "gap", "scope", "samples")
                if getattr(self, name) is not None
            },
        }

    def __repr__(self) -> str:
        return (
            f"Result(value={self.value}, cost={self.cost:g}, selected={len(self._elements(self.best_run))} elements, "
            f"runs={self.runs}, algorithm={self.algorithm!r}, backend={self.backend!r}, seed={self.seed})"
        )


def scored_in_each_run(result: Result) -> np.ndarray:
    return result._of_each_run("times" if traces_of(result)[0].scored is None else "scored")  # noqa: SLF001


def curves_of(result: Result) -> list[Curve]:
    ends = zip(result._traces, result._places, strict=True)  # noqa: SLF001
    return [(trace.bounds[: place + 1], trace.values[: place + 1]) for trace, place in ends]


def histories_of(result: Result) -> tuple[list[np.ndarray], bool]:
    """As `history_rows` gives them, and whether they are exact."""
    return [history_rows(result._trace(run)) for run in range(result.runs)], result._has_exact_history  # noqa: SLF001


def best_elements(result: Result) -> np.ndarray:
    return result._elements(result.best_run)  # noqa: SLF001


def included_elements(result: Result) -> np.ndarray:
    return traces_of(result)[result.best_run].journal[: result._included]  # noqa: SLF001


def references_of(result: Result) -> References | None:
    return result._references() if result._references else None  # noqa: SLF001


def traces_of(result: Result) -> list[Trace]:
    return result._traces  # noqa: SLF001
