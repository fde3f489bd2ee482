"""The birds of the coming years, under each bag that is on offer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metapop.arrays import Array
from metapop.decide.tempering import Found
from metapop.engine.state import BIRDS, CENSUS, restore
from metapop.execution.chunks import Chunk
from metapop.fitting.filtering import remembered
from metapop.fitting.problem import Problem
from metapop.fitting.record import BAG_YEARS, Bags
from metapop.model.assembly import resume_at_count
from metapop.model.hunted import HuntedBirds
from metapop.model.posterior import LUCK
from metapop.study.fields import TOTAL

YEARS = 3


def forecast_table(problem: Problem, found: Found) -> pd.DataFrame:
    """`harvest` is the bag of each season to come. The usual one is first."""
    record, parts = problem.record, []
    regions = list(problem.study.regions)
    uncounted = found["census"][:, record.years > record.last_count]
    for bag in bags_on_offer(problem, found["census"]):
        birds = np.concatenate([uncounted, _coming(problem, found, bag)], axis=1)
        places = dict(zip(regions, np.moveaxis(birds, -1, 0), strict=True))
        if len(regions) > 1:
            places[TOTAL] = birds.sum(axis=-1)
        for region, draws in places.items():
            lower, upper = np.quantile(draws, [0.025, 0.975], axis=0).round()
            columns = {"year": record.last_count + 1 + np.arange(draws.shape[1]), "mean": draws.mean(axis=0).round()}
            limits = {"lower": lower, "upper": upper, "harvest": bag}
            parts.append(pd.DataFrame({"species": problem.species, "region": region} | columns | limits))
    return pd.concat(parts, ignore_index=True)


def bags_on_offer(problem: Problem, birds: Array) -> list[float]:
    """By default the recent bag, none, and half and twice as much."""
    hunted = HuntedBirds(problem.study)
    if problem.study.fitting.bags:
        return list(map(float, problem.study.fitting.bags))
    known = [bags.birds.dropna().iloc[-BAG_YEARS:].mean() for bags in _hunted_bags(problem).values()]
    now = birds[:, -1, np.isin(list(problem.study.regions), hunted.regions)].sum(axis=-1).mean()
    usual = float(f"{sum(known) or hunted.past_rate * now:.2g}")
    return list(dict.fromkeys([usual, 0.0, usual / 2, 2 * usual]))


def _hunted_bags(problem: Problem) -> dict[str, Bags]:
    hunted = set(HuntedBirds(problem.study).regions)
    return {place: bags for place, bags in problem.record.bags.items() if hunted & set(bags.members)}


def _coming(problem: Problem, found: Found, bag: float) -> Array:
    """The census of each year after the record, shaped (draw, year, region)."""
    record, hunted = problem.record, HuntedBirds(problem.study)
    waiting, years = record.season_to_come, record.continued(YEARS, {}).years
    bags = {
        place: Bags(each.members, each.birds.reindex(years), each.cv.reindex(years))
        for place, each in record.bags.items()
        if place not in _hunted_bags(problem)
    }
    bags[hunted.place] = Bags(hunted.regions, pd.Series(bag, years), pd.Series(np.nan, years))
    values, longer = problem.values(found["deviates"]), replace(problem, record=record.continued(YEARS, bags))
    history = longer.history(values, Chunk(0, len(values)), len(years), problem.study.seed)
    model = history.start(history.processes)
    last = {BIRDS: found["counted_birds" if waiting else "birds"], CENSUS: found["census"][:, -1]} | remembered(found)
    restore(model, {key: each.copy() for key, each in last.items()})
    model.year = len(record.years)
    if waiting:
        model.year -= 1
        resume_at_count(model, found.get(LUCK))
    model.advance(len(years) - model.year)
    return model.take_history("abundance").T[:, -YEARS:]
