"""Thinned sampling has the distribution of full sampling, which is worked out here by enumeration."""

import itertools
import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy import stats

import gpusub
from gpusub.backends.arrays.thinning.candidates import Candidates, Verdict
from gpusub.backends.arrays.thinning.ceilings import Ceilings
from gpusub.backends.arrays.thinning.classes import GAIN, SAVING
from tests.cases import thinning_always

SIGNIFICANCE = 1e-4


@dataclass(eq=False)
class Toy:
    """Subsets are bit masks."""

    objective: gpusub.Objective
    values: list
    costs: list
    budget: int
    parent: int
    mutation: str = "plus"
    rate: float | None = None

    def members(self, x):
        return [v for v in range(len(self.costs)) if x >> v & 1]

    def cost(self, x):
        return sum(self.costs[v] for v in self.members(x))

    def chance(self, flips):
        n = len(self.costs)
        p = self.rate or 1 / n
        plain = p**flips * (1 - p) ** (n - flips)
        return plain if self.mutation == "standard" else (flips > 0) * plain / (1 - (1 - p) ** n)

    def next_parents(self, lambda_):
        """The best value is one that some offspring has and none exceeds. Its holders win in proportion to chance."""
        holders = defaultdict(dict)
        for y, value in enumerate(self.values):
            if self.cost(y) <= self.budget and value >= self.values[self.parent]:
                holders[value][y] = self.chance((y ^ self.parent).bit_count())
        exact, not_above = Counter(), 1.0
        for value in sorted(holders, reverse=True):
            share = sum(holders[value].values())
            is_best = not_above**lambda_ - max(not_above - share, 0) ** lambda_
            exact.update({y: is_best * chance / share for y, chance in holders[value].items() if chance})
            not_above -= share
        exact[self.parent] += max(not_above, 0) ** lambda_
        return exact

    def solve(self, algorithm, lambda_, runs, step=None, **how):
        how = {"mutation": self.mutation, "rate": self.rate, "start": self.members(self.parent), "seed": 1} | how
        job = self.objective, self.budget, self.costs, algorithm
        return gpusub.solve(*job, lambda_=lambda_, step=step or self.budget, runs=runs, **how)


def subsets(n):
    return [{v for v in range(n) if x >> v & 1} for x in range(2**n)]


def coverage(sets, costs, budget, parent, weights=None, profits=None, **mutation):
    items = max(set().union(*sets)) + 1
    weights, profits = weights or [1] * items, profits or [0] * len(sets)
    values = [
        sum(weights[item] for item in set().union(*(sets[v] for v in x))) + sum(profits[v] for v in x)
        for x in subsets(len(sets))
    ]
    matrix = np.array([[item in own for item in range(items)] for own in sets])
    objective = gpusub.Coverage(matrix, weights) + gpusub.Linear(profits)
    return Toy(objective, values, costs, budget, sum(1 << v for v in parent), **mutation)


def cut(n, weights, budget, parent, **mutation):
    rng = random.Random(n)
    edges = {pair: rng.choice(weights) for pair in itertools.combinations(range(n), 2) if rng.random() < 0.35}
    matrix = np.zeros((n, n))
    for (u, v), weight in edges.items():
        matrix[u, v] = matrix[v, u] = weight
    values = [sum(weight for (u, v), weight in edges.items() if (u in x) != (v in x)) for x in subsets(n)]
    return Toy(gpusub.MaxCut(matrix), values, [1] * n, budget, sum(1 << v for v in parent), **mutation)


def random_sets(seed, n, items):
    rng = random.Random(seed)
    return [set(rng.sample(range(items), rng.randint(1, 5))) for _ in range(n)]


