"""Figures of a sensitivity analysis. None is wider than a journal's page."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metapop.report import style, words
from metapop.report.names import plain_name
from metapop.report.page import Tables
from metapop.summaries import select
from sensitivity.designs import DUMMY

SHOWN = 4


class Case(NamedTuple):
    """One ranking, and what a figure calls it."""

    label: str
    species: str
    output: str

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return select(table, species=self.species, output=self.output)


def influence_bars(influence: pd.DataFrame, names: Mapping[str, str], outputs: Sequence[str]) -> Figure:
    titles = [words.sentence(plain_name(name)) for name in outputs]
    figure, axes = style.panels(list(names.values()), titles, "Relative influence (%)", height=1.5)
    figure.set_figwidth(style.PAGE if len(outputs) > 1 else style.NARROW)
    for row, species in zip(axes, names, strict=True):
        for axis, output in zip(row, outputs, strict=True):
            top = _leaders(select(influence, species=species, output=output))
            colours = [style.colour(0) if real else "#bbbbbb" for real in top.above_floor]
            axis.barh(range(len(top)), top.influence, color=colours)
            axis.hlines(range(len(top)), top.lower, top.upper, color="black", linewidth=1)
            axis.set_yticks(range(len(top)), [_wrapped(name, 26) for name in top.parameter], fontsize=8)
            axis.set(xlim=(0, 100), ylim=(SHOWN - 0.4, -0.6))
            axis.grid(axis="y", visible=False)
    return figure


def dependence_curves(tables: Tables, names: Mapping[str, str], output: str) -> Figure:
    influence, dependence = tables["influence"], tables["partial_dependence"]
    ranks = [f"Rank {rank + 1}" for rank in range(min(SHOWN, influence.parameter.nunique() - 1))]
    outcome = words.sentence(plain_name(output))
    figure, axes = style.panels(list(names.values()), ranks, "", outcome, sharex=False, sharey="row")
    figure.set_figwidth(style.PAGE)
    for row, species in zip(axes, names, strict=True):
        leaders = _leaders(select(influence, species=species, output=output)).parameter
        for axis, parameter in zip(row, leaders, strict=False):
            _curve(axis, select(dependence, species=species, output=output, parameter=parameter))
            axis.set_xlabel(_wrapped(parameter, 24), fontsize=8)
    return figure


def _curve(axis: Axes, curve: pd.DataFrame) -> None:
    """Results that were stored without bands are drawn without them."""
    lower, upper = curve.get("lower", curve.prediction), curve.get("upper", curve.prediction)
    levels = _levels(curve)
    if levels:
        axis.vlines(curve.value, lower, upper, color=style.colour(0))
        axis.plot(curve.value, curve.prediction, "o", color=style.colour(0))
        axis.set_xticks(list(levels), list(levels.values()), rotation=45, ha="right", fontsize=7)
        axis.margins(x=0.15)
    else:
        axis.fill_between(curve.value, lower, upper, color=style.colour(0), alpha=0.25, linewidth=0)
        axis.plot(curve.value, curve.prediction, color=style.colour(0))
        axis.xaxis.set_major_locator(MaxNLocator(3))


def interactions(tables: Tables, cases: Sequence[Case]) -> Figure:
    """For each case, its strongest pairs, and the outcome over the first of them."""
    figure = Figure(figsize=(style.PAGE, 2.1 * len(cases) + 0.3), layout="constrained")
    rows = figure.subplots(len(cases), 2, squeeze=False, width_ratios=[1, 1.2])
    for (bars, surface), case in zip(rows, cases, strict=True):
        pairs = case.rows(tables["interactions"]).head(SHOWN)
        labels = [f"{_short(first)}\n× {_short(second)}" for first, second in pairs[["first", "second"]].to_numpy()]
        bars.barh(range(len(pairs)), 100 * pairs.variance_share, color=style.colour(0))
        bars.set_yticks(range(len(pairs)), labels, fontsize=8)
        bars.set(title=textwrap.fill(case.label, 28), xlabel="Share of variance (%)", ylim=(SHOWN - 0.4, -0.6))
        bars.grid(axis="y", visible=False)
        _surface(figure, surface, tables, case)
    return figure


def _surface(figure: Figure, axis: Axes, tables: Tables, case: Case) -> None:
    joint = case.rows(tables["joint_dependence"])
    heights = joint.pivot(index="second_value", columns="first_value", values="prediction")
    figure.colorbar(axis.pcolormesh(heights.columns, heights.index, heights, shading="nearest"), label="Outcome")
    axis.grid(visible=False)
    for side, parameter in ((axis.xaxis, joint["first"].iloc[0]), (axis.yaxis, joint["second"].iloc[0])):
        side.set_label_text(_wrapped(parameter, 26), fontsize=8)
        levels = _levels(select(case.rows(tables["partial_dependence"]), parameter=parameter))
        if levels:
            side.set_ticks(list(levels), list(levels.values()), fontsize=7, rotation=30)


def settling_lines(tables: Tables, cases: Sequence[Case]) -> Figure:
    """For each case, its leaders and the dummy as the sample grows."""
    figure = Figure(figsize=(style.PAGE, 1.6 * len(cases) + 0.6), layout="constrained")
    axes = figure.subplots(len(cases), squeeze=False, sharex=True)[:, 0]
    for axis, case in zip(axes, cases, strict=True):
        by_runs = case.rows(tables["settling"]).pivot(index="runs", columns="parameter", values="influence")
        for index, parameter in enumerate(_leaders(case.rows(tables["influence"])).parameter):
            axis.plot(by_runs[parameter], "o-", color=style.colour(index), label=_short(parameter))
        axis.plot(by_runs[DUMMY], label="the dummy", **style.GUIDE)
        axis.set(title=case.label, xscale="log")
        # Square roots, or the leader would leave no room to see the others change places.
        axis.set_yscale("function", functions=(np.sqrt, np.square))
        axis.set(ylim=(0, 100), yticks=[0, 5, 20, 50, 100], ylabel="Influence (%)")
        axis.set_xticks(by_runs.index, [f"{runs:,}" for runs in by_runs.index])
        axis.minorticks_off()
        axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    axes[-1].set_xlabel("Runs")
    return figure


def _leaders(influence: pd.DataFrame) -> pd.DataFrame:
    return influence[influence.parameter != DUMMY].head(SHOWN)


def _levels(curve: pd.DataFrame) -> dict[float, str]:
    """Of a factor, by their codes. A number has none."""
    named = curve[curve.level.fillna("") != ""] if "level" in curve else curve[:0].assign(level="")
    return dict(zip(named.value, named.level, strict=True))


def _wrapped(parameter: object, width: int) -> str:
    return textwrap.fill(plain_name(str(parameter)), width)


def _short(parameter: object) -> str:
    return _wrapped(parameter, 40)
