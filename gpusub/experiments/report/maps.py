"""A map of the chosen sites and the demand that they reach."""

from __future__ import annotations

import os
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure

from gpusub._errors import InputError
from gpusub._wording import percentage
from gpusub.experiments.report.figures import as_plain_text, saved
from gpusub.objectives.base import Objective, form_of
from gpusub.objectives.coverage import Coverage, siting_of
from gpusub.objectives.forms import CoverageForm
from gpusub.objectives.siting import EARTH_RADIUS, Siting
from gpusub.solving.result import Result, best_elements

_MOST_NAMED, _MOST_DRAWN_SINGLY = 30, 5000
_BEARINGS = np.linspace(0, 2 * np.pi, 91)


def _on_the_page(siting: Siting, places: np.ndarray) -> np.ndarray:
    """The map is cut at the widest gap between longitudes, which need not be the date line."""
    if siting.metric == "euclidean":
        return np.pad(places, ((0, 0), (0, 1)))[:, :2]
    longitudes = np.unique((np.r_[siting.sites[:, 1], siting.demand[:, 1]] + 180) % 360 - 180)
    gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
    edge = longitudes[gaps.argmax()] - gaps.max() / 2
    return np.c_[(places[:, 1] - edge) % 360 + edge, places[:, 0]]


def _rim(siting: Siting, x: float, y: float) -> np.ndarray:
    if siting.metric == "euclidean":
        return np.c_[x + siting.radius * np.sin(_BEARINGS), y + siting.radius * np.cos(_BEARINGS)]
    latitude, arc = np.radians(y), min(siting.radius / EARTH_RADIUS, np.pi)
    sines = np.clip(np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(_BEARINGS), -1, 1)
    east = np.arctan2(np.sin(_BEARINGS) * np.sin(arc) * np.cos(latitude), np.cos(arc) - np.sin(latitude) * sines)
    return np.c_[x + np.degrees(east), np.degrees(np.arcsin(sines))]


def _draw_demand(axes: Axes, points: np.ndarray, weights: np.ndarray, kinds: dict[str, np.ndarray]) -> None:
    """A point's area follows its weight."""
    sizes = np.abs(weights) / (np.abs(weights).mean() or 1)
    areas = np.clip(sizes, 0.15, 12) * np.clip(6000 / len(points), 0.5, 24)
    for (name, shown), colour, marker in zip(kinds.items(), ("C0", "C1", "C3"), "o^x", strict=True):
        if shown.any():
            label, is_many = f"{name}: {weights[shown].sum():,.10g}", len(points) > _MOST_DRAWN_SINGLY
            (x, y), line = points[shown].T, 0.8 * (marker == "x")
            axes.scatter(
                x, y, areas[shown], colour, marker=marker, linewidths=line, alpha=0.8, label=label, rasterized=is_many
            )


def _draw_sites(axes: Axes, sites: np.ndarray, chosen: np.ndarray, names: list[object]) -> None:
    (x, y), size = np.delete(sites, chosen, axis=0).T, np.clip(3000 / len(sites), 1, 14)
    is_many = len(x) > _MOST_DRAWN_SINGLY
    axes.scatter(
        x, y, size, "none", marker="s", edgecolors="0.5", linewidths=0.5, label="other sites", rasterized=is_many
    )
    (x, y), size = sites[chosen].T, np.clip(3000 / (len(chosen) + 1), 8, 130)
    axes.scatter(x, y, size, "black", marker="*", edgecolors="white", linewidths=0.4, label="chosen sites")
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    for name, place in zip(names, sites[chosen], strict=True) if len(chosen) <= _MOST_NAMED else ():
        axes.annotate(as_plain_text(f"{name!s:.24}"), place, (6, 5), textcoords="offset points", size=8, bbox=box)


def plot_map(objective: Objective, result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """For an objective from `Coverage.from_points`, and a result of solving it."""
    siting, form = siting_of(objective), form_of(objective)
    assert isinstance(objective, Coverage) and isinstance(form, CoverageForm)
    if result.solutions.shape[1] != objective.n:
        raise InputError("This result is for another objective. Give the one that was solved.")
    chosen, sites, weights = best_elements(result), _on_the_page(siting, siting.sites), objective.weights
    served, reachable = form.sets.covered_by(chosen), np.diff(form.sets.column_start) > 0
    axes = (figure := Figure(figsize=(7.5, 7), layout="constrained")).add_subplot()
    rims = [_rim(siting, x, y) for x, y in sites[chosen]]
    axes.add_collection(PolyCollection(rims, facecolors=[(0.12, 0.47, 0.71, 0.07)], edgecolors="C0", linewidths=0.6))
    kinds = {"served": served, "not served": reachable & ~served, "beyond every site": ~reachable}
    _draw_demand(axes, _on_the_page(siting, siting.demand), weights, kinds)
    _draw_sites(axes, sites, chosen, result.selected)
    in_degrees, total = siting.metric == "haversine", weights.sum()
    share = 1 - weights[~served].sum() / total if total else 0
    axes.set_aspect(1 / max(np.cos(np.radians(sites[:, 1].mean())), 0.1) if in_degrees else 1, "datalim")
    axes.set(xlabel="longitude" if in_degrees else "x", ylabel="latitude" if in_degrees else "y")
    which = "1 site serves" if len(chosen) == 1 else f"{len(chosen):,} sites serve"
    axes.set_title(
        f"{which} {percentage(share, 1, round):.1f}% of the demand within {siting.radius:g}{' km' * in_degrees}"
    )
    for handle in figure.legend(loc="outside lower center", ncols=3, frameon=False).legend_handles:
        cast(PathCollection, handle).set_sizes(np.array([36]))
    return saved(figure, path)
