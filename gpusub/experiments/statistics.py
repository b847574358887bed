"""Means, deviations and rank tests over a sweep's runs."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from gpusub._errors import InputError, one_of
from gpusub.experiments.grid import EXTRAS

_ALWAYS = ["graph", "budget", "effort", "costs", "step", "mutation", "seed", "refined", "algorithm"]
_SHOWN = "graph algorithm budget lambda evaluations costs step mutation seed effort refined".split()


def settings_in(table: pd.DataFrame) -> list[str]:
    """The columns that tell its cells apart. The algorithm comes last."""
    return [*_ALWAYS[:-1], *(name for name in EXTRAS if name in table), _ALWAYS[-1]]


def needs_naming(table: pd.DataFrame, setting: str) -> bool:
    """One that varies does. So do thinned sampling and a target, which change what evaluations and figures mean."""
    is_thinned = setting == "sampling" and "thinned" in set(table[setting])
    return table[setting].nunique(False) > 1 or is_thinned or setting == "target"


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


def _rank_tests(samples: list[np.ndarray], baselines: np.ndarray) -> np.ndarray:
    by_size = defaultdict(list)  # SciPy is a hundred times as fast on a stack of equal samples
    for cell, baseline in enumerate(baselines):
        if cell != baseline:
            by_size[len(samples[cell]), len(samples[baseline])].append(cell)
    p_values = np.full(len(samples), np.nan)
    for cells in by_size.values():
        from scipy.stats import mannwhitneyu

        ours, theirs = (np.array([samples[cell] for cell in side]) for side in (cells, baselines[cells]))
        p_values[cells] = np.nan_to_num(mannwhitneyu(ours, theirs, axis=1, method="asymptotic").pvalue, nan=1)
    return p_values


def summarise(runs: pd.DataFrame, by: str = "algorithm", holm: bool = False) -> pd.DataFrame:
    """A row for each cell. `p_value` is a two-sided Mann-Whitney test against the first that differs only in `by`.

    With a target, the figures are of the costs of the runs that `reached` it, and the test ranks the others last.
    """
    if not isinstance(runs, pd.DataFrame) or not {*_ALWAYS, "value"} <= set(runs.columns) or runs.empty:
        raise InputError("This is not a table of runs. Give what gpusub.sweep or gpusub.read_sweep returns.")
    settings = settings_in(runs)
    others = [name for name in settings if name != one_of(by, settings, "setting to compare")]
    cell = runs.groupby(settings, sort=False, dropna=False).ngroup().to_numpy()
    order = np.argsort(cell, kind="stable")
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    shown = _SHOWN + [name for name in settings if name not in _SHOWN]
    summary = runs.iloc[order[starts]][shown].reset_index(drop=True)
    merits = figures_of_merit(runs)
    figures = merits.groupby(cell).agg(["size", "mean", "std", "min", "median", "max"])
    summary = summary.join(figures.rename(columns={"size": "runs"}))
    if "reached" in runs:
        summary["reached"] = runs["reached"].astype(float).groupby(cell).sum(min_count=1)
    row = summary.groupby(others, sort=False, dropna=False).ngroup().to_numpy()
    baselines = np.unique(row, return_index=True)[1][row]
    p_values = _rank_tests(np.split(merits.fillna(np.inf).to_numpy(float)[order], starts[1:]), baselines)
    summary["p_value"] = holm_corrected(p_values) if holm else p_values
    return summary
