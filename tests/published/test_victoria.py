import pandas as pd

import metapop
from tests.support import value


def test_the_papers_percentages_agree_and_the_known_misses_show(cli):
    assert (
        cli("reproduce", "victoria", "--set", "replicates=300", "--set", "sensitivity.samples=500", "--out", "out").code
        == 0
    )
    checks = pd.read_csv("out/checks.csv")
    assert list(checks) == ["source", "item", "published", "ours", "tolerance", "role", "verdict", "note"]
    assert set(checks.verdict[checks.item.str.contains("% of K")]) == {"agrees"}
    for miss in ("Black Duck, fall of the total", "Wood Duck, rate of greatest", "share of the census"):
        assert set(checks.verdict[checks.item.str.contains(miss)]) == {"differs"}
    assert (checks.published.abs() > checks.tolerance).all()
    assert set(checks.role[checks.item.str.startswith("Table 1")]) == {"arithmetic"}
    assert set(checks.role[checks.item.str.startswith("SPEI trend")]) == {"fitted"}
    gap = checks[checks.item.str.contains("share of the census")]
    assert (gap.ours / gap.published).between(6, 8).all()


def test_figures_are_computed_live():
    checks = metapop.reproduce(
        "victoria", {"replicates": 20, "sensitivity.samples": 100, "species.grey-teal.max_growth_rate": 1.5}
    ).checks
    assert value(checks, "verdict", item="Grey Teal, VIC mean % of K at rate 0.5") == "differs"
