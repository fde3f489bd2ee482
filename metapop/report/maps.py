"""A map of a study's regions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from metapop.report import style, words
from metapop.study.maps import Map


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
    figure: Figure, axes: Sequence[Axes], places: Map, changes: Sequence[pd.Series], label: str, reach: float = 0
) -> None:
    """A map on each of the axes, of percentages by region on one scale: brown for less, and green for more."""
    reach = reach or float(np.clip(np.nan_to_num(pd.concat(changes).abs().max()), 1, 100))
    shades = ScalarMappable(Normalize(-reach, reach), "BrBG")
    for axis, change in zip(axes, changes, strict=True):
        outlines = places.outlines_of(list(change.index))
        colours = [(1, 1, 1, 1) if np.isnan(value) else shades.to_rgba(value) for value in change]
        outlines.plot(ax=axis, color=colours, edgecolor="#777777", linewidth=0.5)
        _label(axis, outlines, ["" if np.isnan(value) else f"{words.signed(value)}%" for value in change])
        axis.set_axis_off()
    figure.colorbar(shades, ax=list(axes), label=label, shrink=0.8)


def _label(axis: Axes, outlines: Any, labels: Sequence[str]) -> None:
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for label, outline in zip(labels, outlines, strict=True) if len(labels) <= 30 else ():
        middle = outline.centroid if outline.contains(outline.centroid) else outline.representative_point()
        axis.annotate(label, (middle.x, middle.y), ha="center", va="center", path_effects=halo)
