"""A map of the chosen sites, and of the demand that each serves."""

from __future__ import annotations

import math
import os
from itertools import product
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from gpusub._errors import InputError
from gpusub._wording import percentage
from gpusub.experiments.report.figures import as_plain_text, saved, with_fonts_for_all_letters
from gpusub.inputs.labels import labels_at
from gpusub.inputs.units import with_unit
from gpusub.objectives.assignment import Assignment
from gpusub.objectives.base import Objective, assignment_of, form_of, space_of
from gpusub.objectives.space import Map, as_map
from gpusub.solving.result import Result, best_elements, included_elements

_MOST_NAMED, _MOST_DRAWN_SINGLY, _MOST_LINES = 30, 5000, 20_000
_BEARINGS = np.linspace(0, 2 * np.pi, 91)
_COLOURS = np.array([f"C{number}" for number in (0, 2, 4, 9, 5, 6, 8)])  # the others mark who is not served


def _on_the_page(space: Map, places: np.ndarray) -> np.ndarray:
    """The map is cut at the date line, unless a cut elsewhere fits the places into half the globe."""
    if space.metric == "euclidean":
        return np.pad(places, ((0, 0), (0, 1)))[:, :2]
    longitudes = np.unique((np.r_[space.sites[:, 1], space.demand[:, 1]] + 180) % 360 - 180)
    gaps = np.diff(longitudes, prepend=longitudes[-1] - 360)
    edge = longitudes[gaps.argmax()] - gaps.max() / 2 if gaps.argmax() and gaps.max() > 180 else -180
    return np.c_[(places[:, 1] - edge) % 360 + edge, places[:, 0]]


def _rim(space: Map, radius: float, x: float, y: float) -> np.ndarray:
    if space.metric == "euclidean":
        return np.c_[x + radius * np.sin(_BEARINGS), y + radius * np.cos(_BEARINGS)]
    latitude, arc = np.radians(y), min(radius / space.earth_radius, np.pi)
    sines = np.clip(np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(_BEARINGS), -1, 1)
    east = np.arctan2(np.sin(_BEARINGS) * np.sin(arc) * np.cos(latitude), np.cos(arc) - np.sin(latitude) * sines)
    return np.c_[x + np.degrees(east), np.degrees(np.arcsin(sines))]


def _colours(picks: np.ndarray) -> np.ndarray:
    """Each pick takes the colour whose nearest holder is farthest away."""
    colours = np.zeros(len(picks), int)
    for j in range(1, len(picks)):
        nearest = np.full(len(_COLOURS), np.inf)
        np.minimum.at(nearest, colours[:j], np.hypot(*(picks[:j] - picks[j]).T))
        colours[j] = nearest.argmax()
    return _COLOURS[colours]


def _draw_demand(
    axes: Axes, points: np.ndarray, picks: np.ndarray, assigned: Assignment, reachable: np.ndarray, in_degrees: bool
) -> None:
    """A point's area follows its weight. It has the colour of its pick, and a line to it."""
    weights, served, is_many = assigned.weights, assigned.owners >= 0, len(points) > _MOST_DRAWN_SINGLY
    areas = np.clip(np.abs(weights) / (np.abs(weights).mean() or 1), 0.15, 12) * np.clip(6000 / len(points), 0.5, 24)
    own = _colours(picks)[assigned.owners[served]]
    kinds = {"served": served, "not served": reachable & ~served, "beyond every site": ~reachable}
    for (name, shown), colour, marker in zip(kinds.items(), (own, "C1", "C3"), "o^x", strict=True):
        if shown.any():
            style = {"marker": marker, "linewidths": 0.8 * (marker == "x"), "alpha": 0.8, "rasterized": is_many}
            axes.scatter(*points[shown].T, areas[shown], colour, label=f"{name}: {weights[shown].sum():,.10g}", **style)  # type: ignore[arg-type, misc]
    trips = np.stack([points[served], picks[assigned.owners[served]]], axis=1)
    if in_degrees:  # a line round the back of the globe would cross the whole map
        trips, own = (one[np.abs(trips[:, 0, 0] - trips[:, 1, 0]) < 180] for one in (trips, own))
    if len(trips) <= _MOST_LINES:
        lines = LineCollection(
            list(trips), colors=list(own), linewidths=0.5, alpha=0.45, zorder=0.9, rasterized=is_many
        )
        axes.add_collection(lines, autolim=False)


def _draw_sites(axes: Axes, sites: np.ndarray, chosen: np.ndarray, included: np.ndarray) -> None:
    (x, y), size = np.delete(sites, chosen, axis=0).T, np.clip(3000 / len(sites), 1, 14)
    is_many = len(x) > _MOST_DRAWN_SINGLY
    axes.scatter(
        x, y, size, "none", marker="s", edgecolors="0.5", linewidths=0.5, label="other sites", rasterized=is_many
    )
    (x, y), size = sites[np.setdiff1d(chosen, included)].T, np.clip(3000 / (len(chosen) + 1), 8, 130)
    label = "new sites" if len(included) else "chosen sites"
    axes.scatter(x, y, size, "black", marker="*", edgecolors="white", linewidths=0.4, label=label, zorder=5)
    if len(included):
        x, y = sites[included].T
        axes.scatter(x, y, size / 3, "white", marker="D", edgecolors="black", label="included sites", zorder=5)


