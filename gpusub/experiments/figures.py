"""What every figure shares: its panels, its legend and its file."""

from __future__ import annotations

import contextlib
import io
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gpusub.formats.writing import check_figure_path, write_atomically


def new_figure(panels: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(1 + 4.2 * columns, 0.4 + 3.3 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    for one in axes:
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


@contextlib.contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    if path is not None:
        check_figure_path(Path(path))
        content = io.BytesIO()
        with _without_glyph_warnings():
            figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=130)
        write_atomically(Path(path), content.getvalue())
    return figure


def legend_below(figure: Figure, lines: dict[str, Line2D], most_columns: int) -> None:
    """In as many columns as fit. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    for columns in range(most_columns, 0, -1):
        figure.legends.clear()
        legend = figure.legend(lines.values(), lines, loc="outside lower center", ncols=columns, frameon=False)
        with _without_glyph_warnings():
            inches = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted()).padded(0.1)
        if inches.width <= width:
            break
    figure.set_size_inches(max(width, inches.width), height + max(0, inches.height - 0.5))
