"""The kernels' structs, filled by name. Their fields are read from the headers, so there is one definition of each."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from gpusub._types import Array
from gpusub.model.cascade import Pool, logarithms
from gpusub.model.chance import Chance
from gpusub.model.concave import SHAPES, Concave
from gpusub.model.fixed_point import FLOAT_POWERS, CostScale
from gpusub.model.levels import DenseLevels, Levels, PairLevels
from gpusub.model.mutation import Mutation
from gpusub.model.ragged import starts_from
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import SetSystemProblem
from gpusub.model.similarity import METRICS

_PACKAGE = Path(__file__).parents[1]
_SCALARS: dict[str, type] = {"i32": np.int32, "u32": np.uint32, "i64": np.int64, "u64": np.uint64, "u8": np.bool_}
_SCALARS |= {"u16": np.uint16, "double": np.float64, "float": np.float32}
SET_ARRAYS = ("row_start", "row_items", "column_start", "column_elements", "weights", "linear", "alone")
_NO_TARGET = 2**62
_HOST_STRUCTS: WeakKeyDictionary[SetSystem, Struct] = WeakKeyDictionary()


def kernels_folder() -> Path:
    """In a wheel the sources lie inside the package; in a checkout, beside it."""
    shipped = _PACKAGE / "_sources"
    return shipped if (shipped / "cuda" / "kernels.cu").exists() else _PACKAGE.parent / "kernels"


@functools.cache
def _definitions(headers: str) -> dict[str, str]:
    text = "".join(path.read_text(encoding="utf-8") for path in kernels_folder().glob(headers))
    return dict(re.findall(r"^struct (\w+) \{(.*?)^\};", re.sub("//.*", "", text), re.S | re.M))


@functools.cache
def fields(struct: str) -> dict[str, str]:
    """Each field's C++ type, in order."""
    body = _definitions("shared/*.hpp").get(struct) or _definitions("cuda/*.cuh")[struct]
    declarations = re.findall(r"(\w+\*?) ([\w, ]+);", body.replace("const ", ""))
    return {name.strip(): kind for kind, names in declarations for name in names.split(",")}


def address(array: Array | None, pointer: str) -> int:
    """Of an array that suits this C++ pointer type; 0 for None. Structs lie in arrays of int64."""
    if array is None:
        return 0
    wanted = np.dtype(_SCALARS.get(pointer.rstrip("*"), np.int64))
    if array.dtype != wanted or not array.flags.c_contiguous:
        raise TypeError(f"a kernel's {pointer} needs a C-ordered array of {wanted}, not {array!r:.200}")
    return array.ctypes.data if isinstance(array, np.ndarray) else array.data.ptr


class Struct:
    """A struct whose fields are all 64 bits wide. It keeps the arrays alive that it points to."""

    def __init__(self, name: str, /, **values: float | Array | Struct | None) -> None:
        if values.keys() != fields(name).keys():
            raise TypeError(f"{name} has the fields {list(fields(name))}, not {list(values)}")
        self.name, self._values = name, values
        self.words: list[int] = [word for field, kind in fields(name).items() for word in _words(kind, values[field])]
        self.bytes = np.array(self.words, np.uint64).view(np.uint8)

    def __getitem__(self, field: str) -> int:
        """A field that holds an integer."""
        return cast(int, self._values[field])


def _words(kind: str, value: float | Array | Struct | None) -> list[int]:
    if isinstance(value, Struct):
        if value.name == kind:
            return value.words
    elif isinstance(value, int | np.integer):
        if kind in ("i64", "u64"):
            return [int(value) % 2**64]
    elif isinstance(value, float):
        if kind == "double":
            return [int(np.float64(value).view(np.uint64))]
    elif kind.endswith("*"):
        return [address(value, kind)]
    raise TypeError(f"a kernel cannot take {value!r:.200} as a {kind}")


def _blank(struct: str) -> dict[str, int | None]:
    return {name: None if kind.endswith("*") else 0 for name, kind in fields(struct).items()}


def set_struct(sets: SetSystem | None) -> Struct:
    if sets is None:
        return Struct("SetSystem", **_blank("SetSystem"))
    if sets not in _HOST_STRUCTS:
        _HOST_STRUCTS[sets] = placed_set_struct(sets, {name: getattr(sets, name) for name in SET_ARRAYS})
    return _HOST_STRUCTS[sets]


def placed_set_struct(sets: SetSystem, arrays: Mapping[str, Array | None]) -> Struct:
    return Struct(
        "SetSystem", n=sets.n, item_count=sets.item_count, offset=sets.offset, submodular=sets.submodular, **arrays
    )


