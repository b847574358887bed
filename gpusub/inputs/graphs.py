"""Turns the graphs that users hold in memory into a `Network`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gpusub._errors import InputError, finite_array, warn
from gpusub._types import Graph
from gpusub.inputs import column_names
from gpusub.inputs.columns import edge_columns, guessed_weight
from gpusub.inputs.containers import matrix_entries
from gpusub.inputs.frames import as_frame, has_default_index, table_of_frame, with_names_as_index
from gpusub.inputs.labels import checked_labels, is_missing, numbered
from gpusub.inputs.network import Network, Use, takes_weights

if TYPE_CHECKING:
    import networkx
    from pandas import DataFrame


def as_network(graph: Graph | Network, use: Use) -> Network:
    """A `Network` comes from a file, and its doubts are among that file's notes already."""
    if isinstance(graph, Network):
        return graph
    network, doubts = _converted(graph, use).prepared_for(use)
    for doubt in doubts:
        warn(doubt)
    return network


def _converted(graph: Graph, use: Use) -> Network:
    if hasattr(graph, "is_multigraph"):
        return _of_networkx(graph)
    if (frame := as_frame(graph)) is not None:
        return _of_adjacency_frame(frame) or _of_edge_frame(frame, use)
    if isinstance(graph, Mapping) and not hasattr(graph, "tocoo") and not hasattr(graph, "isdisjoint"):
        return _of_neighbours(graph)
    if isinstance(graph, Iterable) and not isinstance(graph, str) and not hasattr(graph, "shape"):
        graph = list(graph)
        if graph and len(tuples := [edge for edge in graph if isinstance(edge, tuple)]) == len(graph):
            return _of_edges(tuples)
    edges = _rows_of_edges(graph)
    return _of_matrix(graph) if edges is None else _of_edges(edges)


def _edge_weights(given: list[Any]) -> np.ndarray | None:
    """An edge without a weight weighs 1, unless none has one."""
    if all(weight is None for weight in given):
        return None
    return finite_array([1 if weight is None else weight for weight in given], "The edges' weights", signed=True)


def _of_networkx(graph: networkx.Graph) -> Network:
    index = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data="weight"))
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    weights = _edge_weights([weight for *_, weight in edges])
    return Network(ends[:, 0], ends[:, 1], list(index), weights, graph.is_directed(), repeats_count=True)


def _of_neighbours(neighbours: Mapping[Any, Any]) -> Network:
    import networkx

    if not all(isinstance(row, Iterable) and not isinstance(row, str) for row in neighbours.values()):
        raise InputError("A graph given as a dict needs a list of neighbours for each node, such as {'a': ['b']}.")
    if column_names.named_ends([name for name in neighbours if len(str(name)) > 1]):
        raise InputError("This dict holds the columns of an edge table. Give pandas.DataFrame(table).")
    graph = networkx.DiGraph()
    graph.add_nodes_from(neighbours)
    for node, row in neighbours.items():
        weights = map(_weight, row.values()) if isinstance(row, Mapping) else [None] * len(row)
        graph.add_weighted_edges_from((node, other, weight) for other, weight in zip(row, weights, strict=True))
    return _of_networkx(graph)


def _rows_of_edges(rows: Graph) -> list[list[Any]] | None:
    """The edges in an array or in nested lists, unless that is a matrix. Whatever is square and numeric is one."""
    if hasattr(rows, "tocoo"):
        return None
    try:
        array = np.asarray(rows)
    except (TypeError, ValueError):
        return None
    if array.ndim != 2:
        return None
    if array.dtype.kind in "OU":
        listed = rows if isinstance(rows, list) else array.tolist()
        has_text = any(isinstance(cell, str) for row in listed[:10] for cell in row)
        return listed if array.shape[1] in (2, 3) and (has_text or len(array) != array.shape[1]) else None
    array = array.T if len(array) == 2 and array.shape[1] > 3 else array  # a row of sources above a row of targets
    if array.dtype.kind not in "iuf" or array.shape[1] not in (2, 3) or len(array) in (0, array.shape[1]):
        return None
    ends = array[:, :2]
    is_incidence = len(array) > 1 and np.isin(array, (0, 1)).all()
    if is_incidence or not np.isfinite(ends).all() or (ends != np.rint(ends)).any():
        return None
    return [pair + rest for pair, rest in zip(ends.astype(np.int64).tolist(), array[:, 2:].tolist(), strict=True)]


