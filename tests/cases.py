"""Small problems in exact numbers, and the check that `solve` equals the literal transcription on them."""

import random
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from unittest.mock import patch

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import coo_array

import gpusub
from gpusub.backends.choice import choose_backend
from gpusub.model import thinning
from gpusub.model.tuning import Tuning
from tests import reference


def tuned(backend, threads=None, **sizes):
    """A backend with other sizes than the usual ones, for `backend=`."""
    return choose_backend(backend, threads, tuning=Tuning(**sizes))


def expected_loop(result):
    """For a set system with linear costs, so that no test passes on a fallback."""
    if result.backend == "cuda":
        return "gpu"
    is_plain = result.scoring == "matrix" and result.algorithm in ("archive", "lambda", "one-plus-one")
    return "python" if is_plain or result.backend == "numpy-pure" else "compiled"


def thinning_always(draw_price=0):
    """Within this, even short epochs are thinned. At a price of 0 none goes back to plain draws."""
    epochs = dict.fromkeys(thinning.LEAST_EPOCH, 0)
    return patch.multiple(thinning, LEAST_EPOCH=epochs, LEAST_PER_ELEMENT=0, DRAW_PRICE=draw_price)


@dataclass(eq=False)
class Case:
    sets: list
    weights: list
    costs: list  # a row for each run
    budget: Fraction
    step: Fraction
    evaluations: int
    profits: list | None = None
    seed: int = 1
    mutation: str = "plus"
    rate: float | None = None
    starts: list | None = None  # a set for each run
    expected: dict = field(default_factory=dict, repr=False)
    histories: dict = field(default_factory=dict, repr=False)

    def f(self, x):
        covered = set().union(*(self.sets[v] for v in x))
        return sum(self.weights[item] for item in covered) + (sum(self.profits[v] for v in x) if self.profits else 0)

    def c(self, x, run=0):
        return sum(self.costs[run][v] for v in x)

    def optimum(self, run=0):
        n = len(self.sets)
        subsets = ({v for v in range(n) if mask >> v & 1} for mask in range(2**n))
        return max(self.f(x) for x in subsets if self.c(x, run) <= self.budget)

    def as_function(self, **declared):
        return gpusub.Function(lambda x: float(self.f(np.flatnonzero(x).tolist())), len(self.sets), **declared)

    def objective(self):
        pairs = np.array([(v, item) for v, items in enumerate(self.sets) for item in items], int).reshape(-1, 2)
        matrix = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(self.sets), len(self.weights)))
        coverage = gpusub.Coverage(matrix, [float(weight) for weight in self.weights])
        return coverage + gpusub.Linear(self.profits) if self.profits else coverage

    def transcribed(self, algorithm):
        if algorithm not in self.expected:
            self.expected[algorithm], self.histories[algorithm] = [], []
            for run in range(len(self.costs)):
                f, c, start = (
                    cache(self.f),
                    cache(partial(self.c, run=run)),
                    self.starts[run] if self.starts else frozenset(),
                )
                mutate = reference.mutator(len(self.sets), self.seed, run, self.mutation, self.rate)
                transcription = (reference.ALGORITHMS | reference.BASELINES)[algorithm]
                self.expected[algorithm] += [
                    transcription(f, c, self.budget, self.step, self.evaluations, mutate, start)
                ]
                self.histories[algorithm] += [(reference.rises(f, start, mutate.answers), len(mutate.answers))]
        return self.expected[algorithm]

    def solve(self, algorithm, objective=None, **how):
        costs = np.array(self.costs, float)
        how = {"costs": costs[0] if (costs == costs[0]).all() else costs, "runs": len(costs), "seed": self.seed} | how
        if self.starts:
            how["start"] = np.array([[v in x for v in range(len(self.sets))] for x in self.starts])
        return gpusub.solve(
            objective or self.objective(),
            float(self.budget),
            algorithm=algorithm,
            evaluations=self.evaluations,
            step=float(self.step),
            mutation=self.mutation,
            rate=self.rate,
            **how,
        )

    def check_history(self, algorithm, result, **how):
        """And that a run which stops at one of its values is the same up to there."""
        self.transcribed(algorithm)
        for run, (rises, end) in enumerate(self.histories[algorithm]):
            points = [(time, float(self.f(x))) for time, x in rises]
            assert list(zip(*result.history(run), strict=True)) == points + [(end, points[-1][1])] * (
                end > points[-1][0]
            )
        rises = self.histories[algorithm][0][0]
        goal = self.f(rises[(self.seed + len(rises) // 2) % len(rises)][1])
        stopped = self.solve(algorithm, stop_at=float(goal), **how)
        for run, (rises, end) in enumerate(self.histories[algorithm]):
            whole = end, set(result.selected_in(run))
            time, x = next(((time, x) for time, x in rises if self.f(x) >= goal), whole)
            assert (stopped.history(run)[0][-1], set(stopped.selected_in(run))) == (time, x), (algorithm, how, run)
            assert stopped.history(run)[0].tolist() == [t for t in result.history(run)[0] if t <= time]
            assert (stopped.values[run], stopped.costs[run]) == (float(self.f(x)), float(self.c(x, run)))

    def check(self, algorithm, loop=None, **how):
        result = self.solve(algorithm, **how)
        assert result.loop == (loop or expected_loop(result))
        self.check_history(algorithm, result, **how)
        for run, solutions in enumerate(self.transcribed(algorithm)):
            alone = replace(result, _traces=result._traces[run : run + 1])  # another run may start at a higher bound
            for bound, x in solutions.items():
                part = alone.at(float(bound))
                assert set(part.selected) == x, (algorithm, how, run, bound)
                assert (part.value, part.cost) == (float(self.f(x)), float(self.c(x, run)))
        return result


WEIGHT_KINDS = {
    "unit": [1],
    "small": [0, 1, 2, 7],
    "wide": [1, 30, 1000, 10**6, 10**9],
    "decimal": [Fraction(1, 10), Fraction(2, 10), Fraction(3, 10), Fraction(125, 100)],
    "signed": [-3, -1, 2, 5],
}
COST_KINDS = {
    "unit": [1],
    "with zeros": [0, 0, 1, 2],
    "decimal": [Fraction(k, 10) for k in range(1, 16)],
    "wide": [Fraction(1, 1000), Fraction(1, 2), 1, 3, 10**4],
}


def random_case(seed, n, items, weights="unit", costs="unit", runs=2, budget=4, step=1, evaluations=600, **more):
    rng = random.Random(seed)
    sizes = [rng.choice([0, 1, 2, 3, 5, items // 3]) for _ in range(n)]
    if more.get("mutation") == "heavy":
        more["rate"] = None
    rows = [[rng.choice(COST_KINDS[costs]) for _ in range(n)] for _ in range(runs)]
    if more.pop("linear", False):
        more["profits"] = [rng.randint(-4, 3) for _ in range(n)]
    has_start = more.pop("has_start", False)
    case = Case(
        [set(rng.sample(range(items), min(size, items))) for size in sizes],
        [rng.choice(WEIGHT_KINDS[weights]) for _ in range(items)],
        rows if seed % 2 else rows[:1] * runs,
        min(Fraction(budget), max(map(sum, rows if seed % 2 else rows[:1]))),
        Fraction(step),
        evaluations,
        seed=seed,
        **more,
    )
    if has_start:  # the longest part of a random subset that fits
        orders = [rng.sample(range(n), rng.randint(0, n)) for _ in range(runs)]
        case.starts = [
            next(
                frozenset(order[:size])
                for size in range(n, -1, -1)
                if case.c(order[:size], run) <= case.budget / (1 + run)
            )
            for run, order in enumerate(orders)
        ]
    return case


def cases(most_evaluations=1300, sizes=(1, 2, 3, 4, 5, 9, 31, 32, 33, 63, 64, 65, 130)):
    return st.builds(
        random_case,
        seed=st.integers(0, 2**64 - 1),
        n=st.sampled_from(sizes),
        items=st.sampled_from([0, 1, 7, 16, 17, 64, 200]),
        weights=st.sampled_from(list(WEIGHT_KINDS)),
        costs=st.sampled_from(list(COST_KINDS)),
        runs=st.integers(1, 3),
        budget=st.sampled_from(["0", "0.3", "1", "2.5", "4", "7.25", "20"]),
        step=st.sampled_from(["0.1", "0.25", "1", "1", "3"]),
        evaluations=st.integers(200, most_evaluations),
        has_start=st.booleans(),
        linear=st.booleans(),
        mutation=st.sampled_from(["plus", "standard", "heavy"]),
        rate=st.sampled_from([None, None, None, 0.125, 0.5, 1.0]),
    )


def graph_case(graph, budget, evaluations, runs=1):
    rows = graph.matrix.tolil().rows
    return Case([set(row) for row in rows], [1] * graph.items, [[1] * graph.n] * runs, budget, 1, evaluations)


def assert_the_same_but_coarser(old, fresh):
    """For the table of a store that an earlier release wrote."""
    from pandas.testing import assert_frame_equal

    assert_frame_equal(*(table.drop(columns=["history", "exact_history"]) for table in (old, fresh)))
    assert fresh["exact_history"].all() and not old["exact_history"].any()
    for coarse, exact in zip(old["history"], fresh["history"], strict=True):
        assert (coarse[:, 1] <= exact[exact[:, 0].searchsorted(coarse[:, 0], "right") - 1, 1]).all()
        assert coarse[-1, 1] == exact[-1, 1]


def assert_same(result, other):
    assert np.array_equal(result.solutions, other.solutions)
    assert np.array_equal(result.costs, other.costs)
    assert np.array_equal(result.curve()[1], other.curve()[1])
    if result._has_exact_history and other._has_exact_history:
        assert all(np.array_equal(result.history(run), other.history(run)) for run in range(result.runs))
