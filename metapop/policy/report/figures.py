"""Figures of a harvest policy."""

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from metapop.policy.stocks.stock import Stock
from metapop.report import style
from metapop.summaries import select

_SURVEY = {"marker": "*", "markersize": 15, "color": "white", "markeredgecolor": "black", "linestyle": ""}


def label(name: str) -> str:
    unit = " (°N)" if name == "latitude" else "" if name in ("regulation", "harvest_rate") else " (millions)"
    return name.replace("_", " ").capitalize().replace(" oregon", " and Oregon") + unit


def chart(stock: Stock, table: pd.DataFrame, survey: pd.Series) -> Figure:
    """The action over the first two axes. Any others are held nearest to this year's survey."""
    for name in stock.AXES[2:]:
        table = table[table[name] == table[name].iloc[(table[name] - survey[name]).abs().argmin()]]
    used = set(table[stock.ACTION])
    named = [action for action in stock.actions() if isinstance(action, str)]
    actions = named or sorted(used)
    x = stock.AXES[0]
    if len(stock.AXES) == 1:
        figure, axis = style.single(label(x), label(stock.ACTION), size=(7, 2.8))
        height = (lambda action: named.index(action)) if named else float
        axis.step(table[x], table[stock.ACTION].map(height), where="mid", color=style.colour(0))
        axis.plot(survey[x], height(survey[stock.ACTION]), label=f"{survey.year} survey", **_SURVEY)  # type: ignore[arg-type]
        if named:
            axis.set_yticks(range(len(named)), named)
        style.legend(figure)
        return figure
    y, colours = stock.AXES[1], style.ramp(len(actions))
    figure, axis = style.single(label(x), label(y), size=(7.5, 3.6))
    cells = table.assign(code=table[stock.ACTION].map(actions.index)).pivot(index=y, columns=x, values="code")
    axis.pcolormesh(cells.columns, cells.index, cells, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(actions) - 0.5)
    (star,) = axis.plot(survey[x], survey[y], label=f"{survey.year} survey", **_SURVEY)  # type: ignore[arg-type]
    keys = [
        Patch(color=colour, label=str(action))
        for action, colour in zip(actions, colours, strict=True)
        if action in used
    ]
    figure.legend(handles=[*keys, star], loc="outside right center", title=label(stock.ACTION))
    return figure


def fan(years: pd.DataFrame) -> Figure:
    figure, axis = style.single("Years from now", "Population (millions)", size=(7, 3.2))
    style.fan(axis, years.year, years)
    axis.set_ylim(bottom=0)
    return figure


def trade_off(performance: pd.DataFrame) -> Figure:
    figure, axis = style.single("Mean population (millions)", "Mean harvest (millions)", size=(7, 4.4))
    means, spreads = (performance.pivot(index="strategy", columns="metric", values=each) for each in ("mean", "sd"))
    names = performance.strategy.unique()
    constant = [name for name in names if name.startswith("constant")]
    for index, name in enumerate(name for name in names if name not in constant):
        point, spread = means.loc[name], spreads.loc[name]
        axis.errorbar(
            point.population,
            point.harvest,
            spread.harvest,
            fmt="os^Dv<>"[index % 7],
            color=style.colour(index),
            label=name,
        )
    if constant:
        axis.plot(means.population[constant], means.harvest[constant], ".-", color="#777777", label="constant rates")
    axis.set_ylim(bottom=0)
    style.legend(figure)
    return figure


def lines(table: pd.DataFrame, by: str, x: str, y: str, x_label: str, y_label: str) -> Figure:
    figure, axis = style.single(x_label, y_label)
    for index, name in enumerate(name for name in table[by].unique() if name != "weighted"):
        rows = select(table, **{by: name})
        axis.plot(rows[x], rows[y], color=style.colour(index), label=name)
    if len(rows := select(table, **{by: "weighted"})):
        axis.plot(rows[x], rows[y], color="black", linestyle="--", linewidth=2, label="weighted")
    if np.issubdtype(table[x].dtype, np.integer):
        axis.locator_params(axis="x", integer=True)
    axis.set_ylim(bottom=0)
    style.legend(figure)
    return figure
