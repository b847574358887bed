"""Two-sided rank tests between the cells of a sweep."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from gpusub._errors import InputError, one_of

Pair: TypeAlias = tuple[int, int]


class Sample(NamedTuple):
    runs: np.ndarray  # their numbers, rising
    merits: np.ndarray  # more is better, and a run that missed its goal has -inf


class Outcome(NamedTuple):
    p: float
    first_is_ahead: bool


def holm_corrected(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction. NaN stands for no test, and stays."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = p_values.copy()
    corrected[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return corrected


def _mann_whitney(samples: list[Sample], pairs: Iterable[Pair]) -> dict[Pair, Outcome]:
    """SciPy is a hundred times as fast on a stack of equal samples."""
    by_size, outcomes = defaultdict(list), dict[Pair, Outcome]()
    for pair in pairs:
        by_size[len(samples[pair[0]].runs), len(samples[pair[1]].runs)].append(pair)
    for sizes, alike in by_size.items():
        from scipy.stats import mannwhitneyu

        ours, theirs = (np.array([samples[cell].merits for cell in side]) for side in zip(*alike, strict=True))
        found = mannwhitneyu(ours, theirs, axis=1, method="asymptotic")
        each = map(Outcome, np.nan_to_num(found.pvalue, nan=1), 2 * found.statistic > sizes[0] * sizes[1])
        outcomes |= dict(zip(alike, each, strict=True))
    return outcomes


def _signed_ranks(ours: Sample, theirs: Sample) -> Outcome:
    from scipy.stats import rankdata, wilcoxon

    if not np.array_equal(ours.runs, theirs.runs) or len(np.unique(ours.runs)) < len(ours.runs):
        raise InputError(
            "The test 'wilcoxon' pairs runs by their numbers, but two cells do not have the same runs, once each. "
            "Keep those that all cells have, or use the test 'mann-whitney'."
        )
    if not (differ := ours.merits != theirs.merits).any():
        return Outcome(1.0, False)
    leads = np.nan_to_num(np.subtract(ours.merits, theirs.merits, out=np.zeros(len(differ)), where=differ))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # older releases warn where they approximate
        return Outcome(wilcoxon(leads).pvalue, np.sign(leads[differ]) @ rankdata(np.abs(leads[differ])) > 0)


def _wilcoxon(samples: list[Sample], pairs: Iterable[Pair]) -> dict[Pair, Outcome]:
    return {pair: _signed_ranks(samples[pair[0]], samples[pair[1]]) for pair in pairs}


class RankTest(NamedTuple):
    title: str
    fewest_runs: int  # with which it can give a p below 5%, where there are no ties
    of_pairs: Callable[[list[Sample], Iterable[Pair]], dict[Pair, Outcome]]


USUAL_TEST = "mann-whitney"
TESTS = {
    USUAL_TEST: RankTest("Mann-Whitney U test", 4, _mann_whitney),
    "wilcoxon": RankTest("Wilcoxon signed-rank test", 6, _wilcoxon),
}


def checked_test(name: str | None) -> str:
    return one_of(USUAL_TEST if name is None else name, TESTS, "test")
