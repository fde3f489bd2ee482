import pytest
from matplotlib.figure import Figure

import metapop
from tests.support import SMALL, value


def test_results_show_their_answer_their_figures_and_their_map():
    results = metapop.run_study("victoria", SMALL | {"title": "Ducks <b>& drakes"})
    shown = results._repr_html_()
    assert "Ducks &lt;b&gt;&amp; drakes" in shown
    assert "<table>" in shown
    assert "<style" not in shown
    assert "summary" in dir(results)
    figure = results.figures["aims"]
    assert isinstance(figure, Figure)
    before = figure._repr_png_()
    figure.suptitle("Mine")
    assert before[:4] == b"\x89PNG"
    assert figure._repr_png_() != before
    with pytest.raises(KeyError, match="aims"):
        results.figures["aim"]
    rows = results.summary.query("metric == 'mean_pct_k' and harvest_rate == 0.3")
    regions = results.map(rows)
    assert value(regions, region_name="Victoria") == value(rows, region="VIC")
    assert regions.to_crs(3577).area[0] / 1e6 == pytest.approx(227_400, rel=0.05)  # Victoria's square kilometres
    assert len(metapop.describe_study("prairie-mallard").map()) == 4
    with pytest.raises(metapop.InputError, match="no map"):
        metapop.describe_study("shrike").map()
