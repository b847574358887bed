"""Every format of text by name: its reader, and how a file shows that it is in that format."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from gpusub._errors import one_of
from gpusub.formats.document import Document
from gpusub.formats.evidence import Evidence, Proposal
from gpusub.formats.graphs import (
    adjacency_list,
    counted,
    dimacs,
    dot,
    gdf,
    gexf,
    gml,
    graphml,
    ioh,
    konect,
    matrix_market,
    metis,
    pace,
    pajek,
    sif,
    ucinet,
)
from gpusub.formats.options import Options
from gpusub.formats.records.table_file import TABLE_FORMATS
from gpusub.formats.sets import bmcp, gmt, or_library, row_evidence, rows
from gpusub.formats.sets import counted as counted_sets
from gpusub.formats.tables import matrix, pair_evidence, pairs
from gpusub.formats.text import Text

READERS: dict[str, Callable[[Text, Options], Document]] = {
    "adjacency": matrix.read_adjacency,
    "adjlist": adjacency_list.read,
    "bmcp": bmcp.read,
    "costed-sets": counted_sets.read_costed_sets,
    "dimacs": dimacs.read,
    "dl": ucinet.read,
    "dot": dot.read,
    "edges": pairs.read_edges,
    "gdf": gdf.read,
    "gexf": gexf.read,
    "gml": gml.read,
    "gmt": gmt.read,
    "graphml": graphml.read,
    "gset": counted.read,
    "hmetis": counted_sets.read_hmetis,
    "incidence": matrix.read_incidence,
    "ioh": ioh.read,
    "konect": konect.read,
    "matrix": matrix.read,
    "membership": pairs.read_memberships,
    "metis": metis.read,
    "mtx": matrix_market.read,
    "named-sets": rows.read_named_sets,
    "pace": pace.read,
    "pajek": pajek.read,
    "rail": or_library.read_rail,
    "scp": or_library.read_scp,
    "sets": rows.read_sets,
    "sif": sif.read,
}
# What can be the content of a sheet, of Parquet or of JSON. Only these have a header to give or to deny.
TABLES = ("adjacency", "adjlist", "edges", "incidence", "matrix", "membership", "named-sets", "sets")
CONTAINERS = ("json", "mat", "npy", "npz", "parquet", "xlsx")
FORMATS = tuple(sorted({*READERS, *CONTAINERS, *TABLE_FORMATS, "features"}))
_OTHER_NAMES = dict.fromkeys(("csv", "tsv", "edgelist", "snap"), "edges") | {
    "matrix-market": "mtx",
    "ucinet": "dl",
    "gv": "dot",
    "node-link": "json",
    "svmlight": "libsvm",
    "glove": "word2vec",
}

# A file that has one of these signatures is in that format, and is damaged if it then breaks it.
SIGNATURES: dict[str, Callable[[Text], bool]] = {
    "graphml": graphml.declares,
    "gexf": gexf.declares,
    "dot": dot.declares,
    "pajek": pajek.declares,
    "konect": konect.declares,
    "pace": pace.declares,
    "dimacs": dimacs.declares,
    "gml": gml.declares,
    "mtx": matrix_market.declares,
    "bmcp": bmcp.declares,
    "gdf": gdf.declares,
    "dl": ucinet.declares,
    "adjlist": adjacency_list.declares,
    "gmt": gmt.declares,
    "sif": sif.declares,
}
_FIRST_LINES = {
    "mtx": matrix_market.has_size_line,
    "ioh": ioh.has_direction_line,
    "rail": or_library.resembles_rail,
    "scp": or_library.resembles_scp,
}
BY_SHAPE: tuple[Callable[[Text, Options], Iterator[Proposal]], ...] = (
    matrix.proposals,
    adjacency_list.proposals,
    sif.proposals,
    pair_evidence.proposals,
    row_evidence.proposals,
)


def by_counts(text: Text, options: Options) -> Iterator[Proposal]:
    yield (hmetis := counted_sets.proposal(text, options))
    if hmetis.evidence:
        return
    for name, fits in _FIRST_LINES.items():
        yield Proposal(name, Evidence.COUNTED if fits(text) else Evidence.NONE, partial(READERS[name], text, options))
    yield Proposal("metis", metis.evidence(text), partial(metis.read, text, options))
    yield from counted.proposals(text, options)


def checked_format(name: object) -> str:
    return one_of(_OTHER_NAMES.get(str(name).lower(), str(name).lower()), FORMATS, "format")
