"""Literal, slow transcriptions of the algorithms, in plain Python numbers. Every fast path must equal them.

Nothing here comes from gpusub. A subset is a frozenset, and f and c score it from scratch. After each
evaluation, an algorithm adds what it would answer with to `mutate.answers`.
"""

import itertools
import math
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial

WORD = 2**32


def philox(counter, key):
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        high0, low0 = divmod(0xD2511F53 * c0, WORD)
        high1, low1 = divmod(0xCD9E8D57 * c2, WORD)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) % WORD, (k1 + 0xBB67AE85) % WORD
    return c0, c1, c2, c3


def random_words(seed, run, time, first_block=0):
    for block in itertools.count(first_block):
        yield from philox((run, time % WORD, time // WORD, block), (seed % WORD, seed // WORD))


def count_probability(n, p, plus, k):
    if plus and k == 0:
        return 0
    return math.comb(n, k) * p**k * (1 - p) ** (n - k) / (1 - (1 - p) ** n if plus else 1)


@cache
def count_threshold(n, p, plus, k):
    return round(2**31 * sum(count_probability(n, p, plus, j) for j in range(k + 1)))


@cache
def heavy_thresholds(n):
    """A mixture of binomials, with α^-1.5 in decimals."""
    weights = {alpha: Decimal(alpha) ** Decimal("-1.5") for alpha in range(1, max(1, n // 2) + 1)}
    chances = [
        sum(weight * (math.comb(n, k) * alpha**k * (n - alpha) ** (n - k)) for alpha, weight in weights.items()) / n**n
        for k in range(n + 1)
    ]
    return [round(2**31 * total / sum(weights.values())) for total in itertools.accumulate(chances)]


def mutator(n, seed, run, mutation="plus", rate=None):
    p = Fraction(1, n) if rate is None else Fraction(rate)

    def threshold(k):
        return heavy_thresholds(n)[k] if mutation == "heavy" else count_threshold(n, p, mutation == "plus", k)

    def mutate(x, time):
        words = random_words(seed, run, time)
        level = next(words) // 2
        count = next(k for k in range(n + 1) if level < threshold(k))
        left = list(range(n))
        return x ^ {left.pop(next(words) * len(left) // WORD) for _ in range(count)}

    mutate.parent_word = lambda time: next(random_words(seed, run, time, WORD - 2))
    mutate.answers = []
    return mutate


def rises(f, start, answers):
    """(evaluations, subset) at the start, and wherever the answer got better."""
    found = [(0, start)]
    for time, x in enumerate(answers, 1):
        if f(x) > f(found[-1][1]):
            found.append((time, x))
    return found


def first_bound(cost, budget, step):
    return min(math.ceil(cost / step) * step, budget)


def one_plus_lambda(f, c, budget, step, evaluations, mutate, start=frozenset()):
    """Algorithm 1. Returns the solution for each bound."""
    epochs = max(1, math.ceil(budget / step))
    x, bound, t = start, first_bound(c(start), budget, step), 0
    solutions = {bound: x}
    for epoch in range(1, epochs + 1):
        bound = max(bound, min(epoch * step, budget))
        best = x
        for _ in range(evaluations // epochs):
            y = mutate(x, t)
            t += 1
            if c(y) <= bound and f(y) >= f(best):
                best = y
            mutate.answers.append(best)
        solutions[bound] = x = best
    return solutions


def one_plus_one_with_archive(f, c, budget, step, evaluations, mutate, start=frozenset()):
    """Algorithm 2, with the archive as a list. Returns the solution for each bound."""
    t_epoch = evaluations // max(1, math.ceil(budget / step))
    x, bound, t, archive, solutions = start, first_bound(c(start), budget, step), 0, [], {}
    while t < evaluations:
        for _ in range(min(t_epoch, evaluations - t)):
            y = mutate(x, t)
            t += 1
            if bound < c(y) <= budget and not any(c(z) <= c(y) and f(z) > f(y) for z in archive):
                archive.append(y)
            if c(y) <= bound and f(y) >= f(x):
                x = y
            mutate.answers.append(max([x, *archive], key=f))
        solutions[bound] = x
        archive = [y for y in archive if c(y) > bound]
        bound = max(bound, min(math.ceil(t / t_epoch) * step, budget))
        if feasible := [y for y in archive if c(y) <= bound]:
            best = max(feasible, key=f)
            if f(best) >= f(x):
                x = best
    solutions[budget] = x
    return solutions


def one_plus_one(f, c, budget, step, evaluations, mutate, start=frozenset()):
    x = start
    for t in range(evaluations):
        y = mutate(x, t)
        if c(y) <= budget and f(y) >= f(x):
            x = y
        mutate.answers.append(x)
    return {budget: x}


def gsemo(f, c, budget, step, evaluations, mutate, start=frozenset(), sliding=False, margin=0):
    """The population is a list, in order of cost for the draw of the parent."""
    population = [start]
    for t in range(evaluations):
        steps = Fraction(budget) * (t + 1) / evaluations / step
        window = [x for x in population if sliding and math.floor(steps) <= c(x) / step <= math.ceil(steps)]
        parents = sorted(window or population, key=c)
        y = mutate(parents[mutate.parent_word(t) * len(parents) // WORD], t)
        if c(y) <= budget + margin and not any(
            c(z) <= c(y) and f(z) >= f(y) and (c(z), f(z)) != (c(y), f(y)) for z in population
        ):
            population = [z for z in population if not (c(y) <= c(z) and f(y) >= f(z))] + [y]
        mutate.answers.append(max((x for x in population if c(x) <= budget), key=f))
    return best_for_each_cost(f, c, budget, population)


def best_for_each_cost(f, c, budget, kept):
    """The cheapest of the best, and of those the first."""
    bounds = [c(x) for x in kept if c(x) <= budget] + [budget]
    return {bound: max((x for x in kept if c(x) <= bound), key=lambda x: (f(x), -c(x))) for bound in bounds}


def eamc(f, c, budget, step, evaluations, mutate, start=frozenset()):
    def g(x):
        return f(x) / -math.expm1(-c(x) / budget) if c(x) else f(x) * math.inf if f(x) else 0

    def kept():
        return list(dict.fromkeys(x for size in sorted(by_f) for x in (by_f[size], by_g[size])))

    by_f, by_g = ({0: frozenset(), len(start): start} for _ in range(2))
    for t in range(evaluations):
        parents = kept()
        y = mutate(parents[mutate.parent_word(t) * len(parents) // WORD], t)
        for best, measure in ((by_f, f), (by_g, g)):
            if c(y) <= budget and (len(y) not in best or measure(y) >= measure(best[len(y)])):
                best[len(y)] = y
        mutate.answers.append(max(kept(), key=f))
    return best_for_each_cost(f, c, budget, kept())


def greedy(f, c, n, budget):
    """Scores every element in every round."""

    def rank(x, v):
        gain, cost = f(x | {v}) - f(x), c(x | {v}) - c(x)
        return Fraction(gain) / cost if cost else math.inf

    x = frozenset()
    singles = [x | {v} for v in range(n) if c(x | {v}) <= budget]
    while offers := [v for v in range(n) if c(x | {v}) <= budget and f(x | {v}) > f(x)]:
        x |= {max(offers, key=lambda v: rank(x, v))}
    return max([x, *singles], key=f)


ALGORITHMS = {"lambda": one_plus_lambda, "archive": one_plus_one_with_archive}
BASELINES = {"one-plus-one": one_plus_one, "gsemo": gsemo, "sw-gsemo": partial(gsemo, sliding=True)}
BASELINES |= {"pomc": partial(gsemo, margin=1), "eamc": eamc}
