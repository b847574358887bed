"""`Parents`: the batched evaluator, for a loop of the user's own."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import cast

import numpy as np

from gpusub._errors import InputError, whole_number
from gpusub._types import Array, Matrix, Number
from gpusub.backends.arrays.parents import PlainParents
from gpusub.backends.base import Backend, ParentStore
from gpusub.backends.choice import choose_backend, suits_a_gpu, with_cpu_in_reserve
from gpusub.backends.cuda.arrays import as_cupy, beside, device_of, on_host, placed
from gpusub.model.fixed_point import CostGrid
from gpusub.model.integer_problem import IntegerProblem, SearchSpec
from gpusub.model.layers import suits_layers
from gpusub.model.mutation import Mutation, checked_mutation
from gpusub.model.philox import USER_BLOCK, checked_seed, philox, run_numbers
from gpusub.model.ragged import padded_rows
from gpusub.model.schedule import Schedule
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.costs import DEAREST_DRAW, Costs, RandomCosts, adds_up_on, checked_costs
from gpusub.objectives.forms import Form, FunctionForm, SetFunctionForm
from gpusub.objectives.ioh_problems import IohProblem, as_objective
from gpusub.objectives.start import Start, start_bits

_NO_EPOCHS = Schedule(budget=0, step=1, epochs=0, opening=0, epoch_length=0, evaluations=0, slots=1)


class Parents:
    """A parent for each run. It draws offspring as flips, scores them exactly, and applies those that you choose.

    A row of flips holds positions, and -1 for none. A position that is given twice flips back.

    >>> import gpusub
    >>> parents = gpusub.Parents(gpusub.Coverage.from_sets([{1, 2}, {2, 3}, {4}]), runs=1, backend="numpy")
    >>> values, costs = parents.score([[[0, -1], [0, 1], [2, 2]]])
    >>> values.tolist(), costs.tolist()
    ([[2, 3, 0]], [[1.0, 2.0, 0.0]])
    >>> parents.apply([[0, 1]])
    >>> parents.bits.tolist()
    [[True, True, False]]
    """

    def __init__(
        self,
        objective: Objective | IohProblem,
        runs: int = 30,
        costs: Costs = None,
        start: Start = None,
        backend: str = "auto",
        threads: int | None = None,
        *,
        device: int | None = None,
        cost_seed: int = 0,
        first_run: int = 0,
    ) -> None:
        objective, numbers, cost_seed = as_objective(objective), run_numbers(first_run, runs), checked_seed(cost_seed)
        form, asks_for_gpu = form_of(objective), backend == "cuda" or device is not None
        if isinstance(form, SetFunctionForm) and suits_layers(form.function, asks_for_gpu):
            form = form.as_coverage("Parents")
        self._remake = partial(
            Parents,
            objective,
            runs,
            costs,
            backend=backend,
            threads=threads,
            device=device,
            cost_seed=cost_seed,
            first_run=first_run,
        )
        prices = checked_costs(costs, objective, len(numbers), cost_seed)
        first = start_bits(start, form.labels, len(numbers))
        instance, grid = _without_a_budget(form, prices, numbers)
        is_our_choice = backend == "auto" and device is None
        if is_our_choice and (on_gpu := as_cupy(start, "The start's bits")) is not None:
            device = device_of(on_gpu)
        chosen = choose_backend(backend, threads, device, suits_gpu=partial(suits_a_gpu, instance.functions))
        chosen.is_optional = is_our_choice
        self._set_up(instance, numbers, chosen, first, checked_seed(None), form.user_values, grid)

    def _set_up(
        self,
        instance: IntegerProblem,
        runs: range,
        backend: Backend,
        start: np.ndarray,
        seed: int,
        user_values: Callable[[Array], Array],
        grid: CostGrid | None,
    ) -> None:
        self._first_run, self._runs, self._n = runs.start, len(runs), instance.n
        spec = SearchSpec(instance, runs, _NO_EPOCHS, Mutation(0, self._n), "delta")
        self._backend, self._store = with_cpu_in_reserve(backend, partial(_stored, spec))
        self._user_values, self._grid = user_values, grid
        self._seed, self._time, self._words, self._lock = seed, 0, 0, threading.Lock()
        if start.any():
            self.apply(padded_rows(start).repeat(self._runs // len(start), axis=0))

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        with self._lock, self._backend.current():  # the kernels run without the GIL
            yield

    def _seed_for(self, given: int | None) -> int:
        return self._seed if given is None else checked_seed(given)

    def mutate(
        self,
        count: Number,
        seed: int | None = None,
        mutation: str = "plus",
        rate: Number | Iterable[Number] | None = None,
    ) -> Array:
        """`count` offspring of each parent, as flips of shape (runs, count, k). Each call draws afresh.

        The rate is one for all runs, or one for each.
        """
        count, chosen = whole_number(count, "The number of offspring", 0), self._seed_for(seed)
        rates = np.asarray(on_host(cast(Array, rate)), np.dtype(object))
        if rates.shape not in ((), (self._runs,)):
            raise InputError(
                f"The rates have shape {rates.shape}. Give one rate, or one for each of {self._runs} runs."
            )
        how = [checked_mutation(mutation, one, self._n, chosen) for one in rates.reshape(-1).tolist()]
        with self._at_work():
            try:
                flips = self.xp.asarray(self._store.draw(how, self._time, count))
            except (MemoryError, ValueError):
                raise InputError(
                    f"{self._runs:,} times {count:,} offspring of up to {max(one.most_flips for one in how):,} flips "
                    "do not fit into memory. Draw them in several calls."
                ) from None
            self._seed, self._time = chosen, self._time + count
        return flips

    def random(self, count: Number, seed: int | None = None) -> Array:
        """Uniform in [0, 1), (runs, count). Like its offspring, a run's numbers depend on its number and the seed."""
        count, chosen = whole_number(count, "The count", 0), self._seed_for(seed)
        with self._at_work():
            blocks, half = np.divmod(self._words + np.arange(count), 2)
            w0, w1, w2, w3 = philox(chosen, self._first_run + np.arange(self._runs)[:, None], blocks, USER_BLOCK)
            self._seed, self._words = chosen, self._words + count
            return self.xp.asarray((np.where(half, w3 << 32 | w2, w1 << 32 | w0) >> 11) / 2**53)

    def score(self, flips: Matrix) -> tuple[Array, Array]:
        """The values and the costs, (runs, count) each, of offspring given as flips of shape (runs, count, k)."""
        array = self._checked(flips, "count, k")
        with self._at_work():
            values, costs = self._in_user_numbers(*self._store.score(self._for_the_store(array)))
        return placed(values, device_of(array)), placed(costs, device_of(array))

    def apply(self, flips: Matrix) -> None:
        """Flips a row of positions in each parent. The shape is (runs, k)."""
        array = self._checked(flips, "k")
        with self._at_work():
            self._store.apply(self._for_the_store(array))

    def _checked(self, flips: Matrix, axes: str) -> Array:
        wanted = f"Give whole numbers in the shape ({self._runs}, {axes}), and fill short rows with -1."
        try:
            array = np.asarray(flips) if (on_gpu := as_cupy(flips, "The flips")) is None else on_gpu
        except ValueError as error:
            raise InputError(f"The flips are no array ({error!s:.120}). {wanted}") from None
        if array.dtype.kind not in "iu":
            raise InputError(f"The flips are positions, but these are of type {array.dtype}. {wanted}")
        if array.ndim != 2 + axes.count(",") or len(array) != self._runs:
            raise InputError(f"The flips have shape {array.shape}. {wanted}")
        with beside(array):
            extremes = (int(array.min()), int(array.max())) if array.size else ()
        for extreme in extremes:
            if not -1 <= extreme < self._n:
                raise InputError(f"The flips hold {extreme}. Give positions from 0 to {self._n - 1}, or -1 for none.")
        return array

    def _for_the_store(self, flips: Array) -> Array:
        return self._store.xp.asarray(placed(flips, self._store.gpu_number), np.int32, order="C")

    def _in_user_numbers(self, values: Array, costs: Array) -> tuple[Array, Array]:
        return self._user_values(values), self._grid.numbers(costs) if self._grid else costs

    @property
    def n(self) -> int:
        return self._n

    @property
    def runs(self) -> int:
        return self._runs

    @property
    def first_run(self) -> int:
        return self._first_run

    @property
    def bits(self) -> Array:
        """A copy of the parents: bool, (runs, n)."""
        with self._at_work():
            return self.xp.asarray(self._store.bits())

    @property
    def values(self) -> Array:
        with self._at_work():
            return self.xp.asarray(self._in_user_numbers(*self._store.scores())[0])

    @property
    def costs(self) -> Array:
        with self._at_work():
            return self.xp.asarray(self._in_user_numbers(*self._store.scores())[1])

    @property
    def seed(self) -> int:
        """The last one that `mutate` was given, or else a drawn one."""
        return self._seed

    @property
    def backend(self) -> str:
        return self._backend.name

    @property
    def xp(self) -> ModuleType:
        """NumPy, or CuPy on a GPU: the module of the arrays that this returns."""
        return self._backend.xp

    def __reduce__(self) -> tuple[object, ...]:
        """A copy builds its own tables, since the kernels hold addresses."""
        return (
            partial(self._remake, start=on_host(self.bits)),
            (),
            {"_seed": self._seed, "_time": self._time, "_words": self._words},
        )

    def __repr__(self) -> str:
        return f"Parents({self._runs} runs, {self._n} elements, backend={self.backend!r})"