def _of_matrix(matrix: Graph) -> Network:
    sources, targets, weights, (n, columns) = matrix_entries(matrix)
    if n != columns:
        raise InputError(
            f"An adjacency matrix must be square, not {n} by {columns}. Give edges as a list of tuples, "
            "or use Coverage(matrix) for a set system."
        )
    return Network(sources, targets, range(n), weights)


def _of_adjacency_frame(frame: DataFrame) -> Network | None:
    matrix = with_names_as_index(frame)
    rows, columns = matrix.index.tolist(), matrix.columns.tolist()
    if len(rows) != len(columns) or any(isinstance(cell, str) for cell in matrix.iloc[:20].to_numpy().ravel()):
        return None
    if (order := column_names.matching_rows(rows, columns)) is not None:
        network = _of_matrix(matrix)
        return replace(
            network, targets=np.array(order, np.int64)[network.targets], labels=checked_labels(rows, len(rows))
        )
    if (
        not has_default_index(matrix)
        or len(rows) < 3
        or column_names.named_ends([c for c in columns if len(str(c)) > 1])
    ):
        return None
    values = matrix.fillna(0).to_numpy()
    symmetric, loopless = (values == values.T).all(), not values.diagonal().any()
    if (symmetric and loopless) or np.isin(values, (0, 1)).all() or (len(rows) > 3 and (symmetric or loopless)):
        return replace(_of_matrix(matrix), labels=checked_labels(columns, len(rows)))
    return None


def _of_edge_frame(frame: DataFrame, use: Use) -> Network:
    if frame.shape[1] < 2:
        raise InputError("An edge table needs two columns, named source and target or standing first.")
    table = table_of_frame(frame)
    columns = list(map(table.sample, table.fields))
    chosen = edge_columns(columns)
    ends = [chosen.source, chosen.target]
    flags = {"0", "1", "0.0", "1.0", "True", "False"}
    if (
        not chosen.named
        and len(frame) > 2
        and sum(column.labels <= flags for column in columns) >= max(len(columns) - 1, 3)
    ):
        raise InputError(
            "The table is a matrix whose rows and columns have different names. For a graph give both the same "
            "names, and for a set system use Coverage(table)."
        )
    table.complete_rows(
        [(f"the column {table.fields[j]} is missing", frame.iloc[:, j].isna().to_numpy()) for j in ends]
    )
    if not chosen.named and (ends != [0, 1] or any(columns[j].is_measure for j in ends)):
        source, target = frame.columns[ends]
        warn(f"The columns {source!r} and {target!r} were taken as the ends. For others, name them source and target.")
    weight = None if chosen.weight is None else columns[chosen.weight]
    if weight and not column_names.is_weight(weight.name or "") and frame.iloc[:, chosen.weight].isna().any():
        weight = None
    if weight and takes_weights(use) and (guess := guessed_weight(columns, chosen)):
        warn(f"The weights were taken from the column {guess!r}. For another, name that one weight.")
    taken = (frame.iloc[:, j].tolist() for j in (*ends, *[chosen.weight] * bool(weight)))
    network = _of_edges(list(zip(*taken, strict=True)))
    return replace(network, zero_is_no_edge=bool(weight and column_names.is_strength(weight.name or "")))


def _weight(third: object) -> object:
    """NetworkX's edge views give a dict of attributes, or None for an edge without a weight."""
    return third.get("weight") if isinstance(third, Mapping) else third


def _of_edges(edges: Sequence[Sequence[Any]]) -> Network:
    if {len(edge) for edge in edges} not in ({2}, {3}):
        raise InputError("Give edges that are all (source, target) or all (source, target, weight).")
    ends, labels = numbered(end for edge in edges for end in edge[:2])
    if any(map(is_missing, labels)):
        raise InputError("An edge has None or NaN for an end. Drop those edges.")
    weights = _edge_weights([_weight(edge[2]) for edge in edges]) if len(edges[0]) == 3 else None
    return Network(ends[0::2], ends[1::2], labels, weights)