def _draw_scale(axes: Axes, space: Map) -> Bbox:
    """On a sphere it holds along the middle latitude. Returns the room that it takes."""
    middle, (left, right) = float(np.clip(np.mean(axes.get_ylim()), -85, 85)), axes.get_xlim()
    each = math.radians(space.earth_radius) * math.cos(math.radians(middle)) if space.metric == "haversine" else 1
    power = 10.0 ** math.floor(math.log10(most := (right - left) * each / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= most or step == 1)
    text = with_unit(length * 1000, "m") if space.unit == "km" and length < 1 else with_unit(length, space.unit)
    text += f" at latitude {middle:.0f}°" * bool(space.metric == "haversine" and np.ptp(axes.get_ylim()) > 10)
    axes.add_artist(bar := AnchoredSizeBar(axes.transData, length / each, text, "lower left", sep=3, frameon=False))
    return bar.get_window_extent()


def _name_the_picks(axes: Axes, picks: np.ndarray, names: list[object], taken: list[Bbox]) -> None:
    """A name takes the first corner at which it hides no pick and no other name. With none, it is left out."""
    taken += [Bbox([centre - 7, centre + 7]) for centre in axes.transData.transform(picks)]
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    for name, place in zip(names, picks, strict=True):
        text = axes.annotate(
            as_plain_text(f"{name!s:.24}"), place, (0, 0), textcoords="offset points", size=8, bbox=box
        )
        text.set_in_layout(False)
        for (up, above), (right, beside) in product(((6, "bottom"), (-6, "top")), ((6, "left"), (-6, "right"))):
            text.set(position=(right, up), ha=beside, va=above)
            with with_fonts_for_all_letters(text):
                room = text.get_window_extent()
            if not room.count_overlaps(taken) and axes.bbox.count_contains(room.corners()) == 4:
                taken.append(room)
                break
        else:
            text.remove()


def _title(space: Map, assigned: Assignment, picks: int) -> str:
    weights, served = assigned.weights, assigned.owners >= 0
    which, total = "1 site serves" if picks == 1 else f"{picks:,} sites serve", weights.sum()
    if space.radius is None and served.all() and total:
        mean = float(f"{weights @ assigned.measures['distance'] / total:.4g}")
        return f"{which} the demand at a mean distance of {with_unit(mean, space.unit)}"
    share = 1 - weights[~served].sum() / total if total else 0
    return f"{which} {percentage(share, 1, round):.1f}% of the demand" + f" within {space.reach}" * bool(space.reach)


def plot_map(objective: Objective, result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """For coverage or a median of places with coordinates, and a result of solving it."""
    space = as_map(space_of(objective))
    if result.solutions.shape[1] != objective.n:
        raise InputError("This result is for another objective. Give the one that was solved.")
    chosen, sites, in_degrees = best_elements(result), _on_the_page(space, space.sites), space.metric == "haversine"
    assigned, reachable = assignment_of(objective, chosen), assignment_of(objective, np.arange(objective.n)).owners >= 0
    axes = (figure := Figure(figsize=(7.5, 7), layout="constrained")).add_subplot()
    axes.set(xlabel="longitude" if in_degrees else "x", ylabel="latitude" if in_degrees else "y")
    rims = [] if space.radius is None else [_rim(space, space.radius, x, y) for x, y in sites[chosen]]
    axes.add_collection(PolyCollection(rims, facecolors=[(0.5, 0.5, 0.5, 0.07)], edgecolors="0.5", linewidths=0.6))
    _draw_demand(axes, _on_the_page(space, space.demand), sites[chosen], assigned, reachable, in_degrees)
    _draw_sites(axes, sites, chosen, included_elements(result))
    middle = np.mean(axes.dataLim.intervaly)
    axes.set_aspect(1 / max(np.cos(np.radians(middle)), 0.1) if in_degrees else 1, "datalim")
    axes.ticklabel_format(useOffset=False, style="plain")
    if in_degrees:
        axes.xaxis.set_major_formatter(lambda x, _: f"{x - 360 * round(x / 360):.10g}")
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:.10g}" if abs(y) <= 90 else "")
    axes.set_title(_title(space, assigned, len(chosen)))
    for handle in figure.legend(loc="outside lower center", ncols=3, frameon=False).legend_handles:
        cast(PathCollection, handle).set_sizes(np.array([36]))
    figure.draw_without_rendering()  # which fixes the limits that the scale and the names depend on
    scale = _draw_scale(axes, space)
    if 0 < len(chosen) <= _MOST_NAMED:
        _name_the_picks(axes, sites[chosen], labels_at(form_of(objective).labels, chosen), [scale])
    return saved(figure, path)
