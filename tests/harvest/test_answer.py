import pandas as pd

from metapop.harvest.answer import answer_table


def test_the_floor_must_hold_in_the_hunted_region_and_in_total(victoria):
    rates = [0.3, 0.0, 0.1, 0.2]
    means = {
        ("VIC", "min_pct_k"): [10, 50, 40, 30],
        ("total", "min_pct_k"): [9, 40, 25, 19],
        ("NB", "min_pct_k"): [1, 1, 1, 1],
        ("VIC", "cumulative_harvest"): [99, 0, 70, 100],
        ("total", "cumulative_harvest"): [900, 0, 70, 100],
    }
    summary = pd.concat(
        pd.DataFrame({"harvest_rate": rates, "region": region, "metric": metric, "mean": values})
        for (region, metric), values in means.items()
    ).assign(species="x", scenario="baseline")
    risk = summary.query("metric == 'min_pct_k'").eval("probability_below_floor = 1 - mean / 100")
    (row,) = answer_table(victoria, {"summary": summary, "risk": risk}).itertuples()
    assert (row.highest_safe_rate, row.min_pct_k, row.probability_below_floor) == (0.1, 25, 0.75)
    assert (row.greatest_harvest_rate, row.flat_from, row.flat_to) == (0.2, 0.2, 0.3)
