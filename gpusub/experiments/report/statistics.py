"""Means, deviations and rank tests over a sweep's runs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gpusub._errors import InputError, one_of, tell
from gpusub.algorithms.registry import ALGORITHMS
from gpusub.experiments.report.rank_tests import TESTS, Sample, checked_test, holm_corrected
from gpusub.experiments.store.cell import EXTRAS, LIMITS
from gpusub.model.ragged import is_first_of_group
from gpusub.solving.settings import OWN

SIGNIFICANT = 0.05
_ALWAYS = ["graph", "budget", "effort", "costs", "step", "mutation", "seed", "refined", "algorithm"]
_SHOWN = "graph algorithm budget lambda evaluations costs step mutation seed effort refined".split()
OF_THE_PROBLEM = ("graph", "costs", "budget", *LIMITS)
_EFFORTS = ("lambda", "evaluations")


def settings_in(table: pd.DataFrame) -> list[str]:
    """The columns that tell its cells apart. The algorithm comes last."""
    return [*_ALWAYS[:-1], *(name for name in EXTRAS if name in table), _ALWAYS[-1]]


def needs_naming(table: pd.DataFrame, setting: str) -> bool:
    """One that varies does. So do thinned sampling and a goal, which change what evaluations and figures mean."""
    is_thinned = setting == "sampling" and "thinned" in set(table[setting])
    return table[setting].nunique(False) > 1 or is_thinned or setting in ("target", "stop_at")


def with_one_column_for_refine(table: pd.DataFrame, by: str = "") -> pd.DataFrame:
    """For display: where the steps have a column, it alone says who was refined. Infinity is printed as none."""
    if "refine_steps" not in table or by in ("refined", "refine_steps"):
        return table
    return table.assign(refine_steps=table["refine_steps"].where(table["refined"], np.inf), refined=True)


def with_effort_apart_from(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Where `by` is λ or the evaluations, the effort keeps the other of the two, if both were given."""
    if by not in _EFFORTS:
        return table
    return table.assign(effort=table["effort"].str.replace(rf" ?{by}=\w+ ?|^\S+$", "", regex=True))


def compared_with(table: pd.DataFrame, by: str) -> list[str]:
    """`by` itself. With the algorithm come its own settings, and its mutation where each has its default."""
    if one_of(by, [*settings_in(table), *_EFFORTS], "setting to compare") != "algorithm":
        return [by]
    pairs = table[["algorithm", "mutation"]].drop_duplicates().to_numpy()
    are_own = all(name not in ALGORITHMS or ALGORITHMS[name].mutation == kind for name, kind in pairs)
    return [by, *OWN, *["mutation"] * (are_own and len({name for name, _ in pairs}) == len(pairs))]


def figures_of_merit(runs: pd.DataFrame) -> pd.Series:
    """Each run's value; its cost where there is a target; or its evaluations with `stop_at`. A miss has NaN."""
    if "reached" not in runs:
        return runs["value"]
    spent = runs["cost"].where(runs["stop_at"].isna(), runs["evaluations_made"]) if "stop_at" in runs else runs["cost"]
    spent = spent.where(runs["reached"].astype("boolean").fillna(False))
    return runs["value"].astype(float).where(runs["reached"].isna(), spent)


def kinds_of_figures(table: pd.DataFrame) -> list[str]:
    """Which of "value", "cost" and "evaluations" its figures of merit are."""
    has_goal, stops = (table.reindex(columns=["reached", "stop_at"]).notna()[name] for name in ("reached", "stop_at"))
    return list(dict.fromkeys(np.select([stops, has_goal], ["evaluations", "cost"], "value").tolist()))


def are_paired(summary: pd.DataFrame, by: str) -> bool:
    """Whether it tests runs against others that had the same random costs."""
    is_tested = summary["p_value"].notna() & (summary["costs"] == "random") & (summary["runs"] > 1)
    return by not in ("graph", "costs", "seed") and bool(is_tested.any())