@cache
def toy(name):
    ring = [{v, (v + 1) % 10, (v + 2) % 10} for v in range(10)]
    uneven, idle = [1, 2, 3, 1, 5, 0, 2, 4, 3, 1], [{0, 1}, {1, 2}, {0}, set(), {2}, set(), {1}, {0, 2}]
    weights, profits = [9, 10, 11, 40, 1, 0, 17, 18, 19, 3, 8, 20], [-3, 1, -1, 0, -4, 2, -2, -1, 0]
    return {
        "ties": lambda: coverage(ring, [1] * 10, 4, [0, 1, 2]),
        "zero gains": lambda: coverage(idle, [1] * 8, 4, [0, 1, 3], mutation="standard"),
        "uneven costs": lambda: coverage(random_sets(1, 10, 14), uneven, 8, [1, 4, 9]),
        "weights": lambda: coverage(random_sets(2, 10, 12), uneven, 7, [0, 7, 9], weights, mutation="standard"),
        "linear term": lambda: coverage(random_sets(3, 9, 12), [1] * 9, 5, [0, 2, 4, 6], profits=profits),
        "high rate": lambda: coverage(random_sets(4, 6, 9), [1] * 6, 4, [0], mutation="standard", rate=0.45),
        "cut": lambda: cut(10, [1], 5, [0, 1, 2, 3]),
        "signed cut": lambda: cut(9, [-2, -1, 1, 3], 5, [1, 4, 5], mutation="standard"),
    }[name]()


TOYS = ["ties", "zero gains", "uneven costs", "weights", "linear term", "high rate", "cut", "signed cut"]


def masks(result):
    return (result.solutions @ (1 << np.arange(result.solutions.shape[1]))).tolist()


def p_value(result, exact):
    """Of Pearson's test. Outcomes that are expected fewer than 10 times are pooled."""
    seen = Counter(masks(result))
    if any(exact[y] == 0 for y in seen):
        return 0
    common = [y for y, chance in exact.items() if chance * result.runs >= 10]
    observed, expected = [seen[y] for y in common], [exact[y] * result.runs for y in common]
    pooled = result.runs - sum(observed), result.runs - sum(expected)
    if pooled[1] >= 10:
        observed, expected = [*observed, pooled[0]], [*expected, pooled[1]]
    else:
        observed[-1], expected[-1] = observed[-1] + pooled[0], expected[-1] + pooled[1]
    assert len(expected) > 1, "the outcome is all but certain, so there is nothing to test"
    return stats.chisquare(observed, expected).pvalue


@pytest.mark.parametrize("name", TOYS)
@pytest.mark.parametrize("lambda_", [8, 600])
@pytest.mark.slow
def test_the_next_parent_has_its_exact_distribution(name, lambda_):
    lambda_ = min(lambda_, 100) if name == "high rate" else lambda_
    exact = toy(name).next_parents(lambda_)
    assert sum(exact.values()) == pytest.approx(1)
    assert p_value(toy(name).solve("lambda", lambda_, 4000, sampling="full"), exact) > SIGNIFICANCE
    for draw_price in (0, 8):  # the second often ends an epoch with plain draws
        with thinning_always(draw_price):
            result = toy(name).solve("lambda", lambda_, 4000, sampling="thinned", seed=2 + draw_price)
        assert p_value(result, exact) > SIGNIFICANCE
        assert result.scored < lambda_ or draw_price or lambda_ == 8


@pytest.mark.parametrize("name", TOYS)
@pytest.mark.parametrize(("lambda_", "draw_price"), [(12, 0), (60, 3)])
@pytest.mark.slow
def test_the_archive_ends_alike_with_both_samplings(name, lambda_, draw_price):
    job = {"algorithm": "archive", "lambda_": lambda_, "runs": 2000, "step": 1, "start": None}
    with thinning_always(draw_price):
        results = toy(name).solve(sampling="full", **job), toy(name).solve(sampling="thinned", seed=2, **job)
    for bound in (2, toy(name).budget):
        seen = [Counter(masks(result.at(bound))) for result in results]
        common = [y for y, count in (seen[0] + seen[1]).items() if count >= 20]
        table = np.array([[*(one[y] for y in common), 1 + one.total() - sum(one[y] for y in common)] for one in seen])
        assert stats.chi2_contingency(table).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_values_are_first_held_at_like_times_with_both_samplings(algorithm):
    """Within the one epoch, the first offspring that reaches a value comes after a geometric wait."""
    n, runs = 40, 1000
    job = {"algorithm": algorithm, "lambda_": 2000, "runs": runs, "seed": 1, "mutation": "standard"}
    with thinning_always():
        result = gpusub.solve(gpusub.Linear(np.arange(n) + 1), 1, sampling="thinned", **job)
    assert result.scored < 1000
    for value, hits in zip((n - 9, n - 1), result.hitting_times([n - 9, n - 1]).T, strict=True):
        wait = stats.geom((n + 1 - value) / n * (1 - 1 / n) ** (n - 1))
        assert abs(hits.mean() - wait.mean()) < 4 * wait.std() / runs**0.5


