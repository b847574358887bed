"""Random graphs and set systems, and the ways in which other libraries save them."""

import io
import json
from dataclasses import dataclass

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import scipy.sparse

SYLLABLES = [a + b for a in "bdfghklmnprstvz" for b in "aeiou"]


def random_labels(rng, count, prefix):
    style = rng.choice(["from 0", "from 1", "sparse", "prefixed", "words", "spaced"])
    if style in ("words", "spaced"):
        words = rng.sample([(a + b).title() for a in SYLLABLES for b in SYLLABLES], count)
        return [f"{word} {rng.choice(SYLLABLES).title()}" if style == "spaced" else word for word in words]
    numbers = rng.sample(range(10**4), count) if style == "sparse" else [i + (style == "from 1") for i in range(count)]
    return [f"{prefix}{i}" for i in numbers] if style == "prefixed" else numbers


def random_graph(rng, least=5):
    n = rng.randint(least, rng.choice([12, 40]))
    graph = nx.gnm_random_graph(n, rng.randint(n - 1, min(3 * n, n * (n - 1) // 3)), rng, directed=rng.random() < 0.3)
    if rng.random() < 0.5:
        draw = rng.choice([lambda: rng.randint(1, 9), lambda: rng.randint(1, 999) / 100])
        nx.set_edge_attributes(graph, {edge: draw() for edge in graph.edges}, "weight")
    return nx.relabel_nodes(graph, dict(enumerate(random_labels(rng, n, "v"))))


def random_sets(rng, least=4):
    items = random_labels(rng, rng.randint(6, rng.choice([12, 40])), "g")
    names = random_labels(rng, rng.randint(least, rng.choice([10, 30])), "S")
    sets = {name: rng.sample(items, rng.randint(1, 6)) for name in names}
    sets[names[-1]] = rng.sample(items, 6)
    return {name: sorted(members) for name, members in sets.items()} if rng.random() < 0.5 else sets


@dataclass
class Writer:
    save: object  # takes the data and a binary file
    numbered_from: int | None = None  # where it drops the labels
    keeps_lone_nodes: bool = True
    keeps_weights: bool = True
    takes_spaces: bool = True
    names_items: bool = True

    def __call__(self, data):
        file = io.BytesIO()
        self.save(data, file)
        return file.getvalue()


def text(make):
    return lambda data, file: file.write(make(data).encode())


def edges(graph, names=("source", "target", "weight")):
    frame = nx.to_pandas_edgelist(graph)
    return frame.set_axis(names[: frame.shape[1]], axis=1)


def edge_writer(save, **traits):
    return Writer(save, keeps_lone_nodes=False, **traits)


def as_json(convert):
    return text(lambda data: json.dumps(convert(data)))


def with_totals(frame):
    frame = frame.assign(Total=frame.sum(axis=1))
    return pd.concat([frame, frame.sum().to_frame("Total").T])


def node_xl(graph, file):
    book = openpyxl.Workbook()
    book.active.title = "Edges"
    book.active.append([None, None, "Visual Properties", None, "Other Columns"])
    book.active.append(["Vertex 1", "Vertex 2", "Color", "Width", "ID", "Edge Weight"])
    for number, (u, v, weight) in enumerate(graph.edges(data="weight", default=1), 3):
        book.active.append([u, v, None, 1.5, number, weight])
    vertices = book.create_sheet("Vertices")
    for row in ([None, "Visual Properties"], ["Vertex", "Color", "X", "Y"], *([v, None, 1.5, 2.5] for v in graph)):
        vertices.append(row)
    book.create_sheet("Overall Metrics").append(["Graph Metric", "Value"])
    book.save(file)


adjacency = nx.to_pandas_adjacency
GRAPHS = {
    "edges csv": edge_writer(lambda g, f: edges(g).to_csv(f, index=False)),
    "edges with index": edge_writer(lambda g, f: edges(g).to_csv(f)),
    "edges with unnamed columns": edge_writer(lambda g, f: edges(g, range(3)).to_csv(f)),
    "edges without header": edge_writer(lambda g, f: edges(g).to_csv(f, sep="\t", index=False, header=False)),
    "edges in German": edge_writer(lambda g, f: edges(g).to_csv(f, sep=";", decimal=",", index=False)),
    "edges as R's": edge_writer(
        lambda g, f: edges(g, ["V1", "V2", "V3"]).rename(lambda i: str(i + 1)).to_csv(f, quoting=2)
    ),
    "edges as R's table": edge_writer(
        lambda g, f: (
            edges(g, ["V1", "V2", "V3"]).rename(lambda i: str(i + 1)).to_csv(f, sep=" ", quoting=2, index_label=False)
        )
    ),
    "edges after a time": edge_writer(
        lambda g, f: (
            edges(g, ["a", "b", "weight"])
            .set_index(pd.date_range("2020", periods=g.size(), freq="7h"))
            .to_csv(f, header=False)
        )
    ),
    "edges markdown": edge_writer(text(lambda g: edges(g).astype(str).to_markdown(disable_numparse=True))),
    "edges parquet": edge_writer(lambda g, f: edges(g).to_parquet(f)),
    "edges json": edge_writer(text(lambda g: edges(g).to_json())),
    "edges records": edge_writer(text(lambda g: edges(g).to_json(orient="records", lines=g.size() % 2 == 0))),
    "edges xlsx": edge_writer(lambda g, f: edges(g).to_excel(f, startrow=1, startcol=1)),
    "NodeXL": Writer(node_xl),
    "edgelist": edge_writer(nx.write_edgelist, takes_spaces=False),
    "edgelist with commas": edge_writer(lambda g, f: nx.write_edgelist(g, f, delimiter=",")),
    "weighted edgelist": edge_writer(nx.write_weighted_edgelist, takes_spaces=False),
    "adjlist": Writer(nx.write_adjlist, keeps_weights=False, takes_spaces=False),
    "bare adjlist": Writer(text(lambda g: "\n".join(nx.generate_adjlist(g, ","))), keeps_weights=False),
    "multiline adjlist": Writer(nx.write_multiline_adjlist, takes_spaces=False),
    "graphml": Writer(nx.write_graphml),
    "gexf": Writer(nx.write_gexf),
    "gml": Writer(nx.write_gml),
    "pajek": Writer(nx.write_pajek),
    "dot": Writer(text(lambda g: nx.nx_pydot.to_pydot(g).to_string())),
    "node-link": Writer(as_json(lambda g: nx.node_link_data(g, edges="links"))),
    "adjacency json": Writer(as_json(nx.adjacency_data)),
    "cytoscape": Writer(as_json(nx.cytoscape_data)),
    "dict of lists": Writer(as_json(nx.to_dict_of_lists), keeps_weights=False),
    "matrix csv": Writer(lambda g, f: adjacency(g).to_csv(f)),
    "matrix without index": Writer(lambda g, f: adjacency(g).to_csv(f, index=False)),
    "matrix without header": Writer(lambda g, f: adjacency(g).to_csv(f, header=False)),
    "matrix with blanks": Writer(lambda g, f: adjacency(g, nonedge=np.nan).to_csv(f, sep=";", decimal=",")),
    "matrix with totals": Writer(lambda g, f: with_totals(adjacency(g)).to_csv(f, sep="\t")),
    "matrix printed": Writer(text(lambda g: adjacency(g).to_string()), takes_spaces=False),
    "matrix markdown": Writer(text(lambda g: adjacency(g).to_markdown())),
    "matrix of bool": Writer(lambda g, f: adjacency(g).astype(bool).to_csv(f), keeps_weights=False),
    "matrix xlsx": Writer(lambda g, f: adjacency(g, nonedge=np.nan).to_excel(f)),
    "matrix parquet": Writer(lambda g, f: adjacency(g).rename(columns=str).to_parquet(f, index=True)),
    "savetxt": Writer(lambda g, f: np.savetxt(f, nx.to_numpy_array(g)), 0),
    "savetxt csv": Writer(lambda g, f: np.savetxt(f, nx.to_numpy_array(g), "%g", ","), 0),
    "matrix json": Writer(as_json(lambda g: nx.to_numpy_array(g).tolist()), 0),
    "npy": Writer(lambda g, f: np.save(f, nx.to_numpy_array(g)), 0),
    "npz": Writer(lambda g, f: scipy.sparse.save_npz(f, nx.to_scipy_sparse_array(g)), 0),
    "mat": Writer(lambda g, f: scipy.io.savemat(f, {"A": nx.to_numpy_array(g)}, do_compression=True), 1),
    "sparse mat": Writer(lambda g, f: scipy.io.savemat(f, {"Problem": {"A": nx.to_scipy_sparse_array(g), "id": 1}}), 1),
    "mtx": Writer(lambda g, f: scipy.io.mmwrite(f, nx.to_scipy_sparse_array(g)), 1),
}


def long(sets, names=("set", "item")):
    return pd.DataFrame([(name, item) for name, members in sets.items() for item in members], columns=names)


def incidence(sets):
    return (
        pd.crosstab(*(long(sets)[name] for name in ("set", "item")))
        .loc[list(sets)]
        .rename_axis(index=None, columns=None)
    )


def wide(sets):
    return pd.DataFrame(list(sets.values()), list(sets), dtype=object)


def in_cells(sets, join):
    return pd.DataFrame({"name": list(sets), "members": [join(members) for members in sets.values()]})


def lines(make):
    return text(lambda sets: "".join(make(name, list(map(str, members))) + "\n" for name, members in sets.items()))


SET_SYSTEMS = {
    "long": Writer(lambda s, f: long(s).to_csv(f, index=False)),
    "long with index": Writer(lambda s, f: long(s, ["site", "zone"]).to_csv(f)),
    "long parquet": Writer(lambda s, f: long(s).to_parquet(f)),
    "crosstab": Writer(lambda s, f: pd.crosstab(long(s)["set"], long(s)["item"]).to_csv(f)),
    "crosstab with margins": Writer(
        lambda s, f: pd.crosstab(long(s)["set"], long(s)["item"], margins=True).to_excel(f)
    ),
    "pivot": Writer(lambda s, f: long(s).assign(on=1).pivot(index="set", columns="item").to_csv(f)),
    "ticks": Writer(lambda s, f: incidence(s).map(lambda bit: "x" * bit).to_csv(f, sep=";")),
    "weighted": Writer(lambda s, f: (incidence(s) * np.arange(2, len(s) + 2)[:, None]).to_csv(f)),
    "totals": Writer(lambda s, f: with_totals(incidence(s)).to_csv(f)),
    "matrix without index": Writer(lambda s, f: incidence(s).to_csv(f, index=False), 0),
    "savetxt": Writer(lambda s, f: np.savetxt(f, incidence(s), "%d"), 0, names_items=False),
    "npy": Writer(lambda s, f: np.save(f, incidence(s).to_numpy(bool)), 0, names_items=False),
    "mat": Writer(lambda s, f: scipy.io.savemat(f, {"M": incidence(s).to_numpy()}), 1, names_items=False),
    "wide": Writer(lambda s, f: wide(s).to_csv(f)),
    "wide without names": Writer(lambda s, f: wide(s).to_csv(f, index=False, header=False), 1),
    "lists in cells": Writer(lambda s, f: in_cells(s, list).to_csv(f)),
    "joined in cells": Writer(
        lambda s, f: in_cells(s, lambda members: "; ".join(map(str, members))).to_excel(f, index=False)
    ),
    "lists in parquet": Writer(lambda s, f: in_cells(s, list).to_parquet(f)),
    "json": Writer(as_json(dict)),
    "json lists": Writer(as_json(lambda s: list(s.values())), 1),
    "lines": Writer(lines(lambda name, members: " ".join(members)), 1, takes_spaces=False),
    "named lines": Writer(lines(lambda name, members: f"{name}: {', '.join(members)}")),
    "gmt": Writer(lines(lambda name, members: "\t".join([str(name), "na", *members]))),
}
