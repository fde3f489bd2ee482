"""Rebuild victoria-fitted: the Victorian study, calibrated to its own counts."""

import io
from pathlib import Path

import pandas as pd
import tomlkit
import typer

import metapop
from metapop import catalog
from metapop.study.loading import document_of
from tools.tables import write_table

COMMAND = "python -m tools.rebuild_fitted"
COUNTS = "catalog:victoria-counts.csv"
HEAD = f"""\
# Victoria's game ducks, with the whole model calibrated to the aerial counts. It is one of the victoria study's models.
# Written by `{COMMAND}`.
format = 3
extends = "victoria"
based_on = "victoria-fitted"
title = "Victorian game ducks, fitted to the aerial counts"
models = {{}}

[sensitivity.ranges]  # the paper's offsets would take a fitted weight below 0
"species.*.dispersal.site_fidelity" = {{ factor = [0.5, 1.5] }}
"species.*.dispersal.attraction" = {{ factor = [0.5, 1.5] }}

"""


def rounded(draws: pd.DataFrame) -> pd.DataFrame:
    """Four digits are far finer than the fit, and halve the file."""
    return draws.map(lambda value: f"{float(f'{value:.4g}'):.12g}")


def rebuild(results: Path | None = None) -> None:
    """`results` is a folder of this same calibration, if it has been run already."""
    paper = metapop.load_study("victoria", {"models": {}})
    fit = metapop.open_results(results) if results else metapop.calibrate_study(paper, COUNTS, progress=True)
    if fit.study.alerts():
        raise SystemExit(fit.study.alerts()[0])
    before, species = document_of(paper)["species"], {}
    for name, entry in document_of(fit.study)["species"].items():
        table = f"victoria-fitted-{name}.csv"
        write_table(
            table,
            rounded(pd.read_csv(io.BytesIO(fit.study.species[name].posterior.draws.content))),
            content=f"Draws from the fit of the {paper.species_name(name)}: its parameters; and its birds after 2019.",
            producer="metapop calibrate; from victoria-counts.csv.",
            limits="the fit takes the past harvest as 10% a year; and has seen no bag and no helicopter count.",
            rebuild=COMMAND,
        )
        entry["posterior"]["draws"] = catalog.PREFIX + table
        species[name] = {key: value for key, value in entry.items() if value != before[name].get(key)}
    sources = [source.model_dump(exclude_none=True) for source in fit.study.sources if source not in paper.sources]
    text = HEAD + tomlkit.dumps({"species": species, "sources": sources})
    (catalog.FOLDER / "victoria-fitted.toml").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    typer.run(rebuild)
