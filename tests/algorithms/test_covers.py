"""The reductions and searches that `best` has for covers, against enumeration."""

import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from operator import or_
from unittest.mock import patch

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

import gpusub
from gpusub.algorithms.bounds.lagrangian import lagrangian
from gpusub.algorithms.searches.parts import Part
from gpusub.algorithms.searches.prover import Prover
from gpusub.backends.cpu.covers import CompiledCovers
from gpusub.model.groups import Groups
from gpusub.model.set_system import SetSystem
from gpusub.model.set_system_problem import NOTHING, SetSystemProblem
from tests.cases import COST_KINDS, WEIGHT_KINDS, Case, assert_same, tuned
from tests.questions import Asked

KERNELS = CompiledCovers()
pytestmark = pytest.mark.usefixtures("vector_levels")  # which needs the kernels


def problem_of(matrix, costs, groups=None):
    sets = SetSystem.from_pairs(*np.nonzero(matrix), *matrix.shape)
    return SetSystemProblem(sets, np.asarray(costs, np.int64), int(sum(costs)), groups=groups, target=matrix.shape[1])


def small_cover(seed, has_groups=False):
    """Its items have few coverers, so that every rule gets its turn. With groups it may have no cover."""
    rng = np.random.default_rng(seed)
    n, least = rng.integers(4, 13), rng.integers(1, 4)
    matrix = np.array([rng.permutation(n) < least + rng.integers(0, 2) for _ in range(rng.integers(1, 25))]).T
    groups = Groups(rng.integers(0, 2, n, np.int32), rng.integers(2, 6, 2)) if has_groups else None
    return matrix, problem_of(matrix, rng.choice([[1, 1, 1], [0, 1, 2], [2, 3, 7]][seed % 3], n), groups)


def allowed_subsets(problem):
    subsets = np.array(list(product((0, 1), repeat=problem.sets.n)), int).reshape(2**problem.sets.n, -1)
    is_allowed = subsets @ problem.costs <= problem.room
    for group, limit in enumerate(problem.groups.limits if problem.groups else ()):
        is_allowed &= subsets[:, problem.groups.of == group].sum(axis=1) <= limit
    return subsets[is_allowed]


def covers_of(problem):
    """All of them, the cheapest first."""
    matrix = np.zeros((problem.sets.n, problem.sets.item_count), int)
    matrix[problem.sets.pairs()] = 1
    covers = (subsets := allowed_subsets(problem))[(subsets @ matrix).all(axis=1)]
    return [np.flatnonzero(cover) for cover in covers[np.argsort(covers @ problem.costs, kind="stable")]]


