"""The folder of a landscape: its tables, its outlines, and a study to start from."""

import io
from itertools import count
from pathlib import Path

from metapop.errors import InputError, warn
from metapop.landscape.patches import Landscape
from metapop.store.csv import to_csv
from metapop.store.folder import check_file, write_file

FILES = ("patches.csv", "capacity.csv", "patches.gpkg", "study.toml")

STUDY = """\
# The patches and their capacity come from your maps. The bird is a PLACEHOLDER: put your own in its place.
format = 4
model = "metapopulation"
title = "A placeholder bird in {patches} patches"
replicates = 200

[run]
burn_in = 10
years = {years}

[map]
points = "patches.csv"

[species.bird]
name = "Placeholder Bird"
stages = ["yearling", "adult"]
transitions = [[0, 0], [0.6, 0.7]]  # a row is the stage that birds go to, and a column the one that they come from
fecundity = [[0.5, 0.8], [0, 0]]
capacity = "capacity.csv"
density = "ceiling"
dispersal = {{ site_fidelity = 1, distance_scale_km = 20, greatest_km = 100 }}

# Say where each of your own numbers comes from: published, fitted or assumed.
[[sources]]
keys = ["species.bird"]
status = "assumed"
citation = "a placeholder"
limit = "The bird is a placeholder, and its rates are invented."

[[sources]]
keys = ["species.bird.capacity"]
status = "assumed"
citation = "metapop patches: {basis}"
"""


def check_destination(folder: Path, inputs: list[Path], force: bool) -> None:
    for path in (folder / name for name in FILES):
        if path.resolve() in [each.resolve() for each in inputs]:
            raise InputError(f"{path} is your map, and would be written over. Choose another --out.")
        check_file(path, force)


def write_landscape(landscape: Landscape, folder: Path, basis: str, force: bool) -> None:
    """`basis` says what the capacity rests on."""
    patches, capacity = landscape.patches, landscape.capacity
    years = capacity.year.max() - capacity.year.min() + 1 if "year" in capacity else 50
    study = STUDY.format(patches=len(patches), years=years, basis=basis).encode()
    patches.to_file(outlines := io.BytesIO(), driver="GPKG", layer="patches")
    tables = [b"".join(to_csv(table)) for table in (patches.drop(columns="geometry"), capacity)]
    _keep_earlier(folder / "study.toml", study)
    for name, content in zip(FILES, [*tables, outlines.getvalue(), study], strict=True):
        write_file(folder / name, content, force)


def _keep_earlier(path: Path, study: bytes) -> None:
    """The tables can be made again, but the user's own species cannot."""
    if path.exists() and path.read_bytes() != study:
        copy = next(each for n in count(1) if not (each := path.with_name(f"study-{n}.toml")).exists())
        write_file(copy, path.read_bytes(), force=False)
        warn(f"Your earlier study is kept as {copy}. It reads the new tables, so check the patches that it names.")
