"""Prowse (2023): the scenario analysis, Table 1 and the drying trends."""

from collections.abc import Iterator
from functools import partial

from scipy.stats import linregress

from metapop.execution.runner import Runner
from metapop.fitting.correction import correction_factor
from metapop.futures.standards import StudyWithAims
from metapop.harvest.answer import answer_table
from metapop.harvest.sweep import outputs, sweep
from metapop.model.study import Run
from metapop.published.check import Check, claim, within
from metapop.ranking.analysis import rank, sample

SOURCE = "Prowse (2023)"
BLACK, CHESTNUT, GREY, WOOD = "black-duck", "chestnut-teal", "grey-teal", "wood-duck"
RATES = [0, 0.1, 0.2, 0.3, 0.4, 0.5]

# The paper prints neither its SPEI series nor its a_K and b_K, so ours cannot be the same.
POINTS = 7

check = partial(Check, SOURCE)


def _points(published: float) -> float:
    """Never so many that no birds, or no effect, would agree."""
    return min(POINTS, published / 2)


class _Sweep:
    """The paper's design, whichever species and rates the study has chosen."""

    def __init__(self, study: StudyWithAims, runner: Runner, timing: str, scenarios: list[str]) -> None:
        harvest = study.harvest.model_copy(update={"rates": RATES, "timing": timing})
        study = study.model_copy(update={"harvest": harvest, "run": Run(scenarios=scenarios)})
        self.tables = sweep(study, runner)
        self.answer = answer_table(study, self.tables).set_index(["scenario", "species"])
        self._means = self.tables["summary"].set_index(["scenario", "species", "harvest_rate", "region", "metric"])
        self.name = study.species_name

    def mean(self, species: str, rate: float, metric: str, region: str = "VIC", scenario: str = "baseline") -> float:
        return float(self._means["mean"][scenario, species, rate, region, metric])


def checks(study: StudyWithAims, runner: Runner) -> Iterator[Check]:
    census = _Sweep(study, runner, "census", ["isolated", "baseline", "drying"])
    yield from _inputs(study)
    yield from _populations(census)
    yield from _harvests(census, _Sweep(study, runner, "survivors", ["baseline"]))
    yield from _sensitivity(study, runner)


def _inputs(study: StudyWithAims) -> Iterator[Check]:
    table_1 = {
        BLACK: (366, 464_800, 193.0),
        CHESTNUT: (38, 88_900, 355.6),
        GREY: (443, 349_800, 120.0),
        WOOD: (468, 823_700, 267.5),
    }
    for species, (count, estimate, published) in table_1.items():
        ours = correction_factor(estimate, count, study.regions["VIC"].survey_multiplier)
        item = f"Table 1: correction factor for 2022, {study.species_name(species)}"
        yield check(item, published, float(ours), 0.1, "From the table's own counts.", "arithmetic")
    for region, published in {"VIC": -0.0066, "NB": -0.0045, "SA": -0.0039, "LEB": -0.0032}.items():
        fit = linregress(study.spei.index, study.spei[region])
        note = "These trends chose our time scale. Ours is from stations, the paper's from SPEIbase."
        yield check(
            f"SPEI trend a year, {region}",
            published,
            fit.slope,
            min(2 * fit.stderr, abs(published) / 2),
            note,
            "fitted",
        )