@pytest.mark.parametrize("has_groups", [False, True])
def test_a_cheapest_cover_survives_the_reductions(has_groups):
    left = []
    for seed in range(300):
        if covers := covers_of(whole := small_cover(seed, has_groups)[1]):
            part = Part.of(whole, np.arange(whole.sets.n), NOTHING).reduced(KERNELS)
            assert whole.merit(part.whole(covers_of(part.problem)[0])) == whole.merit(covers[0]), seed
            for cover in covers[:: 1 + len(covers) // 5]:
                assert whole.merit(part.whole(part.own(cover))) >= whole.merit(cover), seed
            left.append(len(part.free) / whole.sets.n)
    assert (0.1 < np.mean(left) < 0.9) if has_groups else max(left) == 0


def test_no_rule_applies_to_what_is_left():
    for seed in range(300):
        if covers_of(whole := small_cover(seed, has_groups=True)[1]):
            rest = Part.of(whole, np.arange(whole.sets.n), NOTHING).reduced(KERNELS).problem
            matrix = np.zeros((rest.sets.n, rest.sets.item_count), bool)
            matrix[rest.sets.pairs()] = True
            is_within = (matrix[:, None] <= matrix).all(axis=2)
            may_replace = (rest.costs[:, None] >= rest.costs) & (rest.groups.of[:, None] == rest.groups.of)
            assert (is_within & may_replace).sum() == len(matrix) and (matrix.sum(axis=0) > 1).all()
            assert (matrix.T[:, None] <= matrix.T).all(axis=2).sum() == matrix.shape[1]


def asked_for_a_cover(seed):
    rng, (matrix, _) = random.Random(seed), small_cover(seed)
    (n, items), kind = matrix.shape, rng.choice(["unit", "small", "decimal"])
    weights = [rng.choice(WEIGHT_KINDS[kind]) for _ in range(items)]
    costs = COST_KINDS[rng.choice(list(COST_KINDS))]
    sets, costs = [set(np.flatnonzero(row).tolist()) for row in matrix], [rng.choice(costs) for _ in range(n)]
    groups = [rng.choice("ab") for _ in range(n)] if seed % 2 else None
    limits = groups and {name: rng.randint(2, 5) for name in sorted(set(groups))}
    case = Case(sets, weights, [costs], Fraction(0), Fraction(1), 0, seed=seed)
    asked = Asked(case, None, groups, limits, sum(weights), [0] * rng.randint(0, 1), [n - 1] * rng.randint(0, 1))
    if asked.least_cost is not None and seed % 3 == 0:  # a budget at, or just below, the cheapest cover
        budget = max(asked.least_cost - rng.choice([0, min(costs)]), case.c(asked.include))
        return replace(asked, budget=budget, target=None)
    return asked


def test_small_covers_with_groups_included_and_excluded_elements():
    for asked in map(asked_for_a_cover, range(150)):
        if asked.target is not None and asked.least_cost is None:
            with pytest.raises(gpusub.InputError, match="The target of"):
                asked.solve("best")
            continue
        asked.check(result := asked.solve("best"))
        if asked.target is None:
            assert result.value == float(asked.most_value) <= result.upper_bound
        else:
            assert result.cost == float(asked.least_cost) >= result.lower_bound


@pytest.mark.parametrize("question", ["cover", "target", "budget"])
@pytest.mark.parametrize("has_groups", [False, True])
def test_weighting_keeps_to_the_limits_and_finds_the_optimum(question, has_groups):
    is_optimal = []
    for seed in range(100):
        matrix, problem = small_cover(seed, has_groups)
        weights = np.random.default_rng(seed).integers(1, 2 + 5 * (seed % 2), matrix.shape[1])
        values = ((subsets := allowed_subsets(problem)) @ matrix > 0) @ weights
        costs, target = subsets @ problem.costs, int(values.max() * (1 if question == "cover" else 0.8))
        problem = replace(problem, sets=problem.sets.weighted(weights), target=target)
        start, optimum = np.flatnonzero(subsets[values >= target][-1]), -costs[values >= target].min()
        if question == "budget":
            problem, start = replace(problem, budget=int(-optimum), target=None), NOTHING
            optimum = values[costs <= problem.budget].max()
        (walk := KERNELS.weighting(problem, start, seed, 0, 2, 30)).walk(50_000)
        assert problem.merit(start) <= (merit := problem.merit(np.flatnonzero(walk.best()))) <= optimum, seed
        is_optimal.append(merit == optimum)
    assert np.mean(is_optimal) >= 0.97


def test_multipliers_reach_the_linear_bound_and_dives_the_optimum():
    for seed in range(60):
        matrix, problem = small_cover(seed)
        covers = covers_of(problem)
        relaxation = lagrangian(problem, problem.merit(covers[-1]), KERNELS, 1e7, bool)
        least = linprog(problem.costs, -1 * matrix.T, -np.ones(matrix.shape[1]), bounds=(0, 1)).fun
        optimum = problem.merit(covers[0])
        assert min(0.98 * least, -optimum - 1) <= -relaxation.ceiling <= least + 1e-6, seed
        free, held = relaxation.decided(optimum)
        assert set(held) <= set(covers[0]) <= {*free, *held}
        (walk := KERNELS.diving(problem, covers[-1], seed, 0, relaxation.item_prices)).walk(50_000)
        assert problem.merit(np.flatnonzero(walk.best())) == optimum, seed


def steiner_triples(dimensions):
    """The lines of an affine space over three numbers, which their points must hit."""
    points = list(product(range(3), repeat=dimensions))
    lines = {
        frozenset((p, q, tuple((-a - b) % 3 for a, b in zip(p, q, strict=True)))) for p, q in combinations(points, 2)
    }
    return np.array([[point in line for line in sorted(lines, key=sorted)] for point in points])


def test_the_optima_of_the_pieces_add_up_to_the_bound():
    rng = np.random.default_rng(1)
    blocks = [np.array([rng.permutation(13) < 4 for _ in range(size)]).T for size in (5, 30, 60, 90, 100, 110, 120)]
    least = 0
    for block in blocks:
        rows = [int("".join("01"[int(bit)] for bit in row), 2) for row in block]
        least += min(k for k in range(1, 14) for x in combinations(rows, k) if reduce(or_, x) == reduce(or_, rows))
    objective = gpusub.Coverage(block_diag(*blocks))
    result = gpusub.solve(objective, target="100%", algorithm="best", seed=1)
    assert result.cost == result.lower_bound == least < gpusub.solve(objective, target="100%", algorithm="greedy").cost


@pytest.mark.parametrize("job", [{"target": "100%"}, {"budget": 61}])
def test_the_largest_cap_in_four_dimensions(job):
    """It has 20 of the 81 points (Pellegrino, 1970), and the others hit every line."""
    result = gpusub.solve(gpusub.Coverage(steiner_triples(4)), **job, algorithm="best", evaluations=1e7, seed=1)
    assert (result.value, result.cost) == (1080, 61)


def test_the_history_of_a_budget_that_nearly_covers_holds_only_values():
    result = gpusub.solve(gpusub.Coverage(steiner_triples(4)), 61, algorithm="best", evaluations=1e7, seed=1)
    values = result.history(0)[1]
    assert (np.diff(values) >= 0).all() and values[-1] == result.value > values[61]


@pytest.mark.parametrize("job", [{"target": "100%"}, {"target": "99%"}, {"budget": 115}])
@pytest.mark.parametrize("costs", ["even", "uneven"])
def test_one_answer_whatever_the_threads(job, costs):
    rng = np.random.default_rng(2)
    matrix = block_diag(*[rng.random((700, 150)) < 0.03] * 2)
    job = job | {"costs": rng.integers(2, 5, 1400) if costs == "uneven" else np.full(1400, 3), "evaluations": 4e6}
    with patch.object(Prover, "suits", lambda *_: False):
        one, other = (
            gpusub.solve(gpusub.Coverage(matrix), **job, algorithm="best", seed=1, backend=tuned("numpy", threads))
            for threads in (1, 3)
        )
    assert_same(one, other)
    assert one.gap > 0


def suite_of_tests(rng):
    """Each runs a few paths of the code, and their durations span many digits."""
    paths = rng.random((600, 3000)) < 0.003
    return (rng.random((900, 600)) < 0.005) @ paths, np.exp(rng.normal(0, 3, 900)).round(3) + 0.001


def shifts_in_a_week(rng):
    """No rule shrinks this much, but its relaxation is all but whole."""
    lengths = rng.integers(3, 20, 3000)
    matrix = (np.arange(1000) - np.arange(3000)[:, None]) % 1000 < lengths[:, None]
    return matrix, 10 * lengths + rng.integers(0, 10, 3000)


@pytest.mark.parametrize(("make", "share"), [(suite_of_tests, 1), (suite_of_tests, 0.99), (shifts_in_a_week, 1)])
def test_what_is_easy_for_highs_is_proven(make, share):
    matrix, costs = make(np.random.default_rng(0))
    job = {"objective": gpusub.Coverage(matrix), "costs": costs, "target": int(share * matrix.any(axis=0).sum())}
    result = gpusub.solve(**job, algorithm="best", seed=1)
    assert (result.cost, result.gap) == (gpusub.solve(**job, algorithm="exact").cost, 0)


def test_without_the_kernels_it_says_what_it_leaves_out():
    objective = gpusub.Coverage(steiner_triples(2))
    with pytest.warns(UserWarning, match="does without its reductions and searches for covers"):
        result = gpusub.solve(objective, target="100%", algorithm="best", evaluations=1e3, backend="numpy-pure")
    assert result.cost == 5


def test_python_waits_for_a_short_call_of_highs_before_it_exits():
    code = """if True:
        import time, numpy as np
        from scipy.optimize import Bounds, LinearConstraint
        from scipy.sparse import csr_array
        from gpusub.algorithms.searches import highs_process as highs
        solved = highs._solved
        highs._solved = lambda *call: (time.sleep(0.3), print(solved(*call).fun))
        rows = [LinearConstraint(csr_array(np.ones((1, 1))), lb=1)]
        program = {"c": [2], "bounds": Bounds(0, 1), "constraints": rows}
        highs.solved_unless_stopped(highs.Call(program, {}, time.time() + 1.5), lambda: True)
    """
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "2.0\n"


@pytest.mark.parametrize(("name", "optimum"), [("wild/scp41.txt", 429), ("wild/rail516", 182)])
def test_published_optima_are_proven(data, name, optimum):
    result = gpusub.solve(gpusub.load(data / name), costs="file", target="100%", algorithm="best", seed=1)
    assert result.cost == result.lower_bound == optimum