def _levels_struct(levels: Levels, **own: int | Array | None) -> Struct:
    return Struct("Levels", **_blank("Levels") | own | {"n": levels.shape[0], "columns": levels.shape[1]})


def pairs_struct(levels: PairLevels, features: Array, sketch: Array | None = None, sketch_shift: int = 0) -> Struct:
    terms = {"width": features.shape[1], "metric": METRICS.index(levels.metric), "first_column": levels.first_column}
    return _levels_struct(levels, features=features, sketch=sketch, sketch_shift=sketch_shift, **terms)


def levels_struct(levels: Levels, place: Callable[[np.ndarray], Array] = np.asarray) -> Struct:
    if isinstance(levels, PairLevels):
        return pairs_struct(levels, place(levels.features))
    if isinstance(levels, DenseLevels):
        return _levels_struct(levels, dense=place(levels.matrix))
    return _levels_struct(levels, **{name: place(array) for name, array in vars(levels).items()})


def concave_struct(concave: Concave | None, place: Callable[[np.ndarray], Array] = np.asarray) -> Struct:
    if concave is None:
        return Struct("Concave", **_blank("Concave"))
    return Struct("Concave", shape=SHAPES.index(concave.shape), inner=place(concave.inner), outer=place(concave.outer))


def grid_struct(costs: CostScale) -> Struct:
    numbers = {"divisor": float(costs.grid.divisor), "ceiling": float(costs.grid.ceiling)}
    return Struct(
        "CostGrid", places=costs.grid.places, base=costs.base, most=costs.most, powers=FLOAT_POWERS, **numbers
    )


def scale_struct(scale: tuple[int, float, float]) -> Struct:
    return Struct("ValueScale", **dict(zip(fields("ValueScale"), scale, strict=True)))


def chance_struct(chance: Chance) -> Struct:
    assert chance.scale is not None
    terms = {name: getattr(chance, name) for name in ("means", "variances", "a", "rows")}
    terms |= {"included": chance.included.astype(np.int32), "included_count": len(chance.included)}
    return Struct("Chance", **terms, n=len(chance.rows) - 1, grid=grid_struct(chance.scale))


def cascade_arrays(pool: Pool) -> dict[str, np.ndarray | None]:
    cascade, skips = pool.cascade, pool.skips and not pool.cascade.takes_one_edge
    arrays = {name: getattr(cascade, name) for name in ("starts", "sources", "chances", "root_sums")}
    arrays |= {name: getattr(cascade, name) if skips else None for name in ("hazards", "even_hazards")}
    return arrays | {"logarithms": logarithms() if skips else None, "shown": pool.shown}


def pool_struct(pool: Pool, arrays: Mapping[str, Array | None] | None = None) -> Struct:
    own = {"n": pool.cascade.n, "takes_one_edge": pool.cascade.takes_one_edge, "seed": pool.seed, "stream": pool.stream}
    return Struct("Pool", **own, **arrays or cascade_arrays(pool))


def limits_struct(problem: SetSystemProblem) -> Struct:
    groups = problem.groups
    return Struct(
        "Limits",
        costs=problem.costs,
        room=problem.room,
        cost_unit=1 if problem.target is None else problem.cost_unit,
        group_of=groups.of if groups else None,
        group_limits=groups.limits if groups else None,
        group_least=groups.least if groups else None,
        spare=groups.spare if groups else 0,
        group_count=len(groups.limits) if groups else 0,
        needed=_NO_TARGET if problem.target is None else problem.target - problem.sets.offset,
    )


def problem_records(problem: SetSystemProblem) -> tuple[np.ndarray, np.ndarray]:
    return set_struct(problem.sets).bytes, limits_struct(problem).bytes


def mutation_struct(mutation: Mutation, thresholds: Array | None = None) -> Struct:
    table = mutation.thresholds if thresholds is None else thresholds
    return Struct("Mutation", seed=mutation.seed, n=mutation.n, most_flips=mutation.most_flips, thresholds=table)


class MutationTable:
    """The structs of one mutation for all runs, or of one for each, in `words`."""

    def __init__(self, mutations: list[Mutation], place: Callable[[np.ndarray], Array] = np.asarray) -> None:
        self.mutations, distinct = mutations, list(dict.fromkeys(mutations))
        self._thresholds = place(np.concatenate([one.thresholds for one in distinct]))
        firsts = starts_from(np.array([len(one.thresholds) for one in distinct])).tolist()
        words = {
            one: mutation_struct(one, self._thresholds[at:]).words for one, at in zip(distinct, firsts, strict=False)
        }
        self.words = place(np.array([words[one] for one in mutations], np.uint64).view(np.int64))
        self.width = max(1, *(one.most_flips for one in distinct))
