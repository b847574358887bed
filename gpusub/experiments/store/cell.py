"""A cell of a sweep, and the key that a store knows it by."""

from __future__ import annotations

import json
import math
from typing import Any, NamedTuple

from gpusub.solving.settings import OWN

LIMITS = ("include", "exclude", "target", "per_group", "at_least")  # what narrows a problem beyond its budget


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
    # These are in format 5.
    known_as: str | None = None  # the name that the user gave to an algorithm of ours
    version: int | None = None  # of a user's algorithm; the store has a fingerprint for each
    stop_at: float | None = None
    at_least: int | str | None = None  # like per_group
    # Format 5 has room for any setting of an algorithm's own, by name. Defaults are left out.
    own: tuple[tuple[str, float | str], ...] = ()

    @classmethod
    def from_key(cls, key: str) -> Cell:
        settings = json.loads(key)
        own = {name: settings.pop(name) for name in sorted(settings.keys() - set(cls._fields))}
        cell = cls(**settings, own=tuple(own.items()))
        return cell._replace(budget=math.inf) if cell.budget is None else cell

    @property
    def title(self) -> str:
        return self.algorithm if self.known_as is None else self.known_as

    def confidence(self) -> float | None:
        """Where its values are about the true spread of influence, and not the objective's own samples."""
        return float(level) if (level := dict(self.own).get("confidence")) else None

    def given_budget(self) -> float | None:
        return None if math.isinf(self.budget) else self.budget

    def plain_problem(self) -> Cell:
        """Greedy's cell on the same problem. Only random costs make that depend on the seed."""
        seed = self.seed if self.costs == "random" else 0
        limits: dict[str, Any] = {name: getattr(self, name) for name in LIMITS}
        return Cell(self.graph, "greedy", self.budget, None, None, self.costs, None, "plus", seed, False, **limits)

    def lowest_format(self) -> int:
        if self.own or self.version or any(one is not None for one in (self.known_as, self.stop_at, self.at_least)):
            return 5
        if self.target is not None or self.per_group is not None:
            return 4
        return 3 if self.sampling else 2 if self.extras() else 1

    def extras(self) -> dict[str, float | str]:
        return {name: value for name in _LATER if (value := getattr(self, name)) is not None} | dict(self.own)

    def key(self) -> str:
        """What a store knows the cell by. Part of its format."""
        settings = {name: value for name, value in self._asdict().items() if name not in self._field_defaults}
        return json.dumps(settings | {"budget": self.given_budget()} | self.extras(), sort_keys=True)

    def effort(self) -> str:
        given = {"lambda": self.lambda_, "evaluations": self.evaluations}
        return " ".join(f"{name}={amount}" for name, amount in given.items() if amount) or "evaluations=default"


_LATER = tuple(Cell._field_defaults)[:-1]
EXTRAS = (*(name for name in _LATER if name not in ("known_as", "version")), *OWN)
