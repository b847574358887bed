"""The lines of a plot: means with their bands, in styles that stay apart where they overlap and in greyscale."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gpusub.model.trace import Curve, shared_bounds, values_at

# The palette of Okabe and Ito, which colour-blind readers can tell apart, with two dark colours for its yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933")
_MARKERS = "os^Dvx<P>hp+"
DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2), (5, 1.2, 1, 1.2, 1, 1.2), (2, 3), (9, 1.2, 3, 1.2))
MOST_MARKS = 2 * len(_MARKERS)
ABOUT_APPROXIMATE = " An approximate history has only some of its points, and may rise late."
_FEW_POINTS, _PLACES = 25, 400
REFINED: dict[str, Any] = {"linestyle": ":", "linewidth": 1, "marker": "*", "markersize": 9, "markevery": [-1]}
GREEDY: dict[str, Any] = {"color": "0.35", "linewidth": 1, "dashes": (12, 3), "zorder": 1.5}
PICKS: dict[str, Any] = {"color": "0.35", "linewidth": 1, "linestyle": ":"}
BOUND: dict[str, Any] = {"color": "0.7", "linewidth": 2.5, "zorder": 1.4}


class Style(NamedTuple):
    mark: int  # the number of its colour and marker
    dash: int
    turn: float  # from 0 to 1, and different for each line: it shifts the markers along and changes their size

    @property
    def colour(self) -> str:
        return _COLOURS[self.mark % len(_COLOURS)]

    def arguments(self) -> dict[str, Any]:
        return {
            "color": self.colour,
            "linewidth": 1.3,
            "dashes": DASHES[self.dash % len(DASHES)],
            "marker": _MARKERS[self.mark % len(_MARKERS)],
            "markersize": 8 - 4 * self.turn,
            "fillstyle": "none" if self.mark < len(_MARKERS) else "full",
        }


def sample_of(arguments: dict[str, Any]) -> Line2D:
    """For a legend."""
    return Line2D([], [], **{name: value for name, value in arguments.items() if name != "markevery"})


AFTER_REFINE = {"after refine": sample_of(REFINED | {"color": "k"})}


def line(axes: Axes, x: np.ndarray, y: np.ndarray, style: Style, label: str, in_steps: bool = False) -> None:
    spacing = None if len(x) < _FEW_POINTS else (0.01 + 0.16 * style.turn, 0.16)
    drawn = "steps-post" if in_steps else "default"
    axes.plot(x, y, label=label, markevery=spacing, drawstyle=drawn, **style.arguments())


def band(axes: Axes, x: np.ndarray, samples: Iterable[np.ndarray], style: Style, label: str) -> None:
    """`samples` has the runs' values for each x."""
    low, high, mean = np.array([[*np.percentile(values, [10, 90]), np.mean(values)] for values in samples]).T
    line(axes, x, mean, style, label)
    axes.fill_between(x, low, high, color=style.colour, alpha=0.15, linewidth=0)


def by_bound(axes: Axes, curves: Sequence[Curve], style: Style, label: str, is_answer_everywhere: bool) -> None:
    """Of an algorithm that aims at the full budget alone, only the answer is shown."""
    x = shared_bounds(curves, _PLACES)[0 if is_answer_everywhere else -1 :]
    band(axes, x, values_at(x, curves).T, style, label)


def picks_before_the_answer(axes: Axes, curves: Sequence[Curve], label: str) -> None:
    picks = [(bounds[:-1], values[:-1]) if len(bounds) > 1 else (bounds, values) for bounds, values in curves]
    axes.plot(x := shared_bounds(picks, _PLACES), values_at(x, picks).mean(axis=0), label=label, **PICKS)


def by_evaluations(axes: Axes, histories: Sequence[np.ndarray], style: Style, label: str) -> bool:
    """Each run's history has rows of (evaluations, value, refined). Returns whether any was refined."""
    searches = [history[history[:, 2] == 0] for history in histories]
    first, last = (max(1, *(search[end, 0] for search in searches)) for end in (0, -1))
    rises = [search[search[:, 1] != search[0, 1], 0] for search in searches]
    first = max(first, min((times[0] // 2 for times in rises if len(times)), default=0))  # not decades of nothing
    x = np.unique(np.rint(np.geomspace(first, last, _PLACES)))
    band(axes, x, samples := values_at(x, [(search[:, 0], search[:, 1]) for search in searches]).T, style, label)
    if is_refined := any(history[-1, 2] for history in histories):
        end, value = np.mean([history[-1, :2] for history in histories], axis=0)
        axes.plot([last, max(end, last)], [samples[-1].mean(), value], color=style.colour, **REFINED)
    return is_refined


def _level(axes: Axes, x: np.ndarray | None, y: np.ndarray, label: str, arguments: dict[str, Any]) -> bool:
    """A reference line, across the whole panel where it has one height. Returns whether there is one."""
    if not np.isfinite(y).any():
        return False
    if x is None or len(x) == 1:
        axes.axhline(y[0], label=label, **arguments)
        axes.autoscale(axis="y")
    else:
        axes.plot(x, y, label=label, **arguments)
    return True


def references(axes: Axes, x: np.ndarray | None, heights: np.ndarray, of_costs: bool = False) -> dict[str, Line2D]:
    """`heights` has greedy's answer and the bound, for each x. Returns their entries in the legend."""
    kinds = {"greedy's answer": GREEDY, "lower bound" if of_costs else "upper bound": BOUND}
    return {
        name: sample_of(kind)
        for (name, kind), y in zip(kinds.items(), heights.T, strict=True)
        if _level(axes, x, y, name, kind)
    }


def about(scopes: Iterable[object]) -> str:
    return "".join(f" Values and bounds are about {one}." for one in dict.fromkeys(scopes) if isinstance(one, str))


def key_for(runs: Iterable[int], are_means: bool = True) -> str:
    fewest, most = min(counts := list(runs)), max(counts)
    if most == 1:
        return "Each line is one run."
    count = f"{fewest:,} to " * (fewest < most) + f"{most:,} runs"
    return f"Lines: the mean of {count}. Bands: their middle 80%." if are_means else f"Each line is from {count}."
