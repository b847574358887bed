"""A sweep's axes, as users write them, and the cells that they span."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gpusub._errors import InputError, one_of, real_number, whole_number
from gpusub._types import Axis, Number
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.model.mutation import MUTATIONS, rate_terms
from gpusub.model.philox import checked_seed
from gpusub.model.thinning import SAMPLINGS
from gpusub.solving.target import target_terms


class Cell(NamedTuple):
    """The settings as they were asked for. None is the default."""

    graph: str
    algorithm: str
    budget: float  # infinite where there is only a target
    lambda_: int | None
    evaluations: int | str | None
    costs: str
    step: float | None
    mutation: str
    seed: int
    refine: bool
    # These came with format 2.
    rate: float | str | None = None
    refine_steps: int | None = None
    time_limit: float | None = None
    start: str | None = None  # the name of a selection, as are the next two
    include: str | None = None
    exclude: str | None = None
    # This came with format 3.
    sampling: str | None = None  # "thinned", or None for full sampling
    # These came with format 4.
    target: float | str | None = None
    per_group: int | str | None = None  # text is the JSON of limits by group
    # This came with format 5.
    margin: float | None = None

    @classmethod
    def from_key(cls, key: str) -> Cell:
        cell = cls(**json.loads(key))
        return cell._replace(budget=math.inf) if cell.budget is None else cell

    def given_budget(self) -> float | None:
        return None if math.isinf(self.budget) else self.budget

    def plain_problem(self) -> Cell:
        """Greedy's cell on the same problem. Only random costs make that depend on the seed."""
        seed = self.seed if self.costs == "random" else 0
        limits: dict[str, Any] = {name: getattr(self, name) for name in ("include", "exclude", "target", "per_group")}
        return Cell(self.graph, "greedy", self.budget, None, None, self.costs, None, "plus", seed, False, **limits)

    def lowest_format(self) -> int:
        if self.margin is not None:
            return 5
        if self.target is not None or self.per_group is not None:
            return 4
        return 3 if self.sampling else 2 if self.extras() else 1

    def extras(self) -> dict[str, float | str]:
        return {name: value for name in EXTRAS if (value := getattr(self, name)) is not None}

    def key(self) -> str:
        """What a store knows the cell by. Part of its format."""
        settings = {name: value for name, value in self._asdict().items() if name not in EXTRAS}
        return json.dumps(settings | {"budget": self.given_budget()} | self.extras(), sort_keys=True)

    def effort(self) -> str:
        return f"lambda={self.lambda_}" if self.lambda_ else f"evaluations={self.evaluations or 'default'}"


EXTRAS = tuple(Cell._field_defaults)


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


def _rate(rate: Number) -> float | str | None:
    """One spelling for each, so that a store knows it again."""
    number, is_per_n = rate_terms(rate)
    return number if not is_per_n else None if number == 1 else f"{number!r}".removesuffix(".0") + "/n"


def _rates(values: Axis) -> list[float | str | None]:
    """In a range such as 1/n..8/n:4, the numerators rise."""
    rates = []
    for value in listed(values, "rates"):
        found = re.fullmatch(r"(.+)/n\.\.(.+)/n(:.+)?", value) if isinstance(value, str) else None
        rates += [f"{c}/n" for c in _expanded(f"{found[1]}..{found[2]}{found[3] or ''}", "rates")] if found else [value]
    return _axis(rates, "rates", _rate)


def _mutations(mutation: Axis, rate: Axis) -> list[tuple[str | None, float | str | None]]:
    """`heavy` takes no rate, so it comes once beside the others' rates. Alone with a rate it is refused later."""
    kinds = _axis(mutation, "mutations", lambda name: one_of(name, MUTATIONS, "mutation"))
    pairs = itertools.product(kinds, _rates(rate))
    return list(dict.fromkeys((kind, None if kind == "heavy" and len(kinds) > 1 else one) for kind, one in pairs))


def _evaluations(value: Number) -> int | str:
    return "theory" if value == "theory" else whole_number(value, "The evaluations")


def _sampling(name: str) -> str | None:
    return None if one_of(name, SAMPLINGS, "sampling") == "full" else name


def _target(target: Number) -> float | str:
    """One spelling for each, so that a store knows it again."""
    number, is_percentage = target_terms(target)
    return repr(number).removesuffix(".0") + "%" if is_percentage else number


def _refinement(value: object) -> tuple[bool, int | None]:
    """Whether to refine, and for how many steps if not the default number."""
    if (word := str(value).lower()) in ("true", "1", "false", "none", "0"):
        return word in ("true", "1"), None
    return True, whole_number(value, "refine (True, False, or a number of steps)")


class Grid:
    """The axes that hold plain values, checked."""

    def __init__(
        self,
        *,
        budget: Axis,
        algorithm: Axis,
        lambda_: Axis,
        evaluations: Axis,
        step: Axis,
        mutation: Axis,
        rate: Axis,
        seed: Axis,
        refine: Axis,
        time_limit: Axis,
        sampling: Axis,
        target: Axis,
        margin: Axis,
    ) -> None:
        if lambda_ is not None and evaluations is not None:
            raise InputError("Both the evaluations and lambda are set, but each fixes the other. Give one of them.")
        self._targets = _axis(target, "targets", _target)
        algorithm = ("archive" if lambda_ is None else "lambda") if algorithm is None else algorithm
        self._budgets = None if budget is None else _axis(budget, "budgets", lambda rule: rule)
        # Without a seed, 0 stands in for the store's own.
        self._seeds = dict.fromkeys(checked_seed(str(one)) for one in listed(0 if seed is None else seed, "seeds"))
        axes: dict[str, Iterable[Any]] = {
            "lambda_": _axis(lambda_, "lambda", lambda value: whole_number(value, "Lambda"), whole=True),
            "evaluations": _axis(evaluations, "evaluations", _evaluations, whole=True),
            "step": _axis(step, "steps", lambda value: real_number(value, "The step", positive=True)),
            "mutation": _mutations(mutation, rate),
            "refine": dict.fromkeys(map(_refinement, _axis(refine, "refine", lambda value: value, whole=True))),
            "time_limit": _axis(time_limit, "time limits", lambda x: real_number(x, "The time limit", positive=True)),
            "sampling": _axis(sampling, "samplings", _sampling),
            "algorithm": _axis(algorithm, "algorithms", lambda name: one_of(name, ALGORITHMS, "algorithm")),
            "margin": _axis(margin, "margins", lambda value: real_number(value, "The margin")),
        }
        self._methods = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
        for one in self._methods:
            (one["mutation"], one["rate"]), (one["refine"], one["refine_steps"]) = one["mutation"], one["refine"]
            own = ALGORITHMS[one["algorithm"] or "archive"]
            one["mutation"] = one["mutation"] or own.mutation
            one["margin"] = None if own.margin in (None, one["margin"]) else one["margin"]
        if margin is not None and all(ALGORITHMS[name or "archive"].margin is None for name in axes["algorithm"]):
            raise InputError("None of these algorithms has a margin. Leave it out, or add 'pomc'.")

    def _budgets_for(self, n: int, own: float | None) -> Iterable[float]:
        if self._budgets:
            return dict.fromkeys(budget_for(rule, n) for rule in self._budgets)
        if own is not None:
            return [own]
        if None in self._targets:
            raise InputError("No budget is set. Give numbers, or rules such as sqrt and n/20.")
        for one in self._methods:
            if not ALGORITHMS[one["algorithm"] or "archive"].aims_at_targets:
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
