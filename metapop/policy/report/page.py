"""The report of `metapop policy`, for any stock."""

from functools import partial

from metapop.policy.report import figures
from metapop.policy.report.description import dated
from metapop.policy.stocks.stock import Stock
from metapop.report import words
from metapop.report.page import Block, Grid, Page, Picture, Section, Tables, as_grid
from metapop.report.sources import limits_section, source_sections, standing
from metapop.summaries import select

_NOUNS = {
    "population": "birds",
    "alaska": "birds in Alaska",
    "california_oregon": "in California and Oregon",
    "second_year": "second-year birds",
    "first_year": "first-year birds",
}


def policy_page(stock: Stock, tables: Tables) -> Page:
    advice = tables["advice"].iloc[0]
    survey = words.series(
        f"a mean latitude of {advice[name]:.1f}°" if name == "latitude" else f"{advice[name]:.3g} million {_noun(name)}"
        for name in stock.AXES
    )
    action = advice[stock.ACTION]
    call = {
        "regulation": lambda: f"a {action} season",
        "harvest_rate": lambda: f"a harvest rate of {words.rate(action)}",
        "harvest": lambda: f"a harvest of {words.number(action * 1e6)} birds",
    }[stock.ACTION]()
    return Page(
        stock.title,
        f"With {survey}, the {advice.year} survey calls for {call} ({advice.strategy} strategy).",
        [*dated(stock), _performance(stock, tables), *_updated(tables), standing(tables["parameters"])],
        [
            limits_section(stock),
            Section("The policy", _charts(stock, tables)),
            Section("How it performs", _simulated(stock, tables)),
            Section("Which model is right", _models(tables)),
            *source_sections(stock),
        ],
    )


def _noun(axis: str) -> str:
    return _NOUNS.get(axis, axis.replace("_", "-"))


def _updated(tables: Tables) -> list[Block]:
    if "weight_updates" not in tables:
        return []
    weights = ", ".join(f"{row.model} {row.weight:.2f}" for row in tables["weights"].itertuples())
    return [f"The weights, updated to {tables['weight_updates'].year.max()}: {weights}."]


def _performance(stock: Stock, tables: Tables) -> Grid:
    performance, advice = tables["performance"], tables["advice"].set_index("strategy")[stock.ACTION]
    mean, sd = (performance.set_index(["strategy", "metric"])[each] for each in ("mean", "sd"))
    rows = [
        [
            name,
            str(action),
            *(
                f"{words.number(mean[name, each])} ({words.number(sd[name, each], 2)})"
                for each in ("population", "harvest")
            ),
            words.chance(mean[name, "share_closed"]),
        ]
        for name, action in advice.items()
    ]
    truth = stock.simulation.true_model
    caption = (
        f"Millions of birds: the mean (and standard deviation) of {stock.simulation.years} years in "
        f"{stock.replicates:,} replicates" + (f", with {truth} as the true model." if truth else ".")
    )
    return Grid(["Strategy", "This year", "Future population", "Future harvest", "Seasons closed"], rows, caption)


def _charts(stock: Stock, tables: Tables) -> list[Block]:
    held = (
        f" {words.series(map(_noun, stock.AXES[2:])).capitalize()} are held near this year's." if stock.AXES[2:] else ""
    )
    charts: list[Block] = [
        Picture(
            f"policy-{index + 1}" if index else "policy",
            f"The {survey.strategy} strategy.{held}",
            partial(figures.chart, stock, select(tables["strategies"], strategy=survey.strategy), survey),
        )
        for index, survey in tables["advice"].iterrows()
    ]
    extras = [as_grid(tables[name], caption) for name, caption in stock.CAPTIONS.items() if len(tables.get(name, ()))]
    return [charts[0], *extras, *charts[1:]]


def _simulated(stock: Stock, tables: Tables) -> list[Block]:
    performance, main = tables["performance"], tables["advice"].strategy.iloc[0]
    shares = performance[performance.metric.str.startswith("share_")]
    shares = shares.pivot_table(index="metric", columns="strategy", values="mean", sort=False)
    rows = [
        [name[6:].replace("_", " ").capitalize(), *map(words.chance, each)]
        for name, each in shares.iterrows()
        if each.any()
    ]
    blocks: list[Block] = [
        Picture(
            "population",
            f"The population under the {main} strategy: the median, and the middle 50% and 95% of replicates.",
            partial(figures.fan, select(tables["yearly"], strategy=main)),
        ),
        Grid(
            ["Season", *shares.columns],
            rows,
            "The share of years with each kind of season. Changed means that it differed from the year before.",
        ),
    ]
    if performance.strategy.nunique() > 1:
        caption = "Harvest against population. A bar is one standard deviation of the yearly harvest."
        blocks.append(Picture("trade-off", caption, partial(figures.trade_off, performance)))
    if len(curves := tables.get("yield_curves", ())):
        draw = partial(
            figures.lines, curves, "model", "population", "harvest", "Population (millions)", "Harvest (millions)"
        )
        blocks.append(
            Picture("yield-curves", "The harvest that holds each population steady, in an average year.", draw)
        )
    return blocks


def _models(tables: Tables) -> list[Block]:
    if "models" not in tables:
        return []
    value = tables["information"].iloc[0]
    gain = f", or {value.evpi / value.while_unknown:.1%}" if value.while_unknown > 0 else ""
    blocks: list[Block] = [
        f"Knowing the true model would add {words.number(value.evpi * 1e6, 2)} birds a year to the objective{gain}. "
        "That is the expected value of perfect information.",
        as_grid(
            tables["models"],
            "The yearly harvest in the long run, in millions of birds and as the policy values it, if each model is "
            "true.",
        ),
    ]
    captions = {
        "weight_updates": "Weights updated from your table. The policy uses the last.",
        "record_weights": "How the weights would have moved over the published surveys, if every model "
        "had begun with an equal one. This is only for comparison, and does not change the policy.",
        "learning": "How fast surveys would find the truth: the mean weight on each model when it is true.",
    }
    for name, caption in captions.items():
        if name in tables:
            by, x = ("true_model", "Years from now") if name == "learning" else ("model", "Year")
            draw = partial(figures.lines, tables[name], by, "year", "weight", x, "Weight")
            blocks.append(Picture(name.replace("_", "-"), caption, draw))
    return blocks