def _populations(run: _Sweep) -> Iterator[Check]:
    for species, region, metric, rate, published in (
        (CHESTNUT, "VIC", "mean", 0, 95),
        (CHESTNUT, "VIC", "mean", 0.5, 7),
        (CHESTNUT, "total", "mean", 0, 87),
        (CHESTNUT, "total", "mean", 0.5, 26),
        (GREY, "VIC", "mean", 0, 92),
        (GREY, "VIC", "mean", 0.5, 28),
        (BLACK, "VIC", "min", 0.3, 18),
        (CHESTNUT, "VIC", "min", 0.3, 7),
    ):
        item = f"{run.name(species)}, {region} {metric} % of K at rate {rate}"
        yield check(item, published, run.mean(species, rate, f"{metric}_pct_k", region), _points(published))
    for species in (GREY, WOOD):
        lowest = run.mean(species, 0.3, "min_pct_k")
        item = f"{run.name(species)}, VIC min is above 20% of K at rate 0.3"
        yield claim(SOURCE, item, lowest > 20, f"Ours is {lowest:.1f}.")
    for species, published in {BLACK: 25, GREY: 25, WOOD: 11}.items():
        fall = run.mean(species, 0, "mean_pct_k", "total") - run.mean(species, 0.5, "mean_pct_k", "total")
        share = run.mean(species, 0, "mean_abundance") / run.mean(species, 0, "mean_abundance", "total")
        note = f"It depends on Victoria's share of the birds: {share:.0%} in our fit, not printed in the paper."
        yield check(
            f"{run.name(species)}, fall of the total at rate 0.5, in points", published, fall, _points(published), note
        )
    northern = run.mean(BLACK, 0, "mean_pct_k", "NB", "isolated")
    yield check(f"{run.name(BLACK)}, isolated NB mean % of K", 80, northern, POINTS, "Printed as just below 80.")
    yearly = run.tables["yearly"].query(
        "scenario == 'isolated' and region == 'VIC' and metric == 'pct_k' and harvest_rate >= 0.3 and year == 50"
    )
    left = yearly["mean"].max()
    item = "Isolated VIC dies out at rates of 0.3 and above"
    yield claim(SOURCE, item, left < 1, f"At most {left:.2f}% of K is left in year 50.")
    drying = {
        species: run.mean(species, 0, "mean_abundance", "total", "drying")
        / run.mean(species, 0, "mean_abundance", "total")
        for species in (BLACK, CHESTNUT, GREY, WOOD)
    }
    falls = ", ".join(f"{run.name(species)} {1 - kept:.0%}" for species, kept in drying.items())
    worst = set(sorted(drying, key=drying.__getitem__)[:2])
    yield claim(SOURCE, "Drying costs Black Duck and Wood Duck most", worst == {BLACK, WOOD}, f"Falls: {falls}.")


def _harvests(census: _Sweep, survivors: _Sweep) -> Iterator[Check]:
    for species, published in {BLACK: 0.5, GREY: 0.5, CHESTNUT: 0.2, WOOD: 0.3}.items():
        row = census.answer.loc["baseline", species]
        note = f"Ours is flat from {row.flat_from} to {row.flat_to}." * bool(row.flat_from < row.flat_to)
        yield check(f"{census.name(species)}, rate of greatest harvest", published, row.greatest_harvest_rate, 0, note)
    for species, published_harvests in {BLACK: (470_000, 536_000), GREY: (777_000, 846_000)}.items():
        name = census.name(species)
        low, high = (census.mean(species, rate, "cumulative_harvest") for rate in (0.3, 0.5))
        published = published_harvests[0] / published_harvests[1]
        yield check(f"{name}, harvest at rate 0.3 over that at 0.5", published, low / high, POINTS / 100)
        for rate, published in zip((0.3, 0.5), published_harvests, strict=True):
            for run, timing, note in (
                (
                    census,
                    "the census",
                    "The paper's text takes a share of the census, which gives several times its figure.",
                ),
                (
                    survivors,
                    "survivors",
                    "Far nearer, so the paper probably harvested survivors. We cannot confirm it.",
                ),
            ):
                item = f"{name}, cumulative harvest at rate {rate}, as a share of {timing}"
                yield check(item, published, run.mean(species, rate, "cumulative_harvest"), published / 10, note)


def _sensitivity(study: StudyWithAims, runner: Runner) -> Iterator[Check]:
    settings = study.sensitivity.model_copy(update={"method": "brt", "aims": False})  # the paper's outputs alone
    climate = study.climate.model_copy(update={"drought_adds_habitat": True})
    study = study.model_copy(update={"run": Run(), "sensitivity": settings, "climate": climate})
    tables = sample(study, outputs, runner)
    elsewhere = ["total.mean_pct_k", "total.min_pct_k"]
    tables = {name: tables[name].drop(columns=elsewhere) for name in ("samples", "repeats")}
    influence = rank(study, tables, runner)["influence"]
    for (species, output), rows in influence.groupby(["species", "output"], sort=False):
        case, share = f"{study.species_name(species)}, {output}", rows.set_index("parameter").influence
        leaders = ", ".join(f"{name} {value:.0f}" for name, value in share.head(4).items())
        yield within(SOURCE, f"{case}: influence of the VIC rate", 45, 83, share["harvest.rate"])
        first = share.index[0] == "harvest.rate"
        note = f"Ours: {leaders}." + " Our limits on b_K are wide; the paper's are not printed." * (not first)
        yield claim(SOURCE, f"{case}: the VIC rate comes first", first, note)
        yield within(SOURCE, f"{case}: influence of the first four", 94, 99, share.head(4).sum())
    factors = influence[influence.parameter.str.endswith("correction_factor")]
    most = factors.groupby(["species", "output"]).influence.sum().max()
    note = f"Together they reach {most:.0f} at most. We read little as under 10."
    yield claim(SOURCE, "Correction factors have little influence in VIC", most < 10, note)
