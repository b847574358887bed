"""Digests of all that a user's function can be seen to depend on: its code, and what that code names.

The user's own code is followed into its closure, its globals and the attributes that it names. A library's function
counts by its name, and a library's object by all that its pickle would hold.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import inspect
import itertools
import re
import site
import sys
import sysconfig
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gpusub.backends.cuda.arrays import on_host

Fingerprint: TypeAlias = dict[str, str | None]  # a digest for each named part; None for one that cannot be checked
_PERHAPS_UNUSED = " (perhaps unused)"  # ends the name of a part that the function holds, but that no code names
_RAW_STATE = "raw state"  # of a library's object; it may hold addresses, times or an unused random generator

_PLAIN = {type(None), type(...), bool, float, complex, str, bytes, range, slice}
_CONTAINERS = {list, tuple, set, frozenset, dict}
_SPELT_OUT = _PLAIN | _CONTAINERS | {int}
_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_NEVER_THE_USERS = {"gpusub", "numpy", "scipy", "pandas", "numba"}
_WRAPPED = ("py_func", "__wrapped__", "fget", "__func__")  # by Numba, by functools, or in a class
_REACHING_OUTSIDE = {"open", "eval", "exec", "globals", "environ", "getenv", "subprocess", "memmap", "loadtxt", "load"}
_REACHING_OUTSIDE |= {"fromfile", "genfromtxt", "read_text", "read_bytes", "read_csv", "read_parquet", "urlopen"}
_DEEPEST_NAME, _MOST_VISITS = 8, 10**6


class Parts(dict[str, object]):
    """Stands in for an object, and gives its parts their names."""


class _Place(NamedTuple):
    name: str = ""
    is_closed: bool = False  # then all within it shares one digest

    def of(self, part: str) -> _Place:
        name = f"{self.name}.{part}".strip(".")
        return self if self.is_closed else _Place(name, name.count(".") >= _DEEPEST_NAME)


def _package_of(thing: object) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return str(name).partition(".")[0]


@cache
def _is_installed(package: str, file: str) -> bool:
    """Also in a folder on PYTHONPATH, as on many clusters."""
    if file.startswith(_LIBRARY_FOLDERS):
        return True
    folder = Path(file).parents[Path(file).stem == "__init__" and Path(file).is_absolute()]
    records = (record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD"))
    return any(re.search(rf"^{re.escape(package)}[/.]", record, re.M) for record in records)


def _within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        yield from _within(constant) if isinstance(constant, CodeType) else ()


def _steps(code: CodeType) -> list[tuple[str, object]]:
    """Unlike the code's bytes, they do not change with its docstring."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = np.array([step.offset for step in steps])
    return [(s.opname, offsets.searchsorted(s.argval) if s.opcode in dis.hasjrel else s.argval) for s in steps]


def _attributes(thing: object) -> dict[str, object]:
    slots = [name for name, one in inspect.getmembers_static(type(thing)) if isinstance(one, MemberDescriptorType)]
    return {name: getattr(thing, name, None) for name in slots} | getattr(thing, "__dict__", {})


def _is_pythons_own(name: str, member: object) -> bool:
    return name.startswith(("__", "_abc_")) or (inspect.isdatadescriptor(member) and not isinstance(member, property))


def _without_caches(kind: type, state: Mapping[str, object]) -> dict[str, object]:
    return {
        name: one
        for name, one in state.items()
        if not (name.endswith("cache__") or isinstance(inspect.getattr_static(kind, name, None), cached_property))
    }


def _pickled_parts(thing: object) -> Parts:
    reduced: str | tuple[Any, ...] = copyreg.dispatch_table.get(type(thing), lambda one: one.__reduce_ex__(4))(thing)
    if isinstance(reduced, str):
        return Parts(name=reduced)
    _, arguments, state, items, pairs, *_ = [*reduced, None, None, None]
    parts = Parts({"its contents": [type(thing).__name__, arguments, list(items or ()), dict(pairs or ())]})
    if isinstance(state, dict) and all(isinstance(name, str) for name in state):
        for name, one in _without_caches(type(thing), state).items():
            is_data = not name.startswith("_") or isinstance(one, dict | list | np.ndarray)
            parts[name if is_data else f"{name} ({_RAW_STATE})"] = one
    elif state is not None:
        parts[_RAW_STATE] = state
    if isinstance(thing, np.random.RandomState | np.random.Generator):
        return Parts({_RAW_STATE: parts})
    return parts