def without_the_best_class(monkeypatch):
    """Its elements are drawn as before, but no offspring with one of them gets through."""
    judged = Candidates._judged

    def planted(self, flips, judge):
        lost = max(self._boxes.pools.everything.entries, key=lambda whole: whole.extent.high[GAIN]).members
        verdict = judged(self, flips, judge)
        return verdict._replace(matters=verdict.matters and not set(flips) & set(lost))

    monkeypatch.setattr(Candidates, "_judged", planted)


def without_correction_for_repeats(monkeypatch):
    """Elements are drawn with replacement, and an offspring with a repeat is thrown away."""
    rng, judged = random.Random(1), Candidates._judged

    def draw(self, box):
        return [group.member(rng.randrange(group.size)) for group, count, _ in box.parts for _ in range(count)]

    def planted(self, flips, judge):
        return judged(self, flips, judge) if len(set(flips)) == len(flips) else Verdict(flips, 0, matters=False)

    monkeypatch.setattr(Candidates, "_draw", draw)
    monkeypatch.setattr(Candidates, "_judged", planted)


@pytest.mark.parametrize(
    ("plant", "name", "lambda_"),
    [(without_the_best_class, "ties", 60), (without_correction_for_repeats, "high rate", 3)],
)
def test_a_planted_bias_is_caught(plant, name, lambda_, monkeypatch):
    exact, job = toy(name).next_parents(lambda_), {"runs": 500, "sampling": "thinned"}
    with thinning_always():
        assert p_value(toy(name).solve("lambda", lambda_, **job), exact) > SIGNIFICANCE
        plant(monkeypatch)
        assert p_value(toy(name).solve("lambda", lambda_, backend="numpy-pure", **job), exact) < SIGNIFICANCE


def offspring_in(box):
    choices = [itertools.combinations(map(group.member, range(group.size)), count) for group, count, _ in box.parts]
    return [sum(1 << v for part in choice for v in part) for choice in itertools.product(*choices)]


def check_the_boxes_at_every_step(monkeypatch, problem):
    """Returns a count of the checks, and of those that met a charged removal."""
    settle_next, counts = Candidates.settle_next, Counter()
    costs = [problem.cost(x) for x in range(len(problem.values))]

    def checked(self, judge):
        parent, lottery, held = int(self._scorer.parents[0] @ (1 << np.arange(self._scorer.n))), self._boxes.lottery, []
        unit = abs(self._classes.points[0][SAVING]) / problem.costs[0]
        for ticket, box in self._boxes._boxes.items():
            if chance := lottery.chance_of(ticket):
                held += (own := offspring_in(box))
                assert math.isclose(chance, len(own) * problem.chance(own[0].bit_count()), rel_tol=1e-9, abs_tol=2**-30)
                counts["charged"] += box.heirs is not None
        assert len(held) == len(set(held))
        for y in {parent ^ flips for flips in set(range(1, len(costs))) - set(held)}:
            saving = round(unit * (costs[parent] - costs[y]))
            assert problem.values[y] - problem.values[parent] < judge.needs(saving), "an offspring is missed"
        counts["checks"] += 1
        return settle_next(self, judge)

    monkeypatch.setattr(Candidates, "settle_next", checked)
    return counts


@pytest.mark.parametrize("name", TOYS)
@pytest.mark.parametrize("algorithm", ["lambda", "archive"])
def test_the_boxes_hold_every_offspring_that_matters_with_its_own_chance(algorithm, name, monkeypatch):
    counts = check_the_boxes_at_every_step(monkeypatch, toy(name))
    with thinning_always():
        lambda_ = 10**7 if algorithm == "lambda" else 40
        toy(name).solve(algorithm, lambda_, 1, step=1, sampling="thinned", backend="numpy-pure")
    assert counts["checks"] > 10
    assert counts["charged"] or algorithm == "archive" or name in ("zero gains", "signed cut")


def test_a_ceiling_that_forgets_what_additions_win_back_is_caught(monkeypatch):
    check_the_boxes_at_every_step(monkeypatch, toy("weights"))
    monkeypatch.setattr(Ceilings, "heirs_of", lambda self, removals: [])
    with thinning_always(), pytest.raises(AssertionError, match="an offspring is missed"):
        toy("weights").solve("lambda", 10**7, 3, step=1, sampling="thinned", backend="numpy-pure")
