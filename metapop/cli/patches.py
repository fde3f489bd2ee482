import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.readers.account import tell_what_was_read


def _option(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words)


def patches(
    habitat: Annotated[list[Path], typer.Argument(help="Rasters of suitability or water, or polygons or points.")],
    out: Annotated[Path, _option("FOLDER", "Where to write the study.")],
    density: Annotated[float | None, _option("BIRDS", "For each km² of the best habitat. Assumed: 100.")] = None,
    threshold: Annotated[float | None, _option("VALUE", "The least that is habitat. Rasters: half of --best.")] = None,
    best: Annotated[float | None, _option("VALUE", "The value of the best habitat. Default: 1, or 100.")] = None,
    join_km: Annotated[float | None, _option("KM", "Join habitat across gaps up to this wide.")] = None,
    least_km2: Annotated[float, _option("KM2", "Leave out smaller patches.")] = 0,
    least_birds: Annotated[float, _option("BIRDS", "Leave out patches whose K never reaches this.")] = 0,
    crs: Annotated[str | None, _option("EPSG:CODE", "For a file that states none.")] = None,
    nodata: Annotated[
        float | None, _option("VALUE", "A code for missing cells that the raster does not state.")
    ] = None,
    first_year: Annotated[int | None, _option("YEAR", "For rasters that are in order, but name no years.")] = None,
    variable: Annotated[str | None, _option("NAME", "The NetCDF variable, if there are several.")] = None,
    layer: common.Layer = None,
    name_field: Annotated[str | None, _option("FIELD", "A layer's field of names.")] = None,
    group_field: Annotated[str | None, _option("FIELD", "Its field of groups, for plans to name.")] = None,
    quality_field: Annotated[str | None, _option("FIELD", "Its field of suitability.")] = None,
    area_field: Annotated[str | None, _option("FIELD", "Its field of areas. Default: the polygons' own.")] = None,
    area_unit: Annotated[str | None, _option("UNIT", "Of that field: km2, ha, m2 or acres.")] = None,
    capacity_field: Annotated[str | None, _option("FIELD", "Its field of K, in birds.")] = None,
    force: common.Force = False,
) -> None:
    """Turn maps of habitat into the patches of a study."""
    found, capacity, reading = metapop.make_patches(**locals())  # the options are the function's arguments
    tell_what_was_read()
    print(textwrap.fill(reading, 100))
    print(f"Patches: {len(found):,}, with {found.area_km2.sum():,.1f} km² in all.")
    if "year" in capacity:
        totals = capacity.groupby("year").capacity.sum()
        print(
            f"K runs from {totals.min():,.0f} birds in {totals.idxmin()} to {totals.max():,.0f} in {totals.idxmax()}."
        )
        print(f"Groups: {sum(found.group == 'permanent'):,} permanent, {sum(found.group == 'temporary'):,} temporary.")
    else:
        print(f"K is {capacity.capacity.sum():,.0f} birds.")
    print(f"Wrote {out}. Put your own bird in place of the placeholder in study.toml.")
    print(f"Next: metapop run {out / 'study.toml'}")
