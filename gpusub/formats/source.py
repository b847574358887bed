"""Gets the bytes of a file, from inside any compression or archive, within the limit on unpacked size."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO

from gpusub._errors import InputError, a_few
from gpusub._patterns import regex
from gpusub.formats.options import Limits, OverLimit
from gpusub.model.memory import refusing_without_room

_FREE_BYTES, _MOST_RATIO, _MOST_BYTES, _MOST_LAYERS = 2**27, 200, 2**35, 4
_NOT_DATA = regex(
    r"(^|/)(__macosx/|\.[^./]|(read_?me|licen[cs]e|copying|citation|changelog|thumbs\.db)[^/]*$|(meta|ent|rel)\.)"
    r"|\.(html?|md|pdf|png|jpe?g|bib|rst|docx?|json)$"
)
_EXTRAS = regex(r"node|label|coord|types|name|feat|communit|info|descr|_b\.mtx")


_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0": "mat",
    b"MATLAB 7.3": "mat",
    b"PAR1\x15": "parquet",
    b"SQLite format 3.{53}GP(KG|1)": "gpkg",
}
_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")

File = str | os.PathLike[str] | IO[str] | IO[bytes]


@dataclass
class Source:
    data: bytes
    name: str  # of the innermost file, in lower case
    layers: list[str]
    kind: str | None = None  # the format of a file that is no text
    check_unpacked: Callable[[int], None] = field(init=False)  # for the formats that pack their content themselves
    parts: dict[str, bytes] = field(default_factory=dict)  # the files that a shapefile consists of

    def check_can_pick(self, sheet: str | None) -> None:
        if sheet is not None and self.kind not in ("xlsx", "mat", "npz", "gpkg", "shapefile"):
            raise InputError("It has no sheets or variables to pick from. Leave out --sheet.")


def source_name(file: File) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    return str(getattr(file, "name", "the input"))


@contextmanager
def about(file: File) -> Iterator[None]:
    """Puts the file's name before a mistake."""
    try:
        with refusing_without_room("Reading it"):
            yield
    except InputError as error:
        raise InputError(f"{source_name(file)}: {error}") from None


def _raw_bytes(file: File) -> bytes:
    if isinstance(file, str) and file == "-":
        file = sys.stdin.buffer
    if hasattr(file, "read"):
        data = file.read()
        return data.encode() if isinstance(data, str) else data
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"Give a path or an open file, not a {type(file).__name__}.")
    try:
        return Path(file).expanduser().read_bytes()
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path and the working folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"It cannot be read ({error}). Give a file that you may read.") from None