def _verdicts(
    samples: list[Sample], firsts: np.ndarray, leaders: np.ndarray, holm: bool, test: str
) -> dict[str, np.ndarray]:
    """Each cell is tested against the first and the leader of its row."""

    def with_each(rivals: np.ndarray) -> dict[int, tuple[int, int]]:
        return {cell: (min(cell, one), max(cell, one)) for cell, one in enumerate(rivals.tolist()) if cell != one}

    shown, contests = with_each(firsts), with_each(leaders)
    tests = TESTS[test].of_pairs(samples, dict.fromkeys([*shown.values(), *contests.values()]))
    corrected = holm_corrected if holm else np.asarray
    p_values = np.full(len(samples), np.nan)
    p_values[list(shown)] = corrected(np.array([tests[pair].p for pair in shown.values()]))
    among_all = dict(zip(tests, corrected(np.array([one.p for one in tests.values()])), strict=True))
    wins = np.isin(np.arange(len(samples)), leaders[list(contests)])
    for cell, pair in contests.items():
        wins[leaders[cell]] &= among_all[pair] < SIGNIFICANT and tests[pair].first_is_ahead == (leaders[cell] < cell)
    verdicts = np.full(len(samples), None)
    for cell, pair in shown.items():
        direction = "worse" if tests[pair].first_is_ahead else "better"
        verdicts[cell] = direction if p_values[cell] < SIGNIFICANT else "no different"
    return {"p_value": p_values, "wins": wins, "verdict": verdicts}


def summarise(
    runs: pd.DataFrame, by: str = "algorithm", holm: bool = False, *, test: str | None = None
) -> pd.DataFrame:
    """A row for each cell. `p_value` and `verdict` are from a test against the first that differs only in `by`.

    The test is two-sided: "mann-whitney" by default, or "wilcoxon", which pairs the runs by their numbers.
    A cell `wins` if it has the best mean among those, and that test puts it ahead of each of the others.
    With a target, the figures are of the costs of the runs that `reached` it, and the test ranks the others last.
    With `stop_at`, they are likewise of the evaluations.
    """
    if not isinstance(runs, pd.DataFrame) or not {*_ALWAYS, "value"} <= set(runs.columns) or runs.empty:
        raise InputError("This is not a table of runs. Give what gpusub.sweep or gpusub.read_sweep returns.")
    settings, compared = settings_in(runs), compared_with(runs, by)
    if by in _EFFORTS and not runs["effort"].str.contains(rf"{by}=\d").all():
        raise InputError(f"Not all of these runs were given a number as their {by}. Compare them by 'effort'.")
    name_of_test = checked_test(test)
    others = [name for name in settings if name not in compared]
    cell = runs.groupby(settings, sort=False, dropna=False).ngroup().to_numpy()
    order = np.lexsort((numbers := runs.get("run", runs.groupby(cell).cumcount()).to_numpy(), cell))
    starts = np.flatnonzero(np.diff(cell[order], prepend=-1))
    shown = _SHOWN + [name for name in settings if name not in _SHOWN] + ["built_in"] * ("built_in" in runs)
    summary = runs.iloc[order[starts]][shown].reset_index(drop=True)
    merits = figures_of_merit(runs)
    figures = merits.groupby(cell).agg(["size", "mean", "std", "min", "median", "max"])
    summary = summary.join(figures.rename(columns={"size": "runs"}))
    if "reached" in runs:
        summary["reached"] = runs["reached"].astype(float).groupby(cell).sum(min_count=1)
    row = with_effort_apart_from(summary, by).groupby(others, sort=False, dropna=False).ngroup().to_numpy()
    is_cost = summary["reached"].notna().to_numpy() if "reached" in summary else np.zeros(len(summary), bool)
    signs = np.where(is_cost, -1, 1)
    by_merit = np.lexsort((-signs * summary["mean"], merits.isna().groupby(cell).mean(), row))
    firsts, leaders = np.unique(row, return_index=True)[1], by_merit[is_first_of_group(row[by_merit])]
    scores = signs[cell] * merits.fillna(np.inf).to_numpy(float)
    samples = list(map(Sample, np.split(numbers[order], starts[1:]), np.split(scores[order], starts[1:])))
    summary = summary.assign(**_verdicts(samples, firsts[row], leaders[row], holm, name_of_test))
    summary.attrs |= {"holm": bool(holm), "test": name_of_test}
    if test is None and are_paired(summary, by):
        tell(
            "Runs with the same number had the same random costs, so they are paired. The test 'wilcoxon' uses that, "
            "and sees smaller differences. Ask for the test 'mann-whitney' by name to silence this note."
        )
    return summary
