"""Means, deviations and rank tests over a sweep's runs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gpusub._errors import InputError, one_of
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.experiments.store.cell import EXTRAS
from gpusub.model.ragged import is_first_of_group
from gpusub.solving.settings import OWN

SIGNIFICANT = 0.05
_ALWAYS = ["graph", "budget", "effort", "costs", "step", "mutation", "seed", "refined", "algorithm"]
_SHOWN = "graph algorithm budget lambda evaluations costs step mutation seed effort refined".split()


class _Test(NamedTuple):
    p: float
    first_is_ahead: bool


def settings_in(table: pd.DataFrame) -> list[str]:
    """The columns that tell its cells apart. The algorithm comes last."""
    return [*_ALWAYS[:-1], *(name for name in EXTRAS if name in table), _ALWAYS[-1]]


def needs_naming(table: pd.DataFrame, setting: str) -> bool:
    """One that varies does. So do thinned sampling and a target, which change what evaluations and figures mean."""
    is_thinned = setting == "sampling" and "thinned" in set(table[setting])
    return table[setting].nunique(False) > 1 or is_thinned or setting == "target"


def with_one_column_for_refine(table: pd.DataFrame, by: str = "") -> pd.DataFrame:
    """For display: where the steps have a column, it alone says who was refined. Infinity is printed as none."""
    if "refine_steps" not in table or by in ("refined", "refine_steps"):
        return table
    return table.assign(refine_steps=table["refine_steps"].where(table["refined"], np.inf), refined=True)


def compared_with(table: pd.DataFrame, by: str) -> list[str]:
    """`by` itself. With the algorithm come its own settings, and its mutation where each has its default."""
    if one_of(by, settings_in(table), "setting to compare") != "algorithm":
        return [by]
    pairs = table[["algorithm", "mutation"]].drop_duplicates().to_numpy()
    are_own = all(name not in ALGORITHMS or ALGORITHMS[name].mutation == kind for name, kind in pairs)
    return [by, *OWN, *["mutation"] * (are_own and len({name for name, _ in pairs}) == len(pairs))]


def figures_of_merit(runs: pd.DataFrame) -> pd.Series:
    """Each run's value, or its cost where there is a target. A run that missed its target has NaN."""
    if "reached" not in runs:
        return runs["value"]
    costs = runs["cost"].where(runs["reached"].astype("boolean").fillna(False))
    return runs["value"].astype(float).where(runs["reached"].isna(), costs)


def holm_corrected(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction. NaN stands for no test, and stays."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    corrected = p_values.copy()
    corrected[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return corrected


def _rank_tests(samples: list[np.ndarray], pairs: Iterable[tuple[int, int]]) -> dict[tuple[int, int], _Test]:
    by_size, tests = (
        defaultdict(list),
        dict[tuple[int, int], _Test](),
    )  # SciPy is a hundred times as fast on a stack of equal samples
    for pair in pairs:
        by_size[len(samples[pair[0]]), len(samples[pair[1]])].append(pair)
    for sizes, alike in by_size.items():
        from scipy.stats import mannwhitneyu

        ours, theirs = (np.array([samples[cell] for cell in side]) for side in zip(*alike, strict=True))
        found = mannwhitneyu(ours, theirs, axis=1, method="asymptotic")
        outcomes = map(_Test, np.nan_to_num(found.pvalue, nan=1), 2 * found.statistic > sizes[0] * sizes[1])
        tests |= dict(zip(alike, outcomes, strict=True))
    return tests


def _verdicts(samples: list[np.ndarray], firsts: np.ndarray, leaders: np.ndarray, holm: bool) -> dict[str, np.ndarray]:
    """Each cell is tested against the first and the leader of its row. In the samples, more is better."""

    def with_each(rivals: np.ndarray) -> dict[int, tuple[int, int]]:
        return {cell: (min(cell, one), max(cell, one)) for cell, one in enumerate(rivals.tolist()) if cell != one}

    shown, contests = with_each(firsts), with_each(leaders)
    tests = _rank_tests(samples, dict.fromkeys([*shown.values(), *contests.values()]))
    corrected = holm_corrected if holm else np.asarray
    p_values = np.full(len(samples), np.nan)
    p_values[list(shown)] = corrected(np.array([tests[pair].p for pair in shown.values()]))
    among_all = dict(zip(tests, corrected(np.array([test.p for test in tests.values()])), strict=True))
    wins = np.isin(np.arange(len(samples)), leaders[list(contests)])
    for cell, pair in contests.items():
        wins[leaders[cell]] &= among_all[pair] < SIGNIFICANT and tests[pair].first_is_ahead == (leaders[cell] < cell)
    return {"p_value": p_values, "wins": wins}


def summarise(runs: pd.DataFrame, by: str = "algorithm", holm: bool = False) -> pd.DataFrame:
    """A row for each cell. `p_value` is a two-sided Mann-Whitney test against the first that differs only in `by`.

    A cell `wins` if it has the best mean among those, and that test puts it ahead of each of the others.
    With a target, the figures are of the costs of the runs that `reached` it, and the test ranks the others last.
    """
    if not isinstance(runs, pd.DataFrame) or not {*_ALWAYS, "value"} <= set(runs.columns) or runs.empty:
        raise InputError("This is not a table of runs. Give what gpusub.sweep or gpusub.read_sweep returns.")
    settings, compared = settings_in(runs), compared_with(runs, by)
    others = [name for name in settings if name not in compared]
    cell = runs.groupby(settings, sort=False, dropna=False).ngroup().to_numpy()
    order = np.argsort(cell, kind="stable")
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    shown = _SHOWN + [name for name in settings if name not in _SHOWN] + ["built_in"] * ("built_in" in runs)
    summary = runs.iloc[order[starts]][shown].reset_index(drop=True)
    merits = figures_of_merit(runs)
    figures = merits.groupby(cell).agg(["size", "mean", "std", "min", "median", "max"])
    summary = summary.join(figures.rename(columns={"size": "runs"}))
    if "reached" in runs:
        summary["reached"] = runs["reached"].astype(float).groupby(cell).sum(min_count=1)
    row = summary.groupby(others, sort=False, dropna=False).ngroup().to_numpy()
    is_cost = summary["reached"].notna().to_numpy() if "reached" in summary else np.zeros(len(summary), bool)
    signs = np.where(is_cost, -1, 1)
    by_merit = np.lexsort((-signs * summary["mean"], merits.isna().groupby(cell).mean(), row))
    firsts, leaders = np.unique(row, return_index=True)[1], by_merit[is_first_of_group(row[by_merit])]
    samples = np.split((signs[cell] * merits.fillna(np.inf).to_numpy(float))[order], starts[1:])
    summary = summary.assign(**_verdicts(samples, firsts[row], leaders[row], holm))
    summary.attrs["holm"] = bool(holm)
    return summary
