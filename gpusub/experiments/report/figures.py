"""What every figure shares: its panels, its legend, its fonts and its file."""

from __future__ import annotations

import contextlib
import functools
import io
import math
import os
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from gpusub._errors import tell
from gpusub.formats.writing import check_figure_path, write_atomically

# Publishers refuse Matplotlib's default Type 3 fonts. With the salt and no date, one figure gives one file.
_FOR_PRINT: dict[Any, Any] = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "gpusub"}
_NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_LETTERS_IN_AN_INCH = 14
_NOT_FOR_XML = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def new_figure(panels: int, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    columns = columns or (2 if panels == 4 else min(panels, 3))
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(1.2 + 3.4 * columns, 0.4 + 2.8 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)]
    for one in axes:
        one.grid(alpha=0.25)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def as_plain_text(text: str) -> str:
    """A control code would spoil an SVG, and a dollar sign would start a formula."""
    return _NOT_FOR_XML.sub(lambda found: repr(found[0])[1:-1], text).replace("$", r"\$")


@functools.cache
def _font_with(char: str) -> str | None:
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        with contextlib.suppress(OSError, RuntimeError):
            if not entry.name.startswith("Last Resort") and font_manager.get_font(entry.fname).get_char_index(
                ord(char)
            ):
                return entry.name
    return None


@contextlib.contextmanager
def with_fonts_for_all_letters(figure: Artist) -> Iterator[set[str]]:
    """Yields the letters that no installed font has."""
    missing = set()
    for text in figure.findobj(Text):
        if not (words := text.get_text()).isascii():
            usual = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            fonts = {
                char: _font_with(char) for char in words if char.isprintable() and not usual.get_char_index(ord(char))
            }
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, fonts.values())])))
            missing |= {char for char, font in fonts.items() if font is None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield missing


def _space_out_ticks(axis: Axis) -> None:
    """Matplotlib's own labels run into each other on a short logarithmic axis, and where numbers are long."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log" and high / low < 100:
        subs = (1, 3) if high / low > 20 else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=subs) if high / low > 4 else MaxNLocator(3))
        axis.set_major_formatter(ScalarFormatter(useMathText=True))
        axis.set_minor_locator(NullLocator())
    elif isinstance(locator := axis.get_major_locator(), AutoLocator) and isinstance(axis, XAxis):
        locator.set_params(nbins=4 if max(-low, high) >= 1e4 or high - low < 0.1 else 6)


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    for axes in figure.axes:
        _space_out_ticks(axes.xaxis)
        _space_out_ticks(axes.yaxis)
    with with_fonts_for_all_letters(figure) as missing, matplotlib.rc_context(_FOR_PRINT):
        if path is not None:
            check_figure_path(Path(path))
            content, kind = io.BytesIO(), Path(path).suffix[1:].lower()
            figure.savefig(content, format=kind, dpi=150, metadata=_NO_DATE.get(kind))
            write_atomically(Path(path), content.getvalue())
            if missing and kind != "svg":
                tell(f"{path}: No installed font has {''.join(sorted(missing))}. Install one, or save it as SVG.")
    return figure


def legend_below(figure: Figure, lines: dict[str, Line2D], key: str) -> None:
    """In as many columns as fit, under a `key` that says how to read the figure. The figure grows to hold it."""
    width, height = figure.get_size_inches()
    title = textwrap.fill(key, int(_LETTERS_IN_AN_INCH * width))
    for rows in range(1, len(lines) + 2):
        figure.legends.clear()
        layout = {"ncols": max(1, math.ceil(len(lines) / rows)), "handlelength": 3.2, "title_fontsize": 9}
        legend = figure.legend(lines.values(), lines, loc="outside lower center", frameon=False, title=title, **layout)
        with with_fonts_for_all_letters(figure):
            inches = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted()).padded(0.1)
        if inches.width <= width:
            break
    figure.set_size_inches(max(width, inches.width), height + inches.height - 0.2)
