"""Maps of a study's regions, as figures."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import BoundaryNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from metapop.arrays import Array
from metapop.report import style, words
from metapop.report.shapes import Shapes, shapes_of
from metapop.study.maps import Map

MOST_LABELS = 30
# A label may lie on a region that is this many times its own size. Scattered wetlands have room beside them.
ROOMY, ROOMY_IF_SCATTERED = 2, 8
# In points, the nearest first.
_STEPS = (0, -5, 5, -10, 10)
_OFFSETS = sorted(product(_STEPS, _STEPS), key=lambda offset: np.hypot(*offset))
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def region_map(places: Map, labels: Mapping[str, str], kinds: Mapping[str, str] | None = None) -> Figure:
    """Each region that `labels` names, in its own colour. With `kinds`, it has that of its kind, and a legend."""
    x, y = ("x (km)", "y (km)") if places.flat else ("Longitude", "Latitude")
    figure, axis = style.single(x, y, size=(6, 5.4))
    shapes = shapes_of(places, list(labels))
    order = {kind: index for index, kind in enumerate(dict.fromkeys(kinds.values() if kinds else labels))}
    colours = [style.colour(order[kinds[region] if kinds else region]) for region in labels]
    draw_regions(axis, shapes, colours, alpha=0.65, edgecolor="#444444")
    for kind in order if kinds else ():
        axis.plot([], [], "s", color=style.colour(order[kind]), alpha=0.65, markersize=8, label=kind)
    style.legend(figure)
    figure.set_figheight(min(5.4, 1.2 + 5.3 * shapes.tallness))
    _label(axis, shapes, list(labels.values()))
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
        shapes = shapes_of(places, list(change.index))
        draw_regions(axis, shapes, [(1, 1, 1, 1) if np.isnan(value) else shades.to_rgba(value) for value in change])
        hatched = change.index.isin(doubted)
        if hatched.any():
            draw_regions(axis, shapes, ["none"] * len(change), hatched, edgecolor="#999999", hatch="///", linewidth=0)
        texts = []
        for (region, value), is_unsure in zip(change.items(), hatched, strict=True):
            text = "" if np.isnan(value) else f"{words.signed(value)}%{'?' if is_unsure else ''}"
            texts.append(f"{region}\n{text}" if named else text)
        _label(axis, shapes, texts)
        axis.set_axis_off()
    figure.colorbar(shades, ax=list(axes), label=label, location=scale_at, shrink=0.8 if len(axes) < 3 else 0.5)


def draw_regions(axis: Axes, shapes: Shapes, colours: Sequence[Any], only: Array | None = None, **look: Any) -> None:
    """`only` marks those to draw."""
    fills = to_rgba_array(list(colours))
    look.setdefault("edgecolor", "#777777")
    look.setdefault("linewidth", 0.5 if len(colours) < 500 else 0.15)
    drawn = shapes.largest_first if only is None else shapes.largest_first[only[shapes.largest_first]]
    areas, dots = drawn[shapes.radii[drawn] == 0], drawn[shapes.radii[drawn] > 0]
    if len(areas):
        shapes.outlines.iloc[areas].plot(ax=axis, facecolor=fills[areas], aspect=None, **look)
    if len(dots):
        height = 2 * shapes.radii[dots]
        look |= {
            "facecolor": fills[dots],
            "units": "xy",
            "offsets": shapes.middles[dots],
            "offset_transform": axis.transData,
        }
        axis.add_collection(EllipseCollection(height * shapes.aspect, height, 0, **look))
    west, south, east, north = shapes.frame
    axis.set(xlim=(west, east), ylim=(south, north), aspect=shapes.aspect)


def _label(axis: Axes, shapes: Shapes, labels: Sequence[str]) -> None:
    if len(labels) > MOST_LABELS:
        return
    plate = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    look: dict[str, Any] = {"ha": "center", "va": "center", "bbox": plate, "fontsize": 9 if len(labels) < 9 else 7}
    texts = [
        axis.annotate(label, middle, (0, 0), textcoords="offset points", in_layout=False, **look)
        for label, middle in zip(labels, shapes.middles, strict=True)
    ]
    axis.add_artist(_Spacer(texts, shapes))


class _Spacer(Artist):
    """Puts each label on its region or beside it, clear of small regions and of other labels, or else hides it.

    Their sizes are known only while the figure is drawn, so it acts then, just before them.
    """

    def __init__(self, texts: Sequence[Annotation], shapes: Shapes) -> None:
        super().__init__()
        self.texts, self.shapes = texts, shapes
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        axis: Any = self.axes
        places = [Bbox(axis.transData.transform(box.reshape(2, 2))) for box in self.shapes.boxes]
        point = axis.figure.dpi / 72
        room = axis.bbox.padded(8 * point)
        roomy = ROOMY_IF_SCATTERED if self.shapes.radii.any() else ROOMY
        taken: list[Bbox] = []
        for index in self.shapes.largest_first:
            text, own = self.texts[index], places[index]
            text.set_visible(True)
            size = text.get_window_extent(renderer)
            small = [
                place
                for place, radius in zip(places, self.shapes.radii, strict=True)
                if radius or _area(place) < roomy * _area(size)
            ]
            beside = (own.size + size.size) / 2 / point + 2.5
            for offset in [*_OFFSETS, *(beside * _SIDES)]:
                text.xyann = tuple(offset)
                box = text.get_window_extent(renderer).padded(2 * point)
                if not box.count_overlaps([*taken, *small]) and room.count_contains(box.corners()) == 4:
                    taken.append(box.padded(-2 * point))
                    break
            else:
                text.set_visible(False)


def _area(box: Bbox) -> float:
    return box.width * box.height
