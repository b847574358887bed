"""A sweep's axes, as users write them, and the cells that they span."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from gpusub._errors import InputError, real_number, whole_number
from gpusub._types import Axis
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.algorithms.user.algorithm import Algorithm, spec_of
from gpusub.experiments.store.cell import Cell
from gpusub.experiments.sweep.contenders import named_algorithms
from gpusub.solving.settings import OWN, SETTINGS, check_own_settings

_COUNTS = "lambda_", "evaluations", "refine"  # whose ranges are rounded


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


def _axis(values: Axis, name: str, check: Callable[[Any], Any]) -> list[Any]:
    found, what = [], f"values of {name.rstrip('_')}"
    for value in listed(values, what):
        points = _expanded(value, what)
        found += [round(point) for point in points] if name in _COUNTS and len(points) > 1 else points
    return list(dict.fromkeys(None if value in (None, "default") else check(value) for value in found))


def budget_for(rule: object, n: int) -> float:
    """As in the paper, log2 and sqrt are not rounded, and n/20 is rounded down."""
    text = str(rule).lower().replace(" ", "").removesuffix("(n)")
    if text in ("sqrt", "log2", "log"):
        return math.sqrt(n) if text == "sqrt" else math.log2(n)
    if found := re.fullmatch(r"n(?://?([1-9]\d*))?", text):
        return float(n // int(found[1] or 1))
    return real_number(rule, "A budget (or one of the rules log2, sqrt and n/20)")


def _rates(values: Axis) -> list[object]:
    """In a range such as 1/n..8/n:4, the numerators rise."""
    rates = []
    for value in listed(values, "rates"):
        found = re.fullmatch(r"(.+)/n\.\.(.+)/n(:.+)?", value) if isinstance(value, str) else None
        rates += [f"{c}/n" for c in _expanded(f"{found[1]}..{found[2]}{found[3] or ''}", "rates")] if found else [value]
    return rates


def _as_in_a_cell(method: dict[str, Any], given: str | Algorithm, has_other_mutations: bool) -> dict[str, Any]:
    """`heavy` takes no rate, so it comes once beside the others' rates. Alone with a rate it is refused later."""
    algorithm, own, name = spec_of(given), {name: method.pop(name) for name in sorted(OWN)}, method["algorithm"]
    is_ours = isinstance(given, str)
    return method | {
        "algorithm": given if is_ours else name,
        "known_as": name if is_ours and name != given else None,
        "version": None if is_ours else 1,
        "mutation": method["mutation"] or algorithm.mutation,
        "rate": None if method["mutation"] == "heavy" and has_other_mutations else method["rate"],
        "refine": method["refine"] is not None,
        "refine_steps": None if method["refine"] == "true" else method["refine"],
        "own": tuple((k, x) for k, x in own.items() if x not in (None, algorithm.defaults.get(k, x))),
    }


class SweepAxes:
    """The axes that hold plain values, checked."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        # Without a seed, 0 stands in for the store's own.
        self._seeds = dict.fromkeys(
            map(SETTINGS["seed"].parse, listed(0 if given["seed"] is None else given["seed"], "seeds"))
        )
        asked, default = given["algorithm"], "archive" if given["lambda_"] is None else "lambda"
        named = named_algorithms(
            asked if isinstance(asked, Mapping) and asked else listed(asked, "algorithms"), default
        )
        self.users_algorithms = {name: one for name, one in named.items() if isinstance(one, Algorithm)}
        if len(named) == len(self.users_algorithms) and (given["mutation"] is not None or given["rate"] is not None):
            raise InputError(
                "Your own algorithms choose their mutation and rate. Leave them out, or pass them as args."
            )
        given = {**given, "rate": _rates(given["rate"]), "seed": None, "algorithm": None}

        axes = {name: _axis(given[name], name, one.parse) for name, one in SETTINGS.items() if one.changes_answer}
        axes["algorithm"] = list(named)
        check_own_settings([one if isinstance(one, str) else name for name, one in named.items()], given)
        self._budgets = None if given["budget"] is None else _axis(given["budget"], "budget", lambda rule: rule)
        self._targets, _ = axes.pop("target"), axes.pop("seed")
        combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
        self._methods = [_as_in_a_cell(one, named[one["algorithm"]], len(axes["mutation"]) > 1) for one in combinations]

    def _budgets_for(self, n: int, own: float | None) -> Iterable[float]:
        if self._budgets:
            return dict.fromkeys(budget_for(rule, n) for rule in self._budgets)
        if own is not None:
            return [own]
        if None in self._targets:
            raise InputError("No budget is set. Give numbers, or rules such as sqrt and n/20.")
        for one in self._methods:
            if one["version"] or not ALGORITHMS[one["algorithm"]].aims_at_targets:
                raise InputError(
                    f"{one['algorithm']!r} spreads its effort up to a budget, so a sweep of it needs one beside the "
                    "target. Give a budget, or use 'best', 'greedy' or 'exact'."
                )
        return [math.inf]

    def cells(
        self, graph: str, n: int, own_budget: float | None, named: Mapping[str, Iterable[int | str | None]]
    ) -> Iterator[Cell]:
        """`named` has the costs, limits and selections. Cells that can share a Problem come together.

        A cell comes twice where a setting has no effect on its algorithm.
        """
        budgets = self._budgets_for(n, own_budget)
        for names in itertools.product(*named.values()):
            problem: dict[str, Any] = dict(zip(named, names, strict=True))
            for budget, target, seed in itertools.product(budgets, self._targets, self._seeds):
                problem |= {"graph": graph, "budget": budget, "target": target, "seed": seed}
                yield from (Cell(**problem, **method) for method in self._methods)
