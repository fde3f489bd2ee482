"""A measure by region and year: as a figure of some years, and as a page with a slider."""

import base64
import gzip
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import PowerNorm, to_hex
from matplotlib.figure import Figure

from metapop.report import words
from metapop.report.html import template
from metapop.report.maps import draw_regions
from metapop.report.shapes import Shapes, shapes_of
from metapop.study.maps import Map

# Darker is more. A region with nothing is white.
SHADES = mpl.colormaps["viridis_r"].with_extremes(bad="white")
ACROSS = 3
# Of the page's drawing, in its own units.
WIDTH = 1000


@dataclass(frozen=True)
class Scale:
    label: str
    unit: str
    top: float
    power: float
    """At 0.5, colours follow the square root, so that one great wetland does not leave the others all alike."""

    @property
    def ticks(self) -> dict[str, float]:
        """Round values that are about evenly spread along the colours."""
        inner = [
            float(f"{self.top * share ** (1 / self.power):.{1 if self.power < 1 else 2}g}")
            for share in (0.25, 0.5, 0.75)
        ]
        return {f"{words.number(value)}{self.unit}": value for value in (0, *inner, self.top)}


@dataclass(frozen=True)
class Layer:
    choices: Mapping[str, str]
    """What a reader picks to see it, such as the species."""
    values: pd.DataFrame
    """A row for each year, by the name to show, and a column for each region."""
    scale: Scale


def years_figure(places: Map, layers: Mapping[str, Layer]) -> Figure:
    """A map for each year of each layer, under the layer's name."""
    years, regions = next(iter(layers.values())).values.axes
    shapes = shapes_of(places, list(regions))
    columns, rows = min(len(years), ACROSS), -(-len(years) // ACROSS)
    height = 0.35 + 2.9 * min(max(shapes.tallness, 0.5), 1.2)
    figure = Figure(figsize=(2.9 * columns + 1.1, height * rows * len(layers)), layout="constrained")
    blocks = figure.subplots(rows * len(layers), columns, squeeze=False).reshape(len(layers), -1)
    for axes, (name, layer) in zip(blocks, layers.items(), strict=True):
        shades = ScalarMappable(PowerNorm(layer.scale.power, 0, layer.scale.top), SHADES)
        for axis in axes[len(years) :]:
            axis.set_axis_off()
        for axis, (year, values) in zip(axes, layer.values.iterrows(), strict=False):
            draw_regions(axis, shapes, list(shades.to_rgba(values.where(values > 0).to_numpy())))
            axis.set(title=f"{name}, {year}", xlabel="", ylabel="", xticks=[], yticks=[])
            axis.spines[:].set(visible=True, color="#cccccc")
        bar = figure.colorbar(shades, ax=list(axes), label=layer.scale.label, shrink=0.85)
        bar.set_ticks(list(layer.scale.ticks.values()), labels=list(layer.scale.ticks))
    return figure


def slider_page(
    title: str, places: Map, names: Mapping[str, str], layers: Sequence[Layer], first: Mapping[str, str]
) -> bytes:
    """One file that needs no network. `names` are by region, in the order of the layers' columns.

    It opens with the choices in `first`.
    """
    shapes = shapes_of(places, list(names))
    data = {
        "layers": [
            {
                "choices": list(layer.choices.values()),
                "years": list(layer.values.index),
                "scale": vars(layer.scale) | {"ticks": list(layer.scale.ticks.items())},
                "packed": _packed(layer.values),
            }
            for layer in layers
        ],
        "shades": [to_hex(colour) for colour in SHADES(np.linspace(0, 1, 64))],
    }
    page = template("atlas.html").render(
        title=title,
        names=list(names.values()),
        choices={key: list(dict.fromkeys(layer.choices[key] for layer in layers)) for key in layers[0].choices},
        first=first,
        frame=f"0 0 {WIDTH} {WIDTH * shapes.tallness:.0f}",
        paths=list(_paths(shapes)),
        data=data,
    )
    return page.encode()


def _packed(values: pd.DataFrame) -> str:
    """To three digits and compressed, a number takes a byte or two."""
    step = 10 ** (np.floor(np.log10(values.where(values > 0, 1))) - 2)
    text = ((values / step).round() * step).to_json(orient="values", double_precision=5)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _paths(shapes: Shapes) -> Iterator[tuple[int, str]]:
    """Each region's position and its SVG path."""
    import shapely

    west, _, east, north = shapes.frame
    across = WIDTH / (east - west)

    def on_page(points: Any) -> Any:
        return (points - [west, north]) * [across, -across * shapes.aspect]

    outlines = shapely.simplify(shapely.transform(shapes.outlines.to_numpy(), on_page), 0.3)
    middles, radii = on_page(shapes.middles), shapes.radii * across * shapes.aspect
    for index in shapes.largest_first:
        if radius := round(radii[index], 1):
            x, y = middles[index]
            half = f"a{radius},{radius} 0 1 0"
            yield int(index), f"M{x - radius:.1f},{y:.1f}{half} {2 * radius},0{half} {-2 * radius},0"
        else:
            rings = shapely.get_rings(shapely.get_parts(outlines[index]))
            yield int(index), "".join(f"M{' '.join(f'{x:.1f},{y:.1f}' for x, y in ring.coords)}Z" for ring in rings)
