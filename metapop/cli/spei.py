import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import metapop
from metapop.cli import common
from metapop.errors import InputError, notes_so_far
from metapop.readers.account import tell_what_was_read, what_was_read

app = typer.Typer(no_args_is_help=True, help="Make SPEI tables from your own climate data.", rich_markup_mode=None)

Out = Annotated[Path, typer.Option(metavar="CSV", help="The table to write.")]
Regions = Annotated[str | None, typer.Option(metavar="FILE", help="Polygons, or victoria for the built-in ones.")]
AreaWeighted = Annotated[bool, typer.Option("--area-weighted", help="Weight cells by the area shared.")]
Start = Annotated[str | None, typer.Option(metavar="YYYY-MM", help="The first month of an undated file.")]


@app.command()
def extract(
    grid: Annotated[list[Path], typer.Argument(help="NetCDF, GeoTIFF, SPEIbase's one-cell CSV or a monthly table.")],
    out: Out,
    regions: Regions = None,
    name_field: common.NameField = "name",
    layer: common.Layer = None,
    area_weighted: AreaWeighted = False,
    start_month: Annotated[int, typer.Option(metavar="1-12", help="The first month of each year.")] = 7,
    month: Annotated[int | None, typer.Option(metavar="1-12", help="Take this month's value, not a mean.")] = None,
    variable: Annotated[str | None, typer.Option(help="The NetCDF variable, if there are several.")] = None,
    start: Start = None,
    scale: Annotated[int, typer.Option(metavar="N", help="The time scale to take, if the file has several.")] = 1,
    force: common.Force = False,
) -> None:
    """Annual means of SPEI for each region."""
    options: dict[str, Any] = {"start_month": start_month, "variable": variable, "start": start, "scale": scale}
    options |= {"area_weighted": area_weighted, "layer": layer, "month": month}
    _write(lambda: metapop.extract_spei(grid, regions, name_field, **options), out, force)


@app.command()
def compute(
    balance: Annotated[list[Path], typer.Argument(help="Tables or grids of rain, or a table of the water balance.")],
    out: Out,
    scale: Annotated[int, typer.Option(metavar="N", help="The number of months to sum.")] = 1,
    reference: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Years to standardise on. Default: the historical ones.")
    ] = None,
    tmax: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Mean daily maxima, for Hargreaves.")] = None,
    tmin: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Mean daily minima, for Hargreaves.")] = None,
    tmean: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Mean temperatures, for Thornthwaite.")
    ] = None,
    latitude: Annotated[
        list[str] | None, typer.Option(metavar="[SITE=]DEGREES", help="South is negative. Repeatable.")
    ] = None,
    stations: Annotated[
        list[Path] | None, typer.Option(metavar="TABLE", help="Station, longitude and latitude, for SPEI by region.")
    ] = None,
    regions: Regions = None,
    name_field: common.NameField = "name",
    layer: common.Layer = None,
    area_weighted: AreaWeighted = False,
    start: Start = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="[PART=]NAME", help="A NetCDF variable, as rr or tmax=tx. Repeatable.")
    ] = None,
    clip: Annotated[float, typer.Option(help="The largest SPEI to allow.")] = 3.09,
    force: common.Force = False,
) -> None:
    """Monthly SPEI from a water balance, or from rain and temperature. Repeat an option for more files."""
    options = {"reference": _years(reference), "latitude": _latitude(latitude), "clip": clip, "start": start}
    options |= {"stations": stations, "variable": variable}
    options |= {"regions": regions, "name_field": name_field, "layer": layer, "area_weighted": area_weighted}
    _write(lambda: metapop.compute_spei(balance, scale, tmax=tmax, tmin=tmin, tmean=tmean, **options), out, force)


def _years(span: str | None) -> Any:
    if span is None:
        return None
    if not (found := re.fullmatch(r"(\d{4})\D{1,4}(\d{4})", span.strip())):
        raise InputError(f"--reference {span}: write two years, as 1961-1990.")
    return int(found[1]), int(found[2])


def _latitude(given: list[str] | None) -> Any:
    try:
        sites = {site: float(degrees) for site, _, degrees in (each.rpartition("=") for each in given or [])}
    except ValueError:
        raise InputError("--latitude takes decimal degrees, as -36.5 or Mildura=-34.2.") from None
    return sites[""] if list(sites) == [""] and len(given or []) == 1 else sites or None


def _write(compute_table: Callable[[], Any], out: Path, force: bool) -> None:
    from metapop.store.csv import to_csv
    from metapop.store.folder import check_file, write_file

    check_file(out, force)
    table = compute_table()
    write_file(out, b"".join(to_csv(table)), force)
    write_file(out.with_name(f"{out.name}.read.txt"), _account().encode(), force=True)
    tell_what_was_read()
    print(f"Wrote {out}: {len(table):,} rows, {table.year.min()} to {table.year.max()}.")


def _account() -> str:
    """What was read and noted, to keep beside the table."""

    lines = [f"Read {label}: " + "\n  ".join(sentences) for label, sentences in what_was_read().items()]
    lines += [f"Note: {note}" for note in notes_so_far()]
    return "\n".join(lines or ["Read grids, with nothing to note."]) + "\n"
