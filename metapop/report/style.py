"""One look for every figure. The colours are safe for colour-blind readers."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from metapop.arrays import Array
from metapop.errors import warn

# Okabe and Ito's palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
GUIDE: dict[str, Any] = {"color": "#555555", "linestyle": "--", "linewidth": 0.9}

# A figure shows this many species or regions. The tables hold all of them.
MOST_PANELS = 8
DPI = 130
# Inches. A figure of this width can be read whole on a phone.
NARROW = 4.2
# Two columns of a journal.
PAGE = 7.1

# For names in Chinese, Japanese or Korean, which Matplotlib's own font lacks: those of Windows, macOS and Linux.
_FURTHER_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Hiragino Sans GB", "Arial Unicode MS"),
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
)
NO_FONT = (
    "No font on this computer has all the letters of the study's names, so some are boxes in the figures. "
    "Install one, such as Noto Sans CJK, or give those names in Latin letters."
)

_STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif", *(name for name in _FURTHER_FONTS if name in fontManager.get_font_names())],
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "font.size": 9,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "metapop",
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # searching for a place is slow, and nothing is ever in the way
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.markersize": 4,
}


@contextmanager
def _styled(more: dict[Any, Any] | None = None) -> Iterator[None]:
    """Matplotlib would warn of each letter that it cannot draw, in each figure."""
    with mpl.rc_context(_STYLE | (more or {})), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from")
        yield
    others = [each for each in caught if "missing from" not in str(each.message)]
    for each in others:
        warnings.warn(each.message, stacklevel=3)
    if len(others) < len(caught):
        warn(NO_FONT)


def png(draw: Callable[[], Figure]) -> bytes:
    with _styled():
        return _saved(_laid_out(draw()))


def vector(draw: Callable[[], Figure], kind: str) -> bytes:
    """As svg or pdf, with text that can be edited, in Arial or its like if the computer has it."""
    with _styled({"font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"]}):
        content = io.BytesIO()
        _laid_out(draw()).savefig(content, format=kind, metadata={"Date" if kind == "svg" else "CreationDate": None})
    return content.getvalue()


def for_notebook(draw: Callable[[], Figure]) -> Figure:
    """It shows itself there even if pyplot has never been imported."""
    with _styled():
        figure = draw()
    figure._repr_png_ = partial(_saved, figure)  # type: ignore[attr-defined]
    figure.savefig = partial(_save_as, figure)  # type: ignore[method-assign]
    return figure


def _save_as(figure: Figure, *arguments: Any, **options: Any) -> None:
    """Fonts are settled only when a figure is saved."""
    with _styled():
        Figure.savefig(figure, *arguments, **options)


def _saved(figure: Figure) -> bytes:
    with _styled():
        figure.savefig(image := io.BytesIO(), format="png", dpi=DPI, metadata={"Software": None})
    return image.getvalue()


def _laid_out(figure: Figure) -> Figure:
    """Fix the layout of a finished figure. Left to itself, Matplotlib would draw it twice, and work out every
    tick afresh for each spine and each axis without words, which doubles the time.
    """
    FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    wordless = []
    for axes in figure.axes:
        axes.spines[:].set_in_layout(False)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
                tick = axis.majorTicks[0]
                if axis.get_visible() and not (tick.label1.get_visible() or tick.label2.get_visible()):
                    axis.set_visible(False)
                    wordless.append(axis)
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    for axis in wordless:
        axis.set_visible(True)
    return figure


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def ramp(count: int) -> Array:
    """Colours for an ordered series."""
    return np.asarray(mpl.colormaps["viridis"](np.linspace(0, 0.88, count)))


def single(x: str, y: str, size: tuple[float, float] = (7, 3.8)) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.add_subplot(xlabel=x, ylabel=y)


def panels(
    rows: Sequence[str], columns: Sequence[str], x: str, y: str = "", height: float = 1.9, **share: Any
) -> tuple[Figure, Array]:
    """A grid of axes, with the columns named above and the rows to the left."""
    width = max(6.0, min(2.3 * len(columns) + 0.8, 14))
    figure = Figure(figsize=(width, height * len(rows) + 1.1), layout="constrained")
    share.setdefault("sharex", True)
    axes = figure.subplots(len(rows), len(columns), squeeze=False, **share)
    for axis, name in zip(axes[0], columns, strict=True):
        axis.set_title(textwrap.fill(name, 28))
    for axis, name in zip(axes[:, 0], rows, strict=True):
        axis.set_ylabel(textwrap.fill(name, 24))
    figure.supxlabel(x, fontsize=10)
    if y:
        letters = int(12 * figure.get_figheight())
        figure.supylabel("\n".join(textwrap.fill(line, letters) for line in y.splitlines()), fontsize=10, ma="center")
    return figure, axes


def legend(figure: Figure, title: str | None = None) -> None:
    """One legend above the figure, for every labelled line in it."""
    artists: list[Any] = [artist for axis in figure.axes for artist in (*axis.containers, *axis.get_children())]
    entries = {
        label: artist
        for artist in artists
        if isinstance(label := artist.get_label(), str) and label and not label.startswith("_")
    }
    if entries:
        columns = max(1, min(len(entries), int(13.5 * figure.get_figwidth()) // (max(map(len, entries)) + 7)))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, title=title)


def percent_axis(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 6):g}%"))


def count_axis(axis: Any) -> None:
    """Birds as 20k and 1.5M."""
    axis.set_major_formatter(FuncFormatter(_short))
    axis.set_minor_formatter(NullFormatter())


def log_counts(axis: Axes) -> None:
    axis.set_yscale("log")
    low, high = axis.get_ylim()
    axis.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high / low < 300 else (1,)))
    axis.yaxis.set_minor_locator(NullLocator())
    count_axis(axis.yaxis)


def fan(axis: Axes, x: Any, bands: Any, index: int = 0) -> None:
    """The median, inside the middle 50% and 95%."""
    for low, high in (("lower", "upper"), ("q25", "q75")):
        axis.fill_between(x, bands[low], bands[high], color=colour(index), alpha=0.2, linewidth=0)
    axis.plot(x, bands["median"], color=colour(index))


def note(axis: Axes, text: str) -> None:
    axis.text(0.5, 0.5, text, transform=axis.transAxes, ha="center", va="center", color="#777777")


def _short(value: float, _: int) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
