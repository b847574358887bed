"""The loops that can run a search, and what each of them supports. A job has *traits*, and gets the first that fits."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from gpusub.algorithms.plan import Plan
from gpusub.algorithms.spec import AlgorithmSpec
from gpusub.backends.base import Backend
from gpusub.model.integer_problem import IntegerProblem, Traits


class Loop(NamedTuple):
    name: str  # as in `result.loop`
    supports: set[str]
    needs: str | None = None  # a trait without which it does not even support the algorithm

    def lacks(self, traits: Traits) -> str | None:
        """The first that it does not support."""
        supported = self.supports if self.needs is None or self.needs in traits else ()
        return next((trait for trait in traits if trait not in supported), None)


_ONE_PARENT, _SCORINGS = {"archive", "lambda"}, {"delta", "matrix"}
_STATES = {"set system", "set function", "all pairs", "linear", "chance", "built-in"}
_ANY = _STATES | {"floats", "function", "batched function"}

THINNED = Loop("compiled", _ONE_PARENT | {"set system", "linear", "delta", "thinned"})
ON_A_GPU = [
    Loop("gpu", _ONE_PARENT | _SCORINGS | {"set system", "linear"}),
    Loop("gpu", _SCORINGS | {"greedy", "set function", "all pairs", "linear", "groups"}, needs="all pairs"),
    Loop("python", _ONE_PARENT | _ANY | {"matrix"}),  # the GPU scores the offspring
    Loop("python", {"user's batches"} | _ANY | _SCORINGS),
]
_COMPILED = [
    Loop("compiled", _ONE_PARENT | _STATES | {"function", "groups", "delta"}),
    THINNED,
    Loop("compiled", {"gsemo", "sw-gsemo", "eamc", "greedy"} | _STATES | {"function", "groups"} | _SCORINGS),
    Loop("compiled", {"user's loop"} | _ANY - {"floats"} | {"groups"} | _SCORINGS),
    Loop("compiled", {"local search"} | _STATES | {"groups"} | _SCORINGS),
]


def traits_of(algorithm: AlgorithmSpec, instance: IntegerProblem, scoring: str, sampling: str | None = None) -> Traits:
    """`scoring` is "auto" where the job leaves the loop no choice."""
    traits = {algorithm.rules or "no compiled rules": algorithm.name}
    traits |= {"thinned": "thinned sampling"} if sampling == "thinned" else {}
    traits |= instance.traits
    return traits if scoring == "auto" else traits | {scoring: f"this {scoring} scoring"}


def shortfall(loops: list[Loop], traits: Traits) -> str | None:
    """The trait that keeps the job from the loop that it comes nearest to, or None if one fits."""
    lacking = [loop.lacks(traits) for loop in loops]
    return None if None in lacking else max(filter(None, lacking), key=list(traits).index)


def placed_on(backend: Backend, plan: Plan) -> Plan:
    """The same job on this backend, in the first of its loops that fits."""
    loops = ON_A_GPU * (backend.name == "cuda") + _COMPILED * (backend.host.name != "numpy-pure")
    name = next((loop.name for loop in loops if not loop.lacks(plan.traits)), "python")
    fused = [loop for loop in loops if loop.name != "python"][: 1 if backend.name == "cuda" else None]
    why = None
    if name == "python" and fused:
        lacking = plan.traits[shortfall(fused, plan.traits) or ""]
        why = f"the {'GPU' if backend.name == 'cuda' else 'CPU'}'s compiled loops cannot run {lacking}"
    elif name == "python":
        why = "the backend 'numpy-pure' has no compiled loops"
    return replace(plan, backend=backend, loop=name, why_in_python=why)
