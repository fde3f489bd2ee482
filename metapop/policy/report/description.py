"""The pages of `metapop describe`."""

from metapop.policy.fit_settings import HarvestRateFit, LogisticFit
from metapop.policy.stocks.stock import Stock
from metapop.report import words
from metapop.report.page import Block, Page, Tables, as_grid
from metapop.report.sources import limits_section, source_sections, standing


def dated(stock: Stock) -> list[Block]:
    notes: list[Block] = [
        f"This is the strategy of {stock.PUBLISHED}. The US Fish and Wildlife Service has since revised its models and "
        "strategies, so this is not today's regulation."
    ]
    weights, year = stock.weights, stock.survey.year
    if weights.as_of and year > weights.as_of and not weights.update_from:
        notes.append(
            f"Warning: the survey is of {year}, but the weights on the rival models know nothing after "
            f"{weights.as_of}. "
            "Give the surveys between as weights.update_from, or enter newer weights and set weights.as_of."
        )
    return notes


def stock_page(stock: Stock, tables: Tables) -> Page:
    grid = stock.state_grid()
    headline = f"Chooses among {len(stock.actions())} actions on {grid.size:,} states of {words.series(grid.axes)}."
    weights = [as_grid(tables["weights"].head(12))] if len(tables["weights"]) > 1 else []
    return Page(
        stock.title,
        headline,
        [*dated(stock), *weights, standing(tables["parameters"])],
        [limits_section(stock), *source_sections(stock)],
    )


def fit_page(fit: LogisticFit | HarvestRateFit, tables: Tables) -> Page:
    return Page(
        fit.title, f"Fits the {fit.model} model to {fit.table.name}.", [], [limits_section(fit), *source_sections(fit)]
    )
