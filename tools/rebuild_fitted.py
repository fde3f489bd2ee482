"""Rebuild victoria-fitted and victoria-compensated: the Victorian study, calibrated to its own counts."""

from pathlib import Path

import pandas as pd
import tomlkit
import typer

import metapop
from metapop import catalog
from metapop.fitting.learning import read_stored
from metapop.metapopulation import MetapopulationStudy
from metapop.model.rivals import models_of
from metapop.study.loading import document_of
from tools.tables import write_table

COMMAND = "python -m tools.rebuild_fitted"
COUNTS = [f"catalog:victoria-{name}.csv" for name in ("counts", "estimates", "rules")]
RIVALS = {
    "always-there": {"description": "every bird is there to be counted.", "set": {"calibration.away": False}},
    "fitted": {"description": "a varying share of the birds is away."},
    "compensated": {
        "description": "birds are away, and better survival makes up for some of the kill.",
        "set": {"calibration.compensation": True},
    },
}
# The counts rule out the first rival, so it is not shipped.
TITLES = {
    "fitted": "Victorian game ducks, fitted to the surveys and bags",
    "compensated": "Victorian game ducks, fitted with hunting partly made up for",
}
HEAD = """\
# Victoria's game ducks, with the whole model calibrated to the aerial counts, the helicopter totals and the bags.
# It is one of the victoria study's models. Written by `{command}`.
format = 4
extends = "victoria"
based_on = "victoria-{rival}"
title = "{title}"
models = {{}}
calibration.compensation = {compensation}
surveys.estimates = {{ absolute = true, index = false }}

[sensitivity.ranges]  # the paper's ranges lie far from these fitted values
"species.*.clutch_size" = {{ factor = [0.8, 1.2] }}
"species.*.dispersal.site_fidelity" = {{ factor = [0.5, 1.5] }}
"species.*.dispersal.attraction" = {{ factor = [0.5, 1.5] }}

"""


def rounded(draws: pd.DataFrame) -> pd.DataFrame:
    """Four digits are far finer than the fit, and halve the file."""
    return draws.map(lambda value: f"{float(f'{value:.4g}'):.12g}")


def shipped(name: str, table: pd.DataFrame, content: str) -> str:
    file = f"victoria-{name}.csv"
    write_table(
        file,
        table,
        content=content,
        producer="metapop calibrate; from victoria-counts.csv; victoria-estimates.csv and victoria-rules.csv.",
        limits="most seasons' bags are unknown.",
        rebuild=COMMAND,
    )
    return catalog.PREFIX + file


def write_study(rival: str, fit: MetapopulationStudy, sources: list[dict], paper: MetapopulationStudy) -> None:
    if fit.alerts():
        raise SystemExit(fit.alerts()[0])
    before, species = document_of(paper)["species"], {}
    for name, entry in document_of(fit)["species"].items():
        posterior, duck = fit.species[name].posterior, paper.species_name(name)
        draws = f"Draws from the fit of the {duck}: its parameters; and its birds at the end."
        forecasts = read_stored(posterior.forecasts).round(1)
        entry["posterior"] |= {
            "draws": shipped(f"{rival}-{name}", rounded(posterior.table), draws),
            "counts": shipped(
                f"fitted-{name}-counts", read_stored(posterior.counts), f"What the {duck} was fitted to."
            ),
            "forecasts": shipped(f"{rival}-{name}-forecasts", forecasts, f"The fit's forecasts of the {duck}."),
        }
        species[name] = {key: value for key, value in entry.items() if value != before[name].get(key)}
    compensation = str(rival == "compensated").lower()
    head = HEAD.format(command=COMMAND, rival=rival, title=TITLES[rival], compensation=compensation)
    text = head + tomlkit.dumps({"species": species, "sources": sources})
    (catalog.FOLDER / f"victoria-{rival}.toml").write_text(text, encoding="utf-8", newline="\n")


def rebuild(results: Path = Path("victoria-rivals")) -> None:
    """The calibration of all three rivals is kept in `results`, and is not run again if it is there."""
    paper = metapop.load_study("victoria", {"models": RIVALS})
    if not results.exists():
        metapop.calibrate_study(paper, COUNTS, progress=True).save(results)
    fit = metapop.open_results(results)
    print(fit.weights)
    for model in models_of(fit.study, reported=True).rivals:
        if model.name in TITLES:
            cited = (fit.study.models[model.name].study or fit.study).sources
            sources = [each for each in cited if each not in paper.sources and each.keys[0].startswith("species")]
            write_study(model.name, model.study, [each.model_dump(exclude_none=True) for each in sources], paper)


if __name__ == "__main__":
    typer.run(rebuild)
