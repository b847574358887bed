"""The paper's six graphs, from Network Repository (Rossi and Ahmed, 2015), downloaded once."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from gpusub._cache import cache_folder
from gpusub._errors import InputError
from gpusub.formats.document import Document
from gpusub.formats.options import Options
from gpusub.formats.reading import read_document
from gpusub.formats.source import File
from gpusub.inputs.network import Network

# Nodes, and edges after loops and repeats are merged. The publisher gives no checksums, so these stand in.
PAPER_GRAPHS = {
    "ca-CSphd": (1882, 1740),
    "ca-GrQc": (4158, 13422),
    "ca-Erdos992": (6100, 7515),
    "ca-HepPh": (11204, 117619),
    "ca-AstroPh": (17903, 196972),
    "ca-CondMat": (21363, 91286),
}
_PUBLISHER = "https://nrvis.com/download/data/ca/"


def _url(name: str) -> str:
    return f"{os.environ.get('GPUSUB_MIRROR', _PUBLISHER).rstrip('/')}/{name}.zip"


def _counts(document: Document) -> tuple[int, int]:
    graph = document.content
    return (graph.n, len(graph.simple_edges(False)[0])) if isinstance(graph, Network) else (0, 0)


@dataclass(frozen=True)
class PaperGraph(os.PathLike[str]):
    """A file that should hold one of the graphs. It is checked when it is read."""

    name: str
    path: Path
    cure: str

    def __fspath__(self) -> str:
        return str(self.path)

    def document(self, format: str | None, options: Options) -> Document:
        """Only after a fault is it read again, with no flags, to tell whether they or the file are the cause."""
        try:
            document = read_document(self.path, format, options)
        except InputError:
            self.check()
            raise
        if _counts(document) != PAPER_GRAPHS[self.name]:
            self.check()
        return document

    def check(self) -> None:
        try:
            found = _counts(read_document(self.path, None, Options()))
        except InputError as error:
            raise InputError(f"The file for {self.name} is unreadable. {error} {self.cure}") from None
        if found != (wanted := PAPER_GRAPHS[self.name]):
            raise InputError(
                f"The file for {self.name} has {found[0]:,} nodes and {found[1]:,} edges, not the paper's "
                f"{wanted[0]:,} and {wanted[1]:,}. {self.cure}"
            )


def _download(name: str, cache: Path, cure: str) -> Path:
    import pooch

    def checked_download(url: str, scratch: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=30)(url, scratch, None)
        PaperGraph(name, Path(scratch), cure).check()  # before Pooch moves it into the cache

    level = pooch.get_logger().level
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(_url(name), None, f"{name}.zip", cache, downloader=checked_download))
    except OSError as error:  # which the errors of requests are too
        raise InputError(f"{name} could not be downloaded ({type(error).__name__}). {cure}") from None
    finally:
        pooch.get_logger().setLevel(level)


def paper_graph(name: str, folder: Path | None = None) -> PaperGraph:
    """The file in `folder`, or else in the cache."""
    place = folder or cache_folder()
    cure = f"Fetch {_url(name)} and put it, or the {name}.mtx in it, into {place}."
    for pattern in ("{}.mtx", "{}.zip", "paper/{}.mtx", "{0}/{0}.mtx"):
        if (path := place / pattern.format(name)).is_file():
            return PaperGraph(name, path, cure)
    if folder:
        raise InputError(f"{folder} does not hold {name}. {cure}")
    return PaperGraph(name, _download(name, place, cure), cure)


def resolved(file: File) -> File:
    """The name of one of the paper's graphs stands for its file, unless a file of that name is at hand."""
    return paper_graph(file) if isinstance(file, str) and file in PAPER_GRAPHS and not os.path.isfile(file) else file
