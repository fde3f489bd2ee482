"""The pages of `metapop describe`."""

from metapop.policy.fit_settings import HarvestRateFit, LogisticFit
from metapop.policy.stocks.stock import Stock
from metapop.report import words
from metapop.report.page import Page, Tables, as_grid
from metapop.report.sources import limits_section, source_sections, standing


def stock_page(stock: Stock, tables: Tables) -> Page:
    grid = stock.state_grid()
    headline = f"Chooses among {len(stock.actions())} actions on {grid.size:,} states of {words.series(grid.axes)}."
    weights = [as_grid(tables["weights"].head(12))] if len(tables["weights"]) > 1 else []
    return Page(
        stock.title,
        headline,
        [*weights, standing(tables["parameters"])],
        [limits_section(stock), *source_sections(stock)],
    )


def fit_page(fit: LogisticFit | HarvestRateFit, tables: Tables) -> Page:
    return Page(
        fit.title, f"Fits the {fit.model} model to {fit.table.name}.", [], [limits_section(fit), *source_sections(fit)]
    )
