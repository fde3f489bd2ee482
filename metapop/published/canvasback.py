"""Canvasbacks (Silverman)."""

from collections.abc import Iterator
from functools import partial

from metapop.execution.runner import Runner
from metapop.policy.stocks.canvasback import SEASONS, Canvasback
from metapop.published.check import Check
from metapop.published.stocks import Trial
from metapop.study.fields import REGULATIONS

check = partial(Check, "Silverman, canvasback")

POINTS = 5
TABLES = {
    "current": (14, 5, 82),
    "2 birds above 900,000": (18, 7, 50, 24),
    "2 birds above 600,000": (17, 8, 51, 24),
    "current, density-dependent": (29, 24, 47),
}
NOTES = {
    "2 birds above 600,000": "The note prints one share of 2-bird seasons for both thresholds; ours differ.",
    "current, density-dependent": "As printed, juveniles escape summer mortality. See the next rows.",
}


def checks(stock: Canvasback, runner: Runner) -> Iterator[Check]:
    stock = stock.changed(production="age-ratio", two_birds_above=[0.9, 0.6], juveniles_face_summer=False)
    trial = Trial(stock, runner)
    for season, published in zip(REGULATIONS, (7, 30, 6, 57), strict=True):
        yield check(
            f"% of mallard seasons {season}",
            published,
            100 * trial.mean(f"share_mallards_{season}"),
            min(POINTS, published / 2),
        )
    for strategy, row in TABLES.items():
        for season, published in zip(SEASONS, row, strict=False):
            item = f"Table {1 + ('density' in strategy)}, {strategy}: % {season}"
            yield check(
                item,
                published,
                100 * trial.mean(f"share_{season}", strategy),
                min(POINTS, published / 2),
                NOTES.get(strategy, ""),
            )
    amended, strategy = Trial(stock.changed(juveniles_face_summer=True), runner), "current, density-dependent"
    for season, published in zip(SEASONS, TABLES[strategy], strict=False):
        item, note = (
            f"Table 2, with summer mortality of juveniles: % {season}",
            "This reading was chosen because it fits.",
        )
        yield check(
            item, published, 100 * amended.mean(f"share_{season}", strategy), min(POINTS, published / 2), note, "fitted"
        )
