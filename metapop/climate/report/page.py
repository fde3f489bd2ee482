"""The report of `metapop run`. A study about climate leads with the climate, and any other ends its answer with it."""

from dataclasses import replace
from functools import partial

from metapop.climate.report import figures, wording
from metapop.futures.settings import QuotaStudy
from metapop.harvest.report.futures import extrapolation_warnings
from metapop.harvest.report.page import sweep_page
from metapop.harvest.settings import shown_rate
from metapop.model.climate import compares_futures
from metapop.model.report.years import span
from metapop.report import words
from metapop.report.page import Block, Bullets, Page, Picture, Section, Tables
from metapop.season.report.periods import period_blocks, rule_sentence
from metapop.season.settings import SeasonStudy
from metapop.summaries import select


def run_page(study: SeasonStudy, tables: Tables) -> Page:
    page, scenarios = sweep_page(study, tables), wording.changed_climates(study, tables)
    if not scenarios:
        return page
    sections = [
        Section("The birds under a changed climate", _changes(study, tables, scenarios)),
        Section("Where they are lost", _maps(study, tables, scenarios)),
        Section("One quota for all species", period_blocks(study, tables)),
        Section("Each species' own rate under a changed climate", wording.safe_rates(study, tables)),
        Section("How sure is it?", _doubts(study, tables, scenarios)),
    ]
    if not _is_about_climate(study, scenarios):
        return replace(page, sections=[*page.sections[:2], *sections, *page.sections[2:]])
    # Percentages of K stay flat while the birds halve, so they have no place here.
    rest = [section for section in page.sections if "percent of carrying capacity" not in section.heading]
    rest = [
        replace(section, blocks=[block for block in section.blocks if not _is_of_capacity(block)]) for section in rest
    ]
    answer: list[Block] = [
        wording.main_grid(study, tables, scenarios),
        *(rule_sentence(study, tables, scenarios[0]) or wording.on_todays_harvest(study, tables, scenarios[0])),
        *extrapolation_warnings(study, tables),
    ]
    headline = " ".join(
        wording.sentence(study, tables, name)
        for name in scenarios[:2]
        if study.scenarios[name].passes == study.scenarios[scenarios[0]].passes
    )
    return Page(
        study.title, headline, answer, [*sections, Section("A caution", words.few_replicates(study.replicates)), *rest]
    )


def _is_about_climate(study: QuotaStudy, scenarios: list[str]) -> bool:
    others = [name for name in study.chosen_scenarios if name != study.main_scenario]
    only_droughts = bool(others) and all(study.scenarios[name].passes for name in others)
    replayed = any(study.scenarios[name].replay for name in scenarios)
    return (
        compares_futures(study)
        or replayed
        or (only_droughts and study.scenarios[scenarios[0]].passes and not study.plans)
    )


def _is_of_capacity(block: Block) -> bool:
    return isinstance(block, Picture) and block.name.startswith(("trajectories", "figure-09", "figure-10"))


def _changes(study: QuotaStudy, tables: Tables, scenarios: list[str]) -> list[Block]:
    blocks: list[Block] = []
    if "birds_by_year" in tables:
        caption = (
            f"The middle future in {wording.place_name(study)}, at a harvest rate of {words.rate(shown_rate(study))}."
        )
        blocks.append(Picture("birds-by-year", caption, partial(figures.birds_by_year, study, tables["birds_by_year"])))
    for name in scenarios:
        blocks.append(wording.sentence(study, tables, name))
        if "recovery" in tables and study.scenarios[name].passes:
            blocks.append(wording.recovery_grid(study, tables, name))
            continue
        blocks.append(wording.period_grid(study, tables, name))
        birds, bag = (
            select(wording.shown_rows(study, tables["futures"], each), scenario=name).change_pct.to_numpy()
            for each in ("abundance", "harvest")
        )
        if len(bag):
            alike = birds.shape == bag.shape and abs(birds - bag).max() < 1
            blocks.append(
                "The bag changes by the same percentages."
                if alike
                else wording.period_grid(study, tables, name, "harvest")
            )
    return blocks


def _maps(study: QuotaStudy, tables: Tables, scenarios: list[str]) -> list[Block]:
    lasting = [name for name in scenarios if not study.scenarios[name].passes]
    if not (study.map and len(study.regions) > 1 and lasting):
        return []
    rows = select(tables["futures"], harvest_rate=shown_rate(study), metric="abundance").query("scenario in @lasting")
    last = rows[rows.last_year == rows.groupby("scenario").last_year.transform("max")]
    caption = (
        f"The change in each region's birds in {span(last.iloc[0])}, on one scale. "
        "In a hatched region, marked ?, it is not known whether they would rise or fall. A blank region has none."
    )
    return [Picture("change-map-1", caption, partial(figures.maps, study, last))]


def _doubts(study: QuotaStudy, tables: Tables, scenarios: list[str]) -> list[Block]:
    blocks: list[Block] = []
    lasting = [name for name in scenarios if not study.scenarios[name].passes]
    if "uncertainty" in tables and lasting:
        caption = "What the doubt about the change in birds comes from. No study can narrow the weather's part."
        blocks.append(
            Picture(
                "uncertainty",
                caption,
                partial(figures.sources, study, tables["uncertainty"].query("scenario in @lasting")),
            )
        )
    if "climate_models" in tables:
        blocks += [
            wording.models_grid(study, rows) for _, rows in tables["climate_models"].groupby("scenario", sort=False)
        ]
    notes = []
    for name in lasting:
        ensemble = study.projections.get(name)
        if ensemble:
            runs, models = (
                words.counted(len(ensemble.members), "run"),
                words.counted(len(ensemble.models), "climate model"),
            )
            notes.append(f"The projection of {name} has {runs} of {models}. {ensemble.method}")
        if ensemble and 1 < len(ensemble.models) == len(ensemble.members):
            notes.append(
                f"Each climate model of {name} has one run, so its own good and bad decades cannot be told from a real "
                "difference between the models. Only a straight trend in each is counted as the model's own."
            )
        if not ensemble or len(ensemble.models) == 1:
            notes.append(
                f"Under {name} the climate itself is taken as known, so the limits leave out how climate models differ."
            )
    if lasting and any(_fitted_to_single_years(study, name) for name in study.chosen_species):
        notes.append(
            "A slope of K that was fitted to single years may understate a lasting shift, because birds follow their "
            "habitat only slowly. One from metapop calibrate allows for that."
        )
    return [*blocks, Bullets(notes)] if notes else blocks


def _fitted_to_single_years(study: QuotaStudy, species: str) -> bool:
    bird = study.species[species]
    return not bird.posterior and any(capacity.slope_limits for capacity in bird.capacity.values())
