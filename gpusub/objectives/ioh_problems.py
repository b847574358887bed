"""The submodular problems of the `ioh` package as objectives, each with its costs and budget.

The meanings follow ioh's sources, under include/ioh/problem/submodular.
"""

from __future__ import annotations

import math
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeGuard

import numpy as np

from gpusub._errors import InputError
from gpusub.inputs.network import Network
from gpusub.objectives.base import Objective, checked_objective
from gpusub.objectives.coverage import Coverage
from gpusub.objectives.cut import MaxCut
from gpusub.objectives.function import ChanceConstraint, Function
from gpusub.objectives.influence import Influence
from gpusub.objectives.linear import Linear

_TRAVEL_HEADER_LINES = 11  # beside those of the cities


class IohProblem(Protocol):
    """ioh's types are known only where it is installed."""

    meta_data: Any
    graph: Any
    constraints: Any

    def __call__(self, x: list[int]) -> float: ...


def is_from_ioh(source: object) -> TypeGuard[IohProblem]:
    return any(kind.__module__.startswith("ioh.iohcpp.problem") for kind in type(source).__mro__)


class _IohInfluence(Influence):
    _USUAL_SAMPLES = 10**6  # with 10^5, a search flatters its value by up to a sixth on ioh's graph


class IohCall:
    """For what gpusub has no objective of its own for."""

    def __init__(self, problem: IohProblem) -> None:
        self._problem = problem

    def __call__(self, bits: np.ndarray) -> float:
        return self._problem(bits.astype(int).tolist())

    def data(self) -> list[object]:
        graph = self._problem.graph
        return [self._problem.meta_data.name, np.array(graph.edges, float), np.array(graph.vertex_weights)]

    def __reduce__(self) -> NoReturn:
        raise InputError(
            f"ioh cannot send {self._problem.meta_data.name} to other processes. Run it without a cluster."
        )


def _network(problem: IohProblem) -> Network:
    """An undirected edge has its lower end first, so that one given both ways counts twice, as it does in ioh."""
    edges, one_way = np.array(problem.graph.edges, float).reshape(-1, 3), problem.graph.meta.digraph
    ends = edges[:, :2].astype(np.int64) if one_way else np.sort(edges[:, :2].astype(np.int64))
    return Network(
        ends[:, 0], ends[:, 1], range(problem.meta_data.n_variables), edges[:, 2], one_way, repeats_count=True
    )


def _cut(network: Network) -> Objective:
    if not network.one_way:
        return MaxCut(network)
    # ioh takes the arcs that enter the subset from those that leave it, which is linear.
    leaving, entering = (np.bincount(ends, network.weights, network.n) for ends in (network.sources, network.targets))
    return Linear(leaving - entering)


def _objective(problem: IohProblem) -> Objective:
    kind, n = type(problem).__name__, problem.meta_data.n_variables
    weights = np.array(problem.graph.vertex_weights)[:n]
    if kind == "MaxCoverage":
        network = replace(_network(problem), weights=None)
        return Coverage.from_graph(network, weights, directed=network.one_way)
    if kind == "MaxCut":
        return _cut(_network(problem))
    if kind == "MaxInfluence" and weights.min() >= 0 and weights.any():
        network = _network(problem)
        if len(network.arcs()[0]) == np.count_nonzero(network.sources != network.targets):  # no edge is given twice
            return _IohInfluence(network, "weights", weights=weights)
    return Function(IohCall(problem), n)


def _knapsack(problem: IohProblem) -> tuple[np.ndarray, float]:
    """ioh does not show the weights and the capacity of packing while travelling, so its file is read."""
    name, n = problem.graph.meta.edge_file, problem.meta_data.n_variables
    for folder in (Path(sys.modules["ioh"].__file__ or "").with_name("static"), Path()):
        if (folder / name).is_file():
            lines = (folder / name).read_text().splitlines()
            cities, capacity = (int(lines[row].partition(":")[2]) for row in (2, 4))
            items = np.loadtxt(lines[_TRAVEL_HEADER_LINES + cities :][:n], ndmin=2)
            return items[np.argsort(items[:, 0]), 2], capacity
    raise InputError(f"The weights of {problem.meta_data.name} are in {name}. Run this in the folder that holds it.")


def _deviations(setting: str) -> float:
    """It is the factor itself, or names a file of variances, which has the factor 1."""
    if number := re.match(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", setting):
        return float(number[0])
    return float(setting not in ("", "NULL"))


def _constraint(problem: IohProblem) -> tuple[np.ndarray | Objective, float]:
    if type(problem).__name__ == "PackWhileTravel":
        return _knapsack(problem)
    graph, n = problem.graph, problem.meta_data.n_variables
    means, variances = (np.array(numbers)[:n] for numbers in (graph.constraint_weights, graph.constraint_variances))
    a = _deviations(graph.meta.constraint_variances)
    budget = min(graph.meta.constraint_limit, math.ceil(means.sum() + a * math.sqrt(variances.sum())))
    return ChanceConstraint(means, variances, a) if a else means, budget


def as_objective(source: Objective | IohProblem) -> Objective:
    if not is_from_ioh(source):
        return checked_objective(source)
    if not hasattr(source, "graph") and any(kind.__name__ == "GraphProblem" for kind in type(source).__mro__):
        raise InputError("This release of ioh does not show a problem's graph. Run: pip install 'ioh>=0.3.22'")
    if not hasattr(source, "graph") or source.meta_data.optimization_type.name != "MAX":
        raise InputError(
            "Of ioh's problems, gpusub takes the submodular ones of ioh.ProblemClass.GRAPH, to be maximised. "
            "For another on bits, pass gpusub.Function(lambda x: problem(x.astype(int)), n) and a budget."
        )
    objective = _objective(source)
    objective.costs, objective.budget = _constraint(source)
    return objective
