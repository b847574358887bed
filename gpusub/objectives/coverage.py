"""Weighted coverage, which is also the form that every objective with kernels takes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from gpusub._errors import InputError, finite_array, warn, whole_number
from gpusub._types import Graph, Matrix, Number, Numbers, Sets
from gpusub.inputs.containers import distance_doubts, matrix_entries, numbers_by_label, row_labels
from gpusub.inputs.frames import as_frame, with_names_as_index
from gpusub.inputs.graphs import as_network
from gpusub.inputs.labels import Labels, checked_labels
from gpusub.inputs.network import Network
from gpusub.inputs.sets import Memberships, set_entries
from gpusub.model.fixed_point import integer_weights
from gpusub.model.memory import refusing_without_room
from gpusub.model.set_system import SetSystem
from gpusub.objectives.assignment import Assignment
from gpusub.objectives.base import Objective
from gpusub.objectives.forms import CoverageForm, Form, SetFunctionForm, user_gains
from gpusub.objectives.function import Function
from gpusub.objectives.recipe import Recipe
from gpusub.objectives.siting import Layout, layout_from_distances, layout_from_points
from gpusub.objectives.space import Space
from gpusub.objectives.whole_sums import plain_form

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Coverage(Objective):
    """The total weight of the items that the chosen elements cover.

    `matrix` is SciPy sparse or dense, with a row for each element and a column for each item.
    An element covers the items at which its row is not zero.

    >>> sets = Coverage([[1, 1, 0], [0, 1, 1]], weights=[5, 1, 2])
    >>> sets.evaluate([[True, False], [True, True]]).tolist()
    [6, 8]
    """

    _form: CoverageForm | SetFunctionForm
    _siting: Space | None = None
    _points: Labels | None = None  # the items' labels, where a pick can be said to serve an item

    @refusing_without_room("The objective")
    def __init__(
        self,
        matrix: Matrix | CoverageForm | SetFunctionForm,
        weights: Numbers | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        if isinstance(matrix, CoverageForm | SetFunctionForm):
            self._form = matrix
            return
        if (frame := as_frame(matrix)) is not None:
            matrix = with_names_as_index(frame)
        elements, items, values, (n, item_count) = matrix_entries(matrix)
        for doubt in distance_doubts(values, n * item_count - min(n, item_count)):
            warn(doubt)
        names = checked_labels(row_labels(matrix) if labels is None else labels, n)
        item_labels = list(getattr(matrix, "columns", [])) or range(item_count)
        self._form = _weighed(SetSystem.from_pairs(elements, items, n, item_count), names, weights, item_labels)
        self._points = item_labels

    @classmethod
    @refusing_without_room("The objective")
    def from_sets(cls, sets: Sets, weights: Numbers | None = None) -> Coverage:
        """From a list of sets, a dict or series of them by label, or a table with the columns `set` and `item`.

        `weights` is a dict by item, and may name items that lie in no set.
        """
        return _of_memberships(set_entries(sets, weights), weights)

    @classmethod
    @refusing_without_room("The objective")
    def from_graph(
        cls, graph: Graph | Network, weights: Numbers | None = None, *, directed: bool = False, hops: int = 1
    ) -> Coverage:
        """A node covers itself and the nodes within `hops` edges; with `directed`, along the edges' direction.

        `graph` is a NetworkX graph, an edge table, a square adjacency matrix, or a list or array of edges.
        `weights` holds the nodes' weights, in order or by label.
        """
        network = as_network(graph, "coverage")
        system = network.neighbourhoods(directed, whole_number(hops, "hops", 0))
        return _covering(system, network.labels, weights, network.labels)

    @classmethod
    @refusing_without_room("The objective")
    def from_points(
        cls,
        sites: Matrix,
        demand: Matrix,
        radius: Number,
        weights: Numbers | str | None = None,
        metric: str = "euclidean",
    ) -> Coverage:
        """A site covers the demand points within the radius. Both are arrays or tables, with a row for each place.

        For the metric "haversine" they hold latitude and longitude in degrees, and the radius is in km or like "500m".
        `weights` holds each point's demand, or names a column of `demand`.

        >>> Coverage.from_points([[0, 0], [6, 0]], [[3, 4], [7, 0], [9, 0]], radius=5).evaluate([True, False])
        1
        """
        objective = covering(layout := layout_from_points(sites, demand, weights, metric).with_radius(radius))
        layout.warn_of_doubts()
        return objective

    @classmethod
    @refusing_without_room("The objective")
    def from_distances(
        cls,
        distances: Matrix,
        radius: Number,
        weights: Numbers | str | None = None,
        columns: Sequence[object] | None = None,
    ) -> Coverage:
        """A site covers the points within the radius. A missing pair is out of reach.

        `distances` is a matrix with a row for each site, or a long table whose `columns` hold a site, a point and their
        distance. `weights` holds each point's demand, or names a column.

        >>> Coverage.from_distances([[0, 4, 9], [5, 1, 2]], radius=4, weights=[3, 1, 1]).evaluate([True, False])
        4
        """
        objective = covering(layout := layout_from_distances(distances, weights, columns).with_radius(radius))
        layout.warn_of_doubts()
        return objective

    @property
    def unreachable(self) -> float:
        """The weight of the items that no element covers."""
        uncovered = np.diff(self._sets.column_start) == 0
        return user_gains(self._layered, self._sets.item_weights[uncovered].sum(keepdims=True)).item()

    @property
    def _layered(self) -> CoverageForm:
        form = plain_form(self._form)
        return form if isinstance(form, CoverageForm) else cast(SetFunctionForm, form).as_coverage("This attribute")

    @property
    def _sets(self) -> SetSystem:
        return self._layered.sets

    @property
    def items(self) -> int:
        return self._sets.item_count

    @property
    def entries(self) -> int:
        """The number of (element, item) pairs."""
        return len(self._sets.row_items)

    @property
    def matrix(self) -> csr_array:
        """A SciPy sparse array of ones, (elements, items)."""
        from scipy.sparse import csr_array

        return csr_array((np.ones(self.entries, np.int32), self._sets.pairs()), shape=(self.n, self.items))

    @property
    def weights(self) -> np.ndarray:
        return user_gains(self._layered, self._sets.item_weights)

    def _assigned(self, picks: np.ndarray) -> Assignment:
        """To the nearest pick where there are distances, or else to the first."""
        if self._points is None:
            return super()._assigned(picks)
        if self._siting:
            owners, distances = self._siting.nearest(picks)
            owners[~self._sets.covered_by(picks)] = -1
            return Assignment(self._points, self.weights, owners, {"distance": distances})
        items, places = self._sets.items_of(picks)
        np.minimum.at(firsts := np.full(self.items, len(picks)), items, places)
        return Assignment(self._points, self.weights, np.where(firsts < len(picks), firsts, -1), {})

    def _holding(self, form: Form) -> Coverage | Function:
        return Coverage(form) if isinstance(plain_form(form), CoverageForm) else Function(form, self.n)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_form" not in state:  # a pickle of 0.1
            state["_form"] = CoverageForm(*map(state.pop, ("_labels", "_sets", "_unit")))
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n} elements, {self.items} items, {self.entries} entries)"


def in_integers(sets: SetSystem, labels: Labels, weights: np.ndarray, linear: np.ndarray) -> CoverageForm:
    uses = np.concatenate([np.diff(sets.column_start), np.ones(sets.n)])
    integers, unit = integer_weights(np.concatenate([weights, linear]), uses)
    return CoverageForm(labels, sets.weighted(integers[: sets.item_count], integers[sets.item_count :]), unit)


def _weighed(sets: SetSystem, labels: Labels, weights: Numbers | None, item_labels: Labels) -> CoverageForm:
    if weights is None:
        return CoverageForm(labels, sets)
    numbers = finite_array(numbers_by_label(weights, item_labels, "weights"), "The weights", signed=True)
    if numbers.shape != (sets.item_count,):
        raise InputError(f"The weights have shape {numbers.shape}. Give one for each of {sets.item_count} items.")
    return in_integers(sets, labels, numbers, np.zeros(sets.n))


def _covering(sets: SetSystem, labels: Labels, weights: Numbers | None, points: Labels) -> Coverage:
    objective = Coverage(_weighed(sets, labels, weights, points))
    objective._points = points  # noqa: SLF001
    return objective


def covering(layout: Layout) -> Coverage:
    """Of a layout with a radius."""
    assert layout.space.radius is not None
    objective = _covering(sets := layout.space.within(layout.space.radius), layout.sites, layout.weights, layout.points)
    layout.check_reach(sets, objective.weights)
    objective._siting = layout.space  # noqa: SLF001
    return objective


def _of_memberships(sets: Memberships, weights: Numbers | None = None) -> Coverage:
    system = SetSystem.from_pairs(sets.elements, sets.items, len(sets.labels), len(sets.item_labels))
    return _covering(system, sets.labels, weights, sets.item_labels)


COVERAGE = Recipe(
    "coverage",
    "coverage",
    Coverage.from_graph,
    _of_memberships,
    settings=("weights", "hops", "demand", "radius", "metric"),
    of_layout=covering,
)