class _Unpacker:
    def __init__(self, packed_size: int, limits: Limits) -> None:
        self.packed_size, self.limits = packed_size, limits

    def check(self, size: int, share_consumed: float = 1.0) -> None:
        by_ratio = min(max(_FREE_BYTES, _MOST_RATIO * self.packed_size * share_consumed), _MOST_BYTES)
        if size > (limit := self.limits.max_bytes or int(by_ratio)):
            raise OverLimit(
                f"It unpacks to more than the limit of {limit:,} bytes. If that is right, raise the limit with "
                "--max-bytes, or limits=gpusub.Limits(max_bytes=...)."
            )

    def drain(self, stream: IO[bytes] | io.BufferedIOBase, packed: io.BytesIO, packed_size: int) -> bytes:
        unpacked, start = io.BytesIO(), packed.tell()
        while block := stream.read(2**20):
            unpacked.write(block)
            self.check(unpacked.tell(), (packed.tell() - start) / packed_size)
        return unpacked.getvalue()

    def peel(self, source: Source) -> Source | None:
        data, packed = source.data, io.BytesIO(source.data)
        for magic, module in ((rb"\x1f\x8b", "gzip"), (rb"BZh[1-9](1AY&SY|\x17rE8P)", "bz2"), (rb"\xfd7zXZ\0", "lzma")):
            if re.match(magic, data):
                name = re.sub(r"\.(gz|bz2|xz)$", "", source.name)
                layer = {"bz2": "bzip2", "lzma": "xz"}.get(module, module)
                return Source(self.drain(__import__(module).open(packed), packed, len(data)), name, [layer])
        if data[:4] in (b"PK\3\4", b"PK\5\6"):
            return self._from_zip(source, packed)
        if data[257:262] == b"ustar" and b"\0" in data[:257]:
            import tarfile

            with tarfile.open(fileobj=packed, mode="r:") as archive:
                members = {member.name: member for member in archive if member.isfile()}
                name = _data_member(list(members))
                self.check(members[name].size)
                return Source(archive.extractfile(members[name]).read(), name, [f"tar ({name})"])  # type: ignore[union-attr]
        return None

    def _from_zip(self, source: Source, packed: io.BytesIO) -> Source | None:
        import zipfile

        with zipfile.ZipFile(packed) as archive:
            sizes = {info.filename: info.file_size for info in archive.infolist() if not info.is_dir()}
            if "xl/workbook.xml" in sizes or (sizes and all(name.endswith(".npy") for name in sizes)):
                self.check(sum(sizes.values()))
                source.kind = "xlsx" if "xl/workbook.xml" in sizes else "npz"
                return None
            if any(name.lower().endswith(".shp") for name in sizes):
                names = [
                    name for name in sizes if name.lower().endswith(_SHAPEFILE) and not _NOT_DATA.search(name.lower())
                ]
                self.check(sum(sizes[name] for name in names))
                source.parts = {re.split(r"[/\\:]", name)[-1]: archive.read(name) for name in names}
                return None
            if sizes.keys() & {"content.xml", "word/document.xml"}:
                raise InputError(
                    "It is a document of an office program. Save its table as CSV or as an Excel workbook."
                )
            name = _data_member(list(sizes))
            self.check(sizes[name])
            return Source(self.drain(archive.open(name), packed, len(source.data)), name, [f"zip ({name})"])


def _data_member(names: list[str]) -> str:
    candidates = [name for name in names if not _NOT_DATA.search(name.lower())]
    candidates = candidates or [
        name for name in names if not _NOT_DATA.search(re.sub(r"\.(json|md)$", "", name.lower()))
    ]
    without_extras = [name for name in candidates if not _EXTRAS.search(PurePosixPath(name.lower()).name)]
    for group in (candidates, without_extras):
        if len(group) == 1:
            return group[0]
    found = f"several files that could be the data ({a_few(candidates)})" if candidates else "no data file"
    raise InputError(f"The archive holds {found}. Unpack it and name the file that you mean.")


def _shapefile_parts(file: File | None) -> dict[str, bytes]:
    if not isinstance(file, str | os.PathLike) or not (path := Path(file).expanduser()).is_file():
        raise InputError("It is one part of a shapefile. Give the path of its .shp file, or a zip of all its parts.")
    beside = (path.with_suffix(spelled) for ending in _SHAPEFILE for spelled in (ending, ending.upper()))
    return {one.stem + one.suffix.lower(): _raw_bytes(one) for one in beside if one.is_file()}


def read_source(file: File, limits: Limits) -> Source:
    source = Source(_raw_bytes(file), source_name(file).lower(), [])
    unpacker = _Unpacker(len(source.data), limits)
    while len(source.layers) <= _MOST_LAYERS:
        try:
            inner = unpacker.peel(source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each decompressor has exceptions of its own
            raise InputError(f"It is damaged or cut short ({error}). Download or pack it again.") from None
        if inner is None:
            if source.data.startswith(b"\0\0\x27\x0a"):
                source.parts = _shapefile_parts(file if not source.layers else None)
            kinds = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, source.data[:80], re.S))
            source.kind = "shapefile" if source.parts else next(kinds, source.kind)
            source.check_unpacked = unpacker.check
            return source
        source = Source(inner.data, inner.name.lower(), source.layers + inner.layers)
    raise InputError(f"It is packed more than {_MOST_LAYERS} layers deep. Unpack it first.")
