"""Rebuild victoria-fitted: the Victorian study, calibrated to its own counts."""

from pathlib import Path

import pandas as pd
import tomlkit
import typer

import metapop
from metapop import catalog
from metapop.fitting.learning import read_stored
from metapop.study.loading import document_of
from tools.tables import write_table

COMMAND = "python -m tools.rebuild_fitted"
COUNTS = [f"catalog:victoria-{name}.csv" for name in ("counts", "estimates", "rules")]
HEAD = f"""\
# Victoria's game ducks, with the whole model calibrated to the aerial counts, the helicopter totals and the bags.
# It is one of the victoria study's models. Written by `{COMMAND}`.
format = 4
extends = "victoria"
based_on = "victoria-fitted"
title = "Victorian game ducks, fitted to the surveys and bags"
models = {{}}
calibration.drift = true
surveys.estimates = {{ absolute = true, index = false }}

[sensitivity.ranges]  # the paper's offsets would take a fitted weight below 0
"species.*.dispersal.site_fidelity" = {{ factor = [0.5, 1.5] }}
"species.*.dispersal.attraction" = {{ factor = [0.5, 1.5] }}

"""


def rounded(draws: pd.DataFrame) -> pd.DataFrame:
    """Four digits are far finer than the fit, and halve the file."""
    return draws.map(lambda value: f"{float(f'{value:.4g}'):.12g}")


def shipped(name: str, part: str, table: pd.DataFrame, content: str) -> str:
    file = f"victoria-fitted-{name}{part}.csv"
    write_table(
        file,
        table,
        content=content,
        producer="metapop calibrate; from victoria-counts.csv; victoria-estimates.csv and victoria-rules.csv.",
        limits="most seasons' bags are unknown; and totals of all species are shared out among them.",
        rebuild=COMMAND,
    )
    return catalog.PREFIX + file


def rebuild(results: Path | None = None) -> None:
    """`results` is a folder of this same calibration, if it has been run already."""
    paper = metapop.load_study("victoria", {"models": {}, "calibration.drift": True})
    fit = metapop.open_results(results) if results else metapop.calibrate_study(paper, COUNTS, progress=True)
    if fit.study.alerts():
        raise SystemExit(fit.study.alerts()[0])
    before, species = document_of(paper)["species"], {}
    for name, entry in document_of(fit.study)["species"].items():
        posterior, duck = fit.study.species[name].posterior, paper.species_name(name)
        draws = f"Draws from the fit of the {duck}: its parameters; and its birds at the end."
        entry["posterior"] |= {
            "draws": shipped(name, "", rounded(posterior.table), draws),
            "counts": shipped(name, "-counts", read_stored(posterior.counts), f"What the {duck} was fitted to."),
            "forecasts": shipped(
                name, "-forecasts", read_stored(posterior.forecasts).round(1), f"The fit's forecasts of the {duck}."
            ),
        }
        species[name] = {key: value for key, value in entry.items() if value != before[name].get(key)}
    sources = [source.model_dump(exclude_none=True) for source in fit.study.sources if source not in paper.sources]
    text = HEAD + tomlkit.dumps({"species": species, "sources": sources})
    (catalog.FOLDER / "victoria-fitted.toml").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    typer.run(rebuild)
