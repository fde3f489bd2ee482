"""A study's regions as they are drawn: by their outlines, or as circles if they are points or too small to see."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from metapop.arrays import Array
from metapop.study.maps import Map


@dataclass(frozen=True)
class Shapes:
    """In the map's own units."""

    outlines: Any
    middles: Array
    radii: Array
    """From south to north. It is 0 for a region that is drawn by its outline."""
    aspect: float
    """The length of a unit northwards over that of one eastwards."""

    @cached_property
    def largest_first(self) -> Array:
        """Their positions, in the order of drawing that leaves none hidden."""
        return np.argsort(-(self.boxes[:, 2:] - self.boxes[:, :2]).prod(axis=1), kind="stable")

    @cached_property
    def boxes(self) -> Array:
        """Each region's west, south, east and north."""
        reach = np.outer(self.radii, [self.aspect, 1])
        circles = np.hstack([self.middles - reach, self.middles + reach])
        return np.where(self.radii[:, None] > 0, circles, self.outlines.bounds)

    @property
    def frame(self) -> Array:
        """The west, south, east and north of them all, with a margin. That is wide if they lie along a line."""
        low, high = self.boxes[:, :2].min(axis=0), self.boxes[:, 2:].max(axis=0)
        span = np.array([self.aspect, 1]) * max((high - low) / [self.aspect, 1])
        margin = np.maximum(0.04 * span, (0.4 * span - (high - low)) / 2)
        return np.concatenate([low - margin, high + margin])

    @property
    def tallness(self) -> float:
        """The frame's height over its width."""
        west, south, east, north = self.frame
        return float(self.aspect * (north - south) / (east - west))


def shapes_of(places: Map, regions: Sequence[str]) -> Shapes:
    import shapely

    outlines = places.outlines_of(regions)
    shapes = outlines.to_numpy()
    west, south, east, north = outlines.total_bounds
    aspect = 1 if places.flat else 1 / max(np.cos(np.radians((south + north) / 2)), 0.05)
    span = max((east - west) / aspect, north - south) or 1
    # Circles shrink as they crowd, but stay a few pixels wide.
    radius = span * np.clip(0.2 / np.sqrt(len(regions)), 0.005, 0.015)
    radii = np.where(shapely.area(shapes) / aspect < np.pi * radius**2, radius, 0)
    if places.points and "area_km2" in places.centres and places.centres.area_km2.max() > 0:
        areas = places.centres.area_km2.fillna(0).to_numpy()
        radii *= 0.7 + 0.8 * np.sqrt(areas[places.positions(regions)] / areas.max())
    centroids = shapely.centroid(shapes)
    middles = np.where(shapely.contains(shapes, centroids), centroids, shapely.point_on_surface(shapes))
    return Shapes(outlines, shapely.get_coordinates(middles), radii, aspect)
