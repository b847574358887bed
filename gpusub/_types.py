"""Names for the kinds of argument that many functions take."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from networkx import Graph as NetworkXGraph
    from numpy.typing import ArrayLike
    from pandas import DataFrame, Series
    from scipy.sparse import sparray

Array: TypeAlias = np.ndarray  # or a CuPy array, which has the same methods
Number: TypeAlias = float | str  # text such as "1e6" is what a command line gives
PathName: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[float], None]  # called with the share that is done
Matrix: TypeAlias = "ArrayLike | sparray | DataFrame"
Numbers: TypeAlias = "ArrayLike | Mapping[Hashable, float] | Series | DataFrame"  # in order, or by label
Graph: TypeAlias = "NetworkXGraph | Matrix | Iterable[Iterable[Hashable]]"
Sets: TypeAlias = "Iterable[Iterable[Hashable]] | Mapping[Hashable, Iterable[Hashable]] | Series | DataFrame"
Axis: TypeAlias = Number | Iterable[Number | None] | None  # of a sweep: one value, several, or text with commas
Selection: TypeAlias = Hashable | Iterable[Hashable]  # labels, or a bool for each element
