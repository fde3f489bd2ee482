"""Figures of a sensitivity analysis."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from metapop.report import style, words
from metapop.report.names import plain_name
from metapop.summaries import select
from sensitivity.designs import DUMMY

SHOWN = 4


def influence_bars(influence: pd.DataFrame, names: Mapping[str, str], outputs: Sequence[str]) -> Figure:
    figure, axes = style.panels(
        list(names.values()),
        [words.sentence(plain_name(name)) for name in outputs],
        "Relative influence (%)",
        height=1.5,
    )
    figure.set_figwidth(min(5 * len(outputs), 14))
    for row, species in zip(axes, names, strict=True):
        for axis, output in zip(row, outputs, strict=True):
            rows = select(influence, species=species, output=output)
            top = rows[rows.parameter != DUMMY].head(SHOWN)
            colours = [style.colour(0) if real else "#bbbbbb" for real in top.above_floor]
            axis.barh(range(len(top)), top.influence, color=colours)
            axis.hlines(range(len(top)), top.lower, top.upper, color="black", linewidth=1)
            axis.set_yticks(range(len(top)), [textwrap.fill(plain_name(str(name)), 34) for name in top.parameter])
            axis.set(xlim=(0, 100), ylim=(SHOWN - 0.4, -0.6))
            axis.grid(axis="y", visible=False)
    return figure


def dependence_curves(
    influence: pd.DataFrame, dependence: pd.DataFrame, names: Mapping[str, str], output: str
) -> Figure:
    ranks = [f"Rank {rank + 1}" for rank in range(min(SHOWN, influence.parameter.nunique() - 1))]
    figure, axes = style.panels(
        list(names.values()),
        ranks,
        "",
        textwrap.fill(words.sentence(plain_name(output)), 30 + 20 * len(names)),
        sharex=False,
        sharey="row",
    )
    for row, species in zip(axes, names, strict=True):
        leaders = select(influence, species=species, output=output).query("parameter != @DUMMY").parameter
        for axis, parameter in zip(row, leaders, strict=False):
            curve = select(dependence, species=species, output=output, parameter=parameter)
            axis.plot(curve.value, curve.prediction, color=style.colour(0))
            axis.set_xlabel(textwrap.fill(plain_name(str(parameter)), 30), fontsize=8)
            if "level" in curve and curve.level.any():
                axis.set_xticks(curve.value.unique(), curve.level.unique(), rotation=45)
    return figure
