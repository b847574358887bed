"""What other libraries write comes back the same or is refused, and every hint in a refusal can be followed."""

import io
import random
import re

import networkx as nx
import numpy as np
import pytest

import gpusub
from gpusub import InputError
from tests.formats.real_writers import GRAPHS, SET_SYSTEMS, incidence, random_graph, random_sets

SEEDS = 12
HINT = re.compile(r"with ((?:--[\w-]+(?: (?!it is)[\w,-]+)? ?)+) it is ([^;]*?)(?:;|\. |\.$)")


def arguments(flags):
    given = dict(re.findall(r"--(format|columns) (\S+)", flags))
    return given | ({"header": "--no-header" not in flags} if "header" in flags else {})


def readings(content, **settings):
    """The reading that is chosen, or else those that the refusal offers, with a check of the counts that it gave."""
    try:
        return True, [(gpusub.load(io.BytesIO(content), **settings), settings)]
    except InputError as error:
        message = str(error)
    hints = HINT.findall(message)
    assert set(re.findall(r"--format ([\w-]+)", message)) <= {arguments(flags).get("format") for flags, _ in hints}
    offered = []
    for flags, counts in hints:
        objective = gpusub.load(io.BytesIO(content), **settings | arguments(flags))
        assert counts.removeprefix("a graph with ") == objective.reading.size, message
        offered.append((objective, settings | arguments(flags)))
    return False, offered


def is_the_graph(objective, settings, content, graph, writer):
    if writer.numbered_from is not None:
        graph = nx.convert_node_labels_to_integers(graph, writer.numbered_from)
    graph = nx.relabel_nodes(graph, str)
    graph.remove_nodes_from([] if writer.keeps_lone_nodes else list(nx.isolates(graph)))
    labels = list(map(str, objective.labels))
    if objective.reading.kind == "set system" or sorted(labels) != sorted(graph):
        return False
    closed = (nx.to_numpy_array(graph, labels) != 0) | np.eye(len(labels), dtype=bool)
    if not np.array_equal(objective.matrix.toarray(), closed):
        return False
    if graph.is_directed() or not writer.keeps_weights:
        return True
    cut = gpusub.load(io.BytesIO(content), "cut", **settings)
    degrees = [graph.degree(str(label), "weight") for label in cut.labels]
    return np.allclose(cut.evaluate(np.eye(cut.n, dtype=bool)), degrees)


def is_the_set_system(objective, sets, writer):
    names = (
        list(sets) if writer.numbered_from is None else range(writer.numbered_from, writer.numbered_from + len(sets))
    )
    labels = list(map(str, objective.labels))
    if objective.reading.kind != "set system" or sorted(labels) != sorted(map(str, names)):
        return False
    found = objective.matrix.toarray()[[labels.index(str(name)) for name in names]]
    return sorted(found.T.tolist()) == sorted(incidence(sets).to_numpy().T.tolist())


def graph_outcome(name, seed):
    rng, writer = random.Random(f"{name}{seed}"), GRAPHS[name]
    while " " in str(next(iter(graph := random_graph(rng)))) and not writer.takes_spaces:
        pass
    content = writer(graph)
    chosen, found = readings(content, directed=graph.is_directed())
    return chosen, any(is_the_graph(*one, content, graph, writer) for one in found), content


def set_outcome(name, seed):
    rng, writer = random.Random(f"{name}{seed}"), SET_SYSTEMS[name]
    while " " in str(next(iter((sets := random_sets(rng)).values()))[0]) and not writer.takes_spaces:
        pass
    content = writer(sets)
    chosen, found = readings(content)
    return chosen, any(is_the_set_system(objective, sets, writer) for objective, _ in found), content


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("outcome", "name"),
    [*((graph_outcome, name) for name in GRAPHS), *((set_outcome, name) for name in SET_SYSTEMS)],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_the_same_comes_back_or_a_refusal(outcome, name):
    outcomes = [outcome(name, seed) for seed in range(SEEDS)]
    assert [content for chosen, right, content in outcomes if chosen and not right] == []
    assert sum(chosen for chosen, _, _ in outcomes) >= 0.6 * SEEDS
    assert sum(right for _, right, _ in outcomes) >= SEEDS - 1  # a refusal nearly always offers the right reading
