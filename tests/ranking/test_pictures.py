import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import metapop
from metapop.api.ranking import rank_table
from metapop.report import style
from metapop.results import page_of
from sensitivity import analyse_table


def runs(count, seed, second=0.5):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(-1, 1, (count, 3)), columns=["a", "b", "c"])
    return table.assign(y=table.a + second * table.b + table.a * table.c + rng.normal(0, 0.3, count))


def test_the_bands_hold_the_true_curve_and_narrow_as_the_sample_grows():
    """Trees flatten a curve's ends, so those are left out."""
    curves = [analyse_table(runs(600, seed), "y", seed=seed).partial_dependence for seed in range(8)]
    middle = pd.concat(curves).query("parameter == 'b' and abs(value) < 0.8")
    assert (0.5 * middle.value).between(middle.lower, middle.upper).mean() > 0.9
    assert (0.5 * middle.value + 0.25).between(middle.lower, middle.upper).mean() < 0.1
    large = analyse_table(runs(9600, 0), "y").partial_dependence.query("parameter == 'b' and abs(value) < 0.8")
    assert (large.upper - large.lower).mean() < 0.5 * (middle.upper - middle.lower).mean()


def test_the_strongest_pairs_surface_is_the_functions_own():
    joint = analyse_table(runs(4000, 1), "y").joint_dependence
    assert (joint["first"][0], joint["second"][0]) == ("a", "c")
    misses = joint.prediction - (joint.first_value + joint.first_value * joint.second_value)
    assert np.sqrt((misses**2).mean()) < 0.1  # without the interaction it would be a third


@pytest.mark.parametrize("method", ["brt", "pawn"])
def test_the_ranking_is_followed_from_a_sixteenth_of_the_sample_to_its_own_influences(method):
    analysis = analyse_table(runs(3200, 2), "y", method)
    by_runs = analysis.settling.pivot(index="runs", columns="parameter", values="influence")
    assert list(by_runs.index) == [200, 400, 800, 1600, 3200]
    assert dict(by_runs.loc[3200]) == pytest.approx(dict(analysis.influence[["parameter", "influence"]].to_numpy()))
    off = (by_runs - by_runs.loc[3200]).abs().sum(axis=1)
    assert 0 < off[1600] < off[200]


def test_only_a_ranking_that_has_not_settled_says_so_in_its_headline(tmp_path):
    def headline(table):
        table.to_csv(tmp_path / "runs.csv", index=False)
        return page_of(rank_table(tmp_path / "runs.csv", ["y"], "brt", None, 1)).headline

    close = runs(200, 3).assign(y=lambda table: table.a + table.b + table.c)
    assert "has not settled" in headline(close)
    assert "settled" not in headline(runs(3000, 3, second=0.25))


def test_the_figures_of_one_species_fit_a_journals_page_and_cut_no_label():
    settings = {"run.species": "chestnut-teal", "run.burn_in": 10, "run.years": 10}
    figures = metapop.rank_parameters("victoria", settings, samples=300).figures
    assert {"settling", "interactions"} < set(figures)
    for name in ("settling", "interactions", "partial-dependence-1", "partial-dependence-5", "influence-3"):
        figure = figures[name]
        assert figure.get_figwidth() <= style.PAGE
        FigureCanvasAgg(figure).draw()
        labels = [*figure.texts, *(axis.yaxis.label for axis in figure.axes), *(each.title for each in figure.axes)]
        for label in filter(Text.get_text, labels):
            corners = label.get_window_extent().corners()
            assert all(figure.bbox.padded(1).contains(*corner) for corner in corners), (name, label)
