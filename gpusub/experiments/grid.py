"""A sweep's axes, as users write them, and the cells that they span."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from gpusub._errors import InputError, one_of, real_number, whole_number
from gpusub._types import Axis
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.model.mutation import MUTATIONS


class Cell(NamedTuple):
    """The settings as they were asked for. None is the default."""

    graph: str
    algorithm: str
    budget: float
    lambda_: int | None
    evaluations: int | str | None
    costs: str
    step: float | None
    mutation: str
    seed: int
    refine: bool

    def key(self) -> str:
        """What a store knows the cell by. Part of its format."""
        return json.dumps(self._asdict(), sort_keys=True)

    def effort(self) -> str:
        return f"lambda={self.lambda_}" if self.lambda_ else f"evaluations={self.evaluations or 'default'}"


def listed(values: object, what: str) -> list[Any]:
    """One value, a list of them, or text with commas."""
    if isinstance(values, str):
        return [part.strip() for part in values.split(",")]
    found = list(values) if isinstance(values, Iterable) else [values]
    if not found:
        raise InputError(f"The list of {what} is empty. Give at least one.")
    return found


def _expanded(value: object, what: str) -> list[Any]:
    """1e2..1e8 is every power of ten between the two. 1e2..1e8:13 is 13 values, evenly spaced in the logarithm."""
    if not isinstance(value, str) or not (found := re.fullmatch(r"(.+?)\.\.([^:]+)(?::(.+))?", value)):
        return [value]
    low, high = (real_number(end, f"Each end of the range of {what}", positive=True) for end in found.group(1, 2))
    if high <= low:
        raise InputError(f"The range {value} does not rise. Put the smaller end first.")
    decades = math.log10(high / low)
    count = whole_number(found[3], "A range's number of values", 2, 10**5) if found[3] else max(2, round(decades) + 1)
    return [float(f"{low * 10 ** (decades * j / (count - 1)):.12g}") for j in range(count)]


def _axis(values: Axis, what: str, check: Callable[[Any], Any], whole: bool = False) -> list[Any]:
    found = []
    for value in listed(values, what):
        points = _expanded(value, what)
        found += [round(point) for point in points] if whole and len(points) > 1 else points
    return list(dict.fromkeys(None if value in (None, "default") else check(value) for value in found))


def budget_for(rule: object, n: int) -> float:
    """As in the paper, log2 and sqrt are not rounded, and n/20 is rounded down."""
    text = str(rule).lower().replace(" ", "").removesuffix("(n)")
    if text in ("sqrt", "log2", "log"):
        return math.sqrt(n) if text == "sqrt" else math.log2(n)
    if found := re.fullmatch(r"n(?://?([1-9]\d*))?", text):
        return float(n // int(found[1] or 1))
    return real_number(rule, "A budget (or one of the rules log2, sqrt and n/20)")


class Grid:
    def __init__(
        self, budget: Axis, algorithm: Axis, lambda_: Axis, evaluations: Axis, step: Axis, mutation: Axis
    ) -> None:
        if lambda_ is not None and evaluations is not None:
            raise InputError("Both the evaluations and lambda are set, but each fixes the other. Give one of them.")
        if budget is None:
            raise InputError("No budget is set. Give numbers, or rules such as sqrt and n/20.")
        algorithm = ("archive" if lambda_ is None else "lambda") if algorithm is None else algorithm
        self.budgets = _axis(budget, "budgets", lambda rule: rule)
        self.algorithms = _axis(algorithm, "algorithms", lambda name: one_of(name, ALGORITHMS, "algorithm"))
        self.lambdas = _axis(lambda_, "lambda", lambda value: whole_number(value, "Lambda"), whole=True)
        self.evaluations = _axis(
            evaluations, "evaluations", lambda x: x if x == "theory" else whole_number(x, "The evaluations"), whole=True
        )
        self.steps = _axis(step, "steps", lambda value: real_number(value, "The step", positive=True))
        self.mutations = _axis(mutation, "mutations", lambda name: one_of(name, MUTATIONS, "mutation"))

    def cells(self, sizes: dict[str, int], costs: Iterable[str], seed: int, refine: bool) -> Iterator[Cell]:
        """Cells that share a graph, costs and a budget come together, so that they can share a Problem."""
        for (graph, n), kind in itertools.product(sizes.items(), costs):
            budgets = dict.fromkeys(budget_for(rule, n) for rule in self.budgets)
            axes: list[Any] = [budgets, self.lambdas, self.evaluations, self.steps, self.mutations, self.algorithms]
            for budget, lambda_, evaluations, step, mutation, algorithm in itertools.product(*axes):
                yield Cell(graph, algorithm, budget, lambda_, evaluations, kind, step, mutation or "plus", seed, refine)