def _stored(spec: SearchSpec, backend: Backend) -> tuple[Backend, ParentStore]:
    if spec.instance.table and backend.scores_on_gpu(spec.instance.table):
        spec = replace(spec, scoring="matrix")
    store = backend.parents(spec) or PlainParents(spec, backend)
    # Its first call may have shown that a function takes nothing but CuPy arrays.
    return (backend.gpu() if suits_a_gpu(spec.instance.functions) else None) or backend, store


def _without_a_budget(
    form: Form, costs: np.ndarray | RandomCosts | FunctionForm, runs: range
) -> tuple[IntegerProblem, CostGrid | None]:
    """A cost function keeps its own numbers. Other costs go on a grid that holds their total."""
    n, function, grid = len(form.labels), None, None
    floor = costs.linear_floor if isinstance(costs, FunctionForm) else None
    if floor is not None and adds_up_on(CostGrid.for_budget(float(floor.sum())), cast(FunctionForm, costs)):
        costs = floor[None]
    if isinstance(costs, FunctionForm):
        function, rows = costs.for_search(), np.zeros((1, n), np.int64)
    elif isinstance(costs, RandomCosts):
        rows = costs.units(grid := CostGrid.for_budget(DEAREST_DRAW * n), runs.start, len(runs))
    else:
        with np.errstate(over="ignore"):
            total = float(costs.sum(axis=1).max())
        if total > 1e300:
            raise InputError("The costs add up to more than a float holds. Scale them down.")
        grid = CostGrid.for_budget(total, float(costs.max()) if costs.min() == costs.max() else None)
        rows = grid.units(costs)
        if (blurred := np.abs(grid.numbers(rows) - costs) > 1e-6 * costs).any():
            raise InputError(
                f"The costs span too wide a range for exact 64-bit sums: {costs[blurred].min():g} would "
                f"be lost beside a total of {total:g}. Cap the largest ones, or set the negligible ones to 0."
            )
    spent = np.zeros(len(runs), np.int64)
    known = form.for_search(), form.monotone, form.ratio, function, lambda _: (rows, spent), len(rows) > 1
    return IntegerProblem(n, 0, *known, chance=costs.chance if isinstance(costs, FunctionForm) else None), grid
