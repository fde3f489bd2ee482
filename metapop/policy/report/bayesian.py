"""The reports of the Bayesian fits."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from metapop.policy.fit_settings import HarvestRateFit, LogisticFit
from metapop.policy.state_space import FEWEST_EFFECTIVE, MOST_R_HAT, PARAMETERS
from metapop.report import style, words
from metapop.report.page import Block, Page, Picture, Section, Tables, as_grid
from metapop.report.sources import limits_section, source_sections

# A posterior this wide, as a share of the prior, has learnt next to nothing.
UNINFORMED = 0.85


def logistic_page(fit: LogisticFit, tables: Tables) -> Page:
    posterior = tables["posterior"].set_index("parameter")
    r, capacity = (
        "{:.2g} ({:.2g} to {:.2g})".format(*posterior.loc[name, ["median", "lower", "upper"]])
        for name in PARAMETERS[:2]
    )
    headline = f"The growth rate is {r}, and carrying capacity {capacity} million. The chains have converged."
    if not posterior.converged.all():
        headline = (
            f"The chains have not converged for {words.series(posterior.index[~posterior.converged])}. Do not use "
            "these estimates: raise sampler.draws and sampler.warm_up."
        )
    caption = (
        "With 95% intervals. Converged means that the sampler's independent runs (chains) agree, with R-hat at most "
        f"{MOST_R_HAT} and {FEWEST_EFFECTIVE} effective draws."
    )
    answer: list[Block] = [
        as_grid(tables["posterior"][["parameter", "median", "lower", "upper", "r_hat", "effective_draws"]], caption)
    ]
    if fit.harvest_rate is not None:
        answer.append(f"The harvest rate is assumed to be {words.rate(fit.harvest_rate)} in every year.")
    if len(vague := posterior.index[posterior.share_of_prior_sd > UNINFORMED]):
        answer.append(f"The data say little about {words.series(vague)}: the prior decides.")
    if diverged := tables["draws"].diverged.sum():
        answer.append(
            f"{diverged} of {len(tables['draws']):,} steps of the sampler went astray (diverged), so the limits may "
            f"be too narrow."
        )
    pictures = [
        Picture(
            "population",
            "Counts ± 2 standard errors, and the fit's estimate of the true population.",
            partial(_states, tables["states"]),
        ),
        Picture(
            "chains",
            "The values that each independent run (chain) of the sampler drew. They should overlap and have no trend.",
            partial(_chains, tables["draws"]),
        ),
    ]
    return Page(fit.title, headline, answer, [Section("The fit", pictures), limits_section(fit), *source_sections(fit)])


def harvest_rate_page(fit: HarvestRateFit, tables: Tables) -> Page:
    rates, years = tables["regulations"].set_index("regulation"), tables["years"]
    caption = (
        "The restrictive and moderate rows are multiples of the liberal rate. Framework is what the longer season "
        "dates add to the rate."
    )
    picture = Picture(
        "harvest-rates", "Yearly rates ± 2 standard errors, and the rates now expected.", partial(_rates, tables)
    )
    return Page(
        fit.title,
        f"After {len(years)} seasons up to {years.year.max()}, a liberal season is expected to take "
        f"{rates['mean']['liberal']:.1%} of adult males.",
        [
            as_grid(tables["regulations"], "The mean harvest rate and its standard deviation between years."),
            f"To use them, set regulations in {fit.stock} to the path of regulations.csv in these results.",
        ],
        [
            Section("The posterior", [as_grid(tables["posterior"], caption), picture]),
            limits_section(fit),
            *source_sections(fit),
        ],
    )


def _states(states: pd.DataFrame) -> Figure:
    figure, axis = style.single("Year", "Population (millions)")
    style.fan(axis, states.year, states)
    axis.errorbar(states.year, states.population, 2 * states.standard_error, fmt="o", color="black", linewidth=0.8)
    axis.set_ylim(bottom=0)
    axis.locator_params(axis="x", integer=True)
    return figure


def _chains(draws: pd.DataFrame) -> Figure:
    figure, axes = style.panels([name.replace("_", "\n") for name in PARAMETERS], [""], "Draw", height=1.1)
    figure.set_figwidth(8)
    for axis, name in zip(axes[:, 0], PARAMETERS, strict=True):
        for index, (_, chain) in enumerate(draws.groupby("chain")):
            axis.plot(chain[name].to_numpy(), color=style.colour(index), linewidth=0.4, alpha=0.7)
    return figure


def _rates(tables: Tables) -> Figure:
    figure, axis = style.single("Year", "Harvest rate of adult males")
    for index, rate in enumerate(tables["regulations"].itertuples()):
        years = tables["years"][tables["years"].regulation == rate.regulation]
        axis.errorbar(years.year, years.harvest_rate, 2 * years.standard_error, fmt="o", color=style.colour(index))
        axis.axhline(rate.mean, color=style.colour(index), linestyle="--", label=rate.regulation)
    axis.locator_params(axis="x", integer=True)
    style.legend(figure)
    return figure
