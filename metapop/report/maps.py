"""A map of a study's regions."""

from collections.abc import Mapping

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from metapop.report import style
from metapop.study.maps import Map
from metapop.study.tables import fold


def region_map(places: Map, labels: Mapping[str, str]) -> Figure:
    """Each region that `labels` names, in its own colour."""
    figure, axis = style.single("Longitude", "Latitude", size=(7, 5.6))
    centres = places.centres
    corners = places.cell_size / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    cells = {fold(name): rows[["longitude", "latitude"]].to_numpy() for name, rows in centres.groupby("region")}
    for index, (region, label) in enumerate(labels.items()):
        if (points := cells.get(fold(region))) is None:
            continue
        squares = PolyCollection(list(points[:, None] + corners), color=style.colour(index), alpha=0.55, lw=0)
        axis.add_collection(squares)
        if len(labels) <= 30:
            middle = points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
            halo = [withStroke(linewidth=2.5, foreground="white")]
            axis.annotate(label, middle, ha="center", va="center", path_effects=halo)
    axis.autoscale_view()
    axis.set_aspect(1 / max(np.cos(np.radians(centres.latitude.mean())), 0.1))
    return figure
