"""A map of a study's regions."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from metapop.report import style
from metapop.study.maps import Map


def region_map(places: Map, labels: Mapping[str, str]) -> Figure:
    """Each region that `labels` names, in its own colour."""
    figure, axis = style.single("", "", size=(7, 5.6))
    outlines = places.outlines_of(list(labels))
    colours = [style.colour(index) for index in range(len(labels))]
    outlines.plot(ax=axis, color=colours, alpha=0.55, edgecolor="white", linewidth=0.6)
    axis.set(xlabel="Longitude", ylabel="Latitude")
    figure.set_figheight(min(5.6, 0.8 + 6.3 * axis.get_data_ratio() * float(axis.get_aspect())))
    if len(labels) <= 30:
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for label, outline in zip(labels.values(), outlines, strict=True):
            middle = outline.centroid if outline.contains(outline.centroid) else outline.representative_point()
            axis.annotate(label, (middle.x, middle.y), ha="center", va="center", path_effects=halo)
    return figure
