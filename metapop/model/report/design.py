"""How a study is simulated, in words."""

from metapop.model.study import ModelStudy
from metapop.report import words


def design_sentence(study: ModelStudy) -> str:
    text = f"{study.replicates:,} replicates of {study.run.years} years"
    if study.run.burn_in:
        text += f", after {study.run.burn_in} of burn-in"
    if study.records:
        years = next(iter(study.records.values())).index
        drivers = words.series(study.records) if study.drivers else "weather"
        text += f", on {drivers} resampled from {years[0]}–{years[-1]} in blocks of {study.climate.block_years} years"
    return f"{text}."