def _as_data(thing: Any) -> object:  # noqa: ANN401 (any library's object)
    """Arrays, tables and sparse matrices count by their numbers, not by their private layout."""
    if hasattr(kind := type(thing), "tocoo"):
        (entries := thing.tocoo(copy=True)).sum_duplicates()
        return [entries.shape, entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data]
    if hasattr(kind, "__array__") or hasattr(kind, "__cuda_array_interface__"):
        labels = [list(axis) for axis in getattr(thing, "axes", [getattr(thing, "columns", ())])]
        return [np.asarray(on_host(thing)), labels, np.asarray(getattr(thing, "_mask", False))]
    return _pickled_parts(thing)


class _Walk:
    def __init__(self, stand_in: Callable[[object], object]) -> None:
        self._stand_in, self._digests = stand_in, defaultdict[str, Any](hashlib.sha256)
        self._unsure, self._names, self._own_package, self._mark = set[str](), {"__call__"}, "", ""
        self._waiting, self._seen = deque[tuple[_Place, object]](), dict[int, tuple[_Place, object]]()
        self._unnamed: list[tuple[_Place, dict[str, object], bool]] = []  # attributes, and whether of a module

    def fingerprint(self, root: object) -> Fingerprint:
        self._waiting.append((_Place(), root))
        visits = itertools.count()
        for self._mark in ("", _PERHAPS_UNUSED):
            while self._waiting or self._follow_attributes():
                place, thing = self._waiting.popleft()
                try:
                    if next(visits) > _MOST_VISITS:  # some objects make new ones without end
                        raise RecursionError
                    self._visit(place, thing)
                except Exception:  # whatever an object raises when it is looked into
                    self._unsure.add(place.name + self._mark)
        return {name: digest.hexdigest() for name, digest in self._digests.items()} | dict.fromkeys(self._unsure)

    def _follow_attributes(self) -> bool:
        """First those that code names. A library may use an object's others, so they come last."""
        for place, attributes, of_a_module in self._unnamed:
            wanted = attributes.keys() if self._mark and not of_a_module else attributes.keys() & self._names
            self._follow(place, {name: attributes.pop(name) for name in sorted(wanted)})
        return bool(self._waiting)

    def _follow(self, place: _Place, parts: Mapping[str, object]) -> None:
        self._waiting += [(place.of(name), part) for name, part in parts.items()]

    def _note(self, place: _Place, fact: str | np.ndarray) -> None:
        content = f"{fact}|".encode("utf-8", "backslashreplace") if isinstance(fact, str) else fact.data
        self._digests[place.name + self._mark].update(content)

    def _is_the_users(self, thing: object) -> bool:
        """Code that is not installed is, and so is the package of the first code that is met."""
        package = _package_of(thing)
        file = getattr(sys.modules.get(package), "__file__", None)
        is_loose = not _is_installed(package, file) if file else package not in sys.stdlib_module_names
        if package in _NEVER_THE_USERS or (package in sys.stdlib_module_names and not is_loose):
            return False
        self._own_package = self._own_package or package
        return is_loose or package == self._own_package

    def _spelt(self, place: _Place, thing: Any) -> str:  # noqa: ANN401 (anything that a function holds)
        """Plain data in full. What else it holds is left to be visited."""
        if isinstance(thing, np.generic) and isinstance(thing := thing.item(), np.generic):
            return str(thing)  # a long double
        if (kind := type(thing)) is int or kind in _PLAIN:
            return hex(thing) if kind is int else repr(thing)  # a long int has no repr
        if kind not in _CONTAINERS:
            self._waiting.append((place._replace(is_closed=True), thing))
            return "?"
        waiting = len(self._waiting)
        words = [self._spelt(place, one) for one in (thing.items() if kind is dict else thing)]
        if kind in (set, frozenset) and len(self._waiting) > waiting:
            self._unsure.add(place.name + self._mark)  # objects in a set have no order that another process shares
        return f"{kind.__name__}({','.join(words if kind in (list, tuple) else sorted(words))})"

    def _visit(self, place: _Place, thing: object) -> None:
        if type(thing) in _SPELT_OUT or isinstance(thing, np.generic):
            return self._note(place, self._spelt(place, thing))
        if type(thing) is np.ndarray:
            self._note(place, f"{thing.dtype.str}{thing.shape}")
            if thing.dtype.hasobject:
                return self._visit(place, thing.tolist())
            return self._note(place, np.ascontiguousarray(thing).reshape(-1).view(np.uint8))
        if id(thing) in self._seen:
            return self._note(place, f"as {self._seen[id(thing)][0].name}")
        self._seen[id(thing)] = place, thing  # which also keeps its id from being used again
        if isinstance(thing, Parts):
            self._follow(place, thing)
        elif isinstance(thing, FunctionType):
            self._visit_function(place, thing)
        elif isinstance(thing, ModuleType | type):
            self._visit_namespace(place, thing)
        elif (other := self._stand_in(thing)) is not thing:
            self._visit(place, other)
        else:
            self._visit_object(place, thing)

    def _visit_function(self, place: _Place, function: FunctionType) -> None:
        parts: dict[str, object] = {}
        if self._is_the_users(function):
            steps = [step for code in _within(function.__code__) for step in _steps(code)]
            self._names |= (names := {word for _, word in steps if isinstance(word, str)})  # for getattr too
            self._unsure |= {place.of(f"{name}(...)").name + self._mark for name in names & _REACHING_OUTSIDE}
            used = {str(word) for name, word in steps if name == "LOAD_GLOBAL"} & function.__globals__.keys()
            imported = {str(word) for name, word in steps if name == "IMPORT_NAME"} & sys.modules.keys()
            parts[f"code for {sys.implementation.cache_tag}"] = function.__code__
            parts["default arguments"] = [function.__defaults__, function.__kwdefaults__]
            parts |= {name: function.__globals__[name] for name in sorted(used)}
            parts |= {name: sys.modules[name] for name in sorted(imported) if self._is_the_users(sys.modules[name])}
            self._unnamed.append((place, dict(vars(function)), True))
        else:
            self._note(place, function.__qualname__)
            parts |= {"wrapped": vars(function)["__wrapped__"]} if "__wrapped__" in vars(function) else {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is not yet assigned
                parts[name] = cell.cell_contents
        self._follow(place, parts)

    def _visit_namespace(self, place: _Place, space: ModuleType | type) -> None:
        if not self._is_the_users(space):
            return self._note(place, space.__name__)
        holders = filter(self._is_the_users, space.__mro__[::-1]) if isinstance(space, type) else [space]
        members: dict[str, object] = {}
        for holder in holders:
            for name, one in vars(holder).items():
                if isinstance(one, FunctionType) and name in members:  # which super() reaches
                    members[name] = [members[name], one]
                elif isinstance(one, FunctionType) or not _is_pythons_own(name, one):
                    members[name] = one
        self._unnamed.append((place, members, isinstance(space, ModuleType)))

    def _visit_object(self, place: _Place, thing: object) -> None:
        kind = type(thing)
        if isinstance(thing, CodeType):
            self._visit(place, [thing.co_varnames[: thing.co_argcount], *_steps(thing)])
        elif isinstance(thing, MethodType):
            self._follow(place, {"method": thing.__func__, "self": thing.__self__})
        elif isinstance(thing, partial):
            arguments = {f"args[{index}]": one for index, one in enumerate(thing.args)}
            self._follow(place, {"the function": thing.func} | arguments | thing.keywords)
        elif isinstance(thing, cached_property):
            self._visit(place, thing.func)
        elif self._is_the_users(kind) and kind.__new__ is object.__new__:
            self._follow(place, {"class": kind})
            self._unnamed.append((place, _without_caches(kind, _attributes(thing)), False))
        elif wrapped := [name for name in _WRAPPED if inspect.getattr_static(thing, name, None) is not None]:
            self._visit(place, getattr(thing, wrapped[0]))
        else:
            self._visit(place, _as_data(thing))


def fingerprint(root: object, stand_in: Callable[[object], object]) -> Fingerprint:
    """`stand_in` returns what counts in an object's place, or else the object."""
    return _Walk(stand_in).fingerprint(root)


def give_up_what_moved(known: Mapping[str, Fingerprint], now: Mapping[str, Fingerprint]) -> bool:
    """What calls change, such as a counter, a cache or a random generator. Returns whether there was any."""
    found = False
    for key, after in now.items():
        before = known[key]
        moved = [part for part in before | after if before.get(part, "") not in (None, after.get(part))]
        before.update(dict.fromkeys(moved))
        found |= bool(moved)
    return found


def _shows_a_change(part: str) -> bool:
    """Whether another digest for it is more than a doubt."""
    return not part.endswith(_PERHAPS_UNUSED) and _RAW_STATE not in part


def compared(stored: Fingerprint, now: Fingerprint, lack_is_a_change: bool = False) -> tuple[list[str], list[str]]:
    """The parts that have surely changed, and those that may have. One side may lack a part, as another Python does."""
    changed, doubtful, lacking = list[str](), list[str](), "" if lack_is_a_change else None
    for part in stored | now:
        if (old := stored.get(part, lacking)) != (new := now.get(part, lacking)) or old is None:
            is_sure = old is not None and new is not None and _shows_a_change(part)
            (changed if is_sure else doubtful).append(part or "data")
    return changed, doubtful
