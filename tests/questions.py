"""Small problems with groups or a target, and their answers by enumeration."""

import random
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations

from hypothesis import strategies as st

import gpusub
from tests.cases import COST_KINDS, WEIGHT_KINDS, Case, random_case


@dataclass
class Asked:
    case: Case
    budget: Fraction | None
    groups: list | None
    limits: dict | None
    target: Fraction | None
    include: list
    exclude: list

    def allows(self, x):
        counts = Counter(self.groups[v] for v in x) if self.groups else {}
        fits = self.budget is None or self.case.c(x) <= self.budget
        keeps_to_labels = set(self.include) <= set(x) and set(self.exclude).isdisjoint(x)
        return fits and keeps_to_labels and all(count <= self.limits.get(name, count) for name, count in counts.items())

    @cached_property
    def subsets(self):
        elements = range(len(self.case.sets))
        return [x for size in range(len(elements) + 1) for x in combinations(elements, size) if self.allows(x)]

    @cached_property
    def most_value(self):
        return max(map(self.case.f, self.subsets))

    @cached_property
    def least_cost(self):
        """None if the target is out of reach."""
        return min((self.case.c(x) for x in self.subsets if self.case.f(x) >= self.target), default=None)

    @property
    def arguments(self):
        return {
            "budget": None if self.budget is None else float(self.budget),
            "costs": [float(cost) for cost in self.case.costs[0]],
            "groups": self.groups,
            "per_group": self.limits,
            "include": self.include,
            "exclude": self.exclude,
        }

    def solve(self, algorithm, objective=None, **how):
        how = (
            self.arguments
            | {"seed": self.case.seed, "target": None if self.target is None else float(self.target)}
            | how
        )
        return gpusub.solve(objective or self.case.objective(), algorithm=algorithm, **how)

    def check(self, result):
        """That it keeps to the limits, and that its numbers are true."""
        x = result.selected
        assert self.allows(x) and (result.value, result.cost) == (float(self.case.f(x)), float(self.case.c(x)))
        assert self.target is None or self.case.f(x) >= self.target


def random_question(seed, n, items, weights, costs, linear, has_groups, share):
    rng = random.Random(seed)
    case = random_case(
        seed, n, items, weights, costs, runs=1, budget=rng.choice(["1", "2.5", "4", "20"]), linear=linear
    )
    groups = [rng.choice("abc") for _ in range(n)] if has_groups else None
    limits = (
        {name: rng.choice([0, 1, 1, 2, n // 6]) for name in sorted(set(groups))[1 - seed % 2 :]} if groups else None
    )
    budget = None if (has_groups or share) and rng.random() < 0.5 else case.budget
    asked = Asked(case, budget, groups, limits, None, [], [n - 1] * (n > 1 and rng.random() < 0.3))
    asked.include = [0] * (rng.random() < 0.3 and asked.allows([0]))
    if share:
        asked.target = max(Fraction(round(100 * Fraction(share) * case.f(range(n))), 100), 0)
    return asked


def questions(sizes=(1, 2, 5, 8, 10), shares=(None, None, "0.3", "0.7", "1")):
    return st.builds(
        random_question,
        seed=st.integers(0, 2**32),
        n=st.sampled_from(sizes),
        items=st.sampled_from([0, 1, 7, 17, 64]),
        weights=st.sampled_from(list(WEIGHT_KINDS)),
        costs=st.sampled_from(list(COST_KINDS)),
        linear=st.booleans(),
        has_groups=st.booleans(),
        share=st.sampled_from(shares),
    )
