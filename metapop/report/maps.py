"""A map of a study's regions."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from metapop.report import style, words
from metapop.study.maps import Map

MOST_LABELS = 30
# In points, the nearest first.
_STEPS = (0, -5, 5, -10, 10)
_OFFSETS = sorted(product(_STEPS, _STEPS), key=lambda offset: np.hypot(*offset))


def region_map(places: Map, labels: Mapping[str, str]) -> Figure:
    """Each region that `labels` names, in its own colour."""
    figure, axis = style.single("", "", size=(7, 5.6))
    outlines = places.outlines_of(list(labels))
    colours = [style.colour(index) for index in range(len(labels))]
    outlines.plot(ax=axis, color=colours, alpha=0.55, edgecolor="white", linewidth=0.6)
    axis.set(xlabel="Longitude", ylabel="Latitude")
    figure.set_figheight(min(5.6, 0.8 + 6.3 * axis.get_data_ratio() * float(axis.get_aspect())))
    _label(axis, outlines, list(labels.values()))
    return figure


def shade_regions(
    figure: Figure,
    axes: Sequence[Axes],
    places: Map,
    changes: Sequence[pd.Series],
    label: str,
    reach: float = 0,
    unsure: Sequence[Collection[str]] = (),
    named: bool = False,
    scale_at: str = "right",
) -> None:
    """A map on each of the axes, of percentages by region on one scale: brown for less, and green for more.

    Regions that are `unsure` are hatched, and do not stretch the scale.
    """
    unsure = unsure or [()] * len(changes)
    sure = pd.concat([change.drop(list(doubted)) for change, doubted in zip(changes, unsure, strict=True)])
    reach = reach or float(
        np.clip(np.nan_to_num((sure if sure.notna().any() else pd.concat(changes)).abs().max()), 1, 100)
    )
    steps = MaxNLocator(20, steps=[1, 2, 5, 10], symmetric=True).tick_values(-reach, reach)
    shades = ScalarMappable(BoundaryNorm(steps, 256, extend="both"), "BrBG")
    for axis, change, doubted in zip(axes, changes, unsure, strict=True):
        outlines = places.outlines_of(list(change.index))
        colours = [(1, 1, 1, 1) if np.isnan(value) else shades.to_rgba(value) for value in change]
        outlines.plot(ax=axis, color=colours, edgecolor="#777777", linewidth=0.5)
        if doubted:
            outlines[list(doubted)].plot(ax=axis, facecolor="none", edgecolor="#999999", hatch="///", linewidth=0)
        texts = []
        for region, value in change.items():
            text = "" if np.isnan(value) else f"{words.signed(value)}%{'?' if region in doubted else ''}"
            texts.append(f"{region}\n{text}" if named else text)
        _label(axis, outlines, texts, size=9 if len(texts) < 9 else 7)
        axis.set_axis_off()
    figure.colorbar(shades, ax=list(axes), label=label, location=scale_at, shrink=0.8 if len(axes) < 3 else 0.5)


def _label(axis: Axes, outlines: Any, labels: Sequence[str], size: float = 9) -> None:
    if len(labels) > MOST_LABELS:
        return
    plate = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    look: dict[str, Any] = {"ha": "center", "va": "center", "bbox": plate, "fontsize": size, "in_layout": False}
    texts = []
    for label, outline in sorted(zip(labels, outlines, strict=True), key=lambda each: -each[1].area):
        middle = outline.centroid if outline.contains(outline.centroid) else outline.representative_point()
        texts.append(axis.annotate(label, (middle.x, middle.y), (0, 0), textcoords="offset points", **look))
    axis.add_artist(_Spacer(texts))


class _Spacer(Artist):
    """Moves each label a little if it would cover an earlier one, or else hides it.

    Their sizes are known only while the figure is drawn, so it acts then, just before them.
    """

    def __init__(self, texts: Sequence[Annotation]) -> None:
        super().__init__()
        self.texts = texts
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        taken: list[Bbox] = []
        for text in self.texts:
            text.set_visible(True)
            for offset in _OFFSETS:
                text.xyann = offset
                box = text.get_window_extent(renderer).padded(1)
                if not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                text.set_visible(False)
