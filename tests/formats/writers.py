"""Writes a graph on the nodes 1 to n, or a set system, in every format. Edges are pairs (u, v) with u < v."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import networkx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse


def _lines(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def _adjacency(n, edges):
    return scipy.sparse.coo_array((np.ones(len(edges), int), (np.array(edges) - 1).T), shape=(n, n))


def _neighbours(n, edges):
    return [[u + v - node for u, v in edges if node in (u, v)] for node in range(1, n + 1)]


def _by_networkx(write):
    def writer(n, edges):
        graph = networkx.empty_graph(range(1, n + 1))
        graph.add_edges_from(edges)
        return saved(lambda file: write(graph, file)).decode()

    return writer


GRAPHS = {
    "mtx": lambda n, edges: saved(lambda file: scipy.io.mmwrite(file, _adjacency(n, edges))).decode(),
    "konect": lambda n, edges: f"% sym unweighted\n% {len(edges)} {n} {n}\n" + _lines(edges),
    "metis": lambda n, edges: f"{n} {len(edges)}\n" + _lines(_neighbours(n, edges)),
    "dimacs": lambda n, edges: f"p edge {n} {len(edges)}\n" + _lines(("e", *edge) for edge in edges),
    "pace": lambda n, edges: f"p ds {n} {len(edges)}\n" + _lines(edges),
    "gset": lambda n, edges: f"{n} {len(edges)}\n" + _lines((*edge, 1) for edge in edges),
    "pajek": _by_networkx(networkx.write_pajek),
    "graphml": _by_networkx(networkx.write_graphml),
    "gml": _by_networkx(networkx.write_gml),
    "gexf": _by_networkx(networkx.write_gexf),
    "npz": lambda n, edges: saved(lambda file: scipy.sparse.save_npz(file, _adjacency(n, edges))),
    # These do not declare their nodes.
    "ioh": lambda n, edges: "0\n" + _lines(edges),
    "edges": lambda n, edges: _lines(edges),
    "tsv": lambda n, edges: _lines([("from", "to"), *edges], "\t"),
    "csv": lambda n, edges: _lines([("Source", "Target", "Type"), *((*edge, "Undirected") for edge in edges)], ","),
    "xlsx": lambda n, edges: saved(pd.DataFrame(edges, columns=["source", "target"]).to_excel),
}


def _columns(sets):
    return [[v for v, items in enumerate(sets, 1) if item in items] for item in range(1, max(map(max, sets)) + 1)]


SET_SYSTEMS = {
    "sets": _lines,
    "membership": lambda sets: _lines([("set", "item"), *((v, i) for v, row in enumerate(sets, 1) for i in row)], ","),
    "pace": lambda sets: f"p hs {len(sets)} {len(_columns(sets))}\n" + _lines(_columns(sets)),
    "rail": lambda sets: f"{len(_columns(sets))} {len(sets)}\n" + _lines((1, len(row), *row) for row in sets),
    "scp": lambda sets: (
        f"{len(_columns(sets))} {len(sets)}\n"
        + _lines([[1] * len(sets), *(line for column in _columns(sets) for line in ([len(column)], column))])
    ),
}


def _zip(data):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("readme.html", "<p>About</p>")
            archive.writestr("folder/graph", data)

    return saved(save)


def _tar(data):
    def save(file):
        with tarfile.open(fileobj=file, mode="w:gz") as archive:
            for name, content in (("folder/README", b"About"), ("folder/graph", data)):
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))

    return saved(save)


PACKINGS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zip": _zip, "tar": _tar}
