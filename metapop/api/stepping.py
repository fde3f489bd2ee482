"""A study as a Mesa model that its user steps, collects from and draws."""

import copyreg
import secrets
from functools import partial
from typing import Any, ClassVar

import mesa
import numpy as np

from metapop.api.space import network_of
from metapop.api.studies import Overrides, StudyLike, load_study, task_of, with_processes
from metapop.engine.agents import Metapopulation, Subregion, become
from metapop.errors import InputError


class _Remembering(type(mesa.Model)):  # type: ignore[misc]
    """Mesa resets a model, and runs batches of it, by calling its class. So the class remembers how it was built."""


class StudyModel(Metapopulation, metaclass=_Remembering):
    """One species of a study, burned in. A step is a year, and `datacollector` has a row for each.

    It takes the arguments of `build_model`. But as in Mesa's own models, no `seed` means new luck each time.
    """

    _given: ClassVar[dict[str, Any]] = {"study": "victoria", "replicates": 1}

    def __init__(
        self,
        study: StudyLike | None = None,
        overrides: Overrides = None,
        species: str | None = None,
        scenario: str | None = None,
        harvest_rate: float | None = None,
        replicates: int | None = None,
        seed: int | None = None,
    ) -> None:
        # Mesa 3.5 passes a scenario object of its own when it resets a model.
        named: dict[str, Any] = {
            "study": study,
            "species": species,
            "scenario": scenario if isinstance(scenario, str) else None,
        }
        named |= {"harvest_rate": harvest_rate, "replicates": replicates}
        given = self._given | {name: value for name, value in named.items() if value is not None}
        settings = {**(overrides or {}), "replicates": given.pop("replicates")}
        settings.setdefault("seed", secrets.randbits(62))
        loaded = load_study(given.pop("study"), settings, seed=None if seed is None else int(seed))
        self.study = with_processes(loaded, loaded._edit)
        ready, self.stages = task_of(self.study, "build")(self.study, **given)
        birds, drivers = (
            {name: getattr(each, part) for name, each in ready.regions.items()} for part in ("birds", "drivers")
        )
        super().__init__(birds, drivers, ready.processes, ready.streams, ready.own)
        become(self, ready)
        self._first = ready._first
        self.grid = network_of(self, getattr(self.study, "map", None))
        self.years: int = self.study.run.years  # type: ignore[attr-defined]
        self.datacollector = _collector(self)
        self.datacollector.collect(self)

    def step(self) -> None:
        if self.year >= self.years:
            raise InputError(
                f"the study has weather for {self.years} years. For more, build it with a larger run.years."
            )
        super().step()
        self.running = self.year < self.years
        self.datacollector.collect(self)


def build_model(
    study: StudyLike,
    overrides: Overrides = None,
    *,
    species: str | None = None,
    scenario: str | None = None,
    harvest_rate: float | None = None,
    replicates: int = 1,
    seed: int | None = None,
) -> StudyModel:
    """A Mesa model of the study, burned in and ready to step.

    By default it has the study's first species, main scenario, background harvest and seed.
    """
    loaded = load_study(study, overrides, seed=seed)
    given = {"species": species, "scenario": scenario, "harvest_rate": harvest_rate, "replicates": replicates}
    return _remembering({"study": loaded} | given)(seed=loaded.seed)


def _remembering(given: dict[str, Any]) -> type[StudyModel]:
    return _Remembering("StudyModel", (StudyModel,), {"_given": given, "__module__": __name__})


copyreg.pickle(_Remembering, lambda kind: "StudyModel" if kind is StudyModel else (_remembering, (kind._given,)))


def _collector(model: StudyModel) -> mesa.DataCollector:
    """Means over the replicates. The reporters are plain functions, so that the model can be pickled."""
    names = ["census", "harvest", *["capacity"] * ("capacity" in model.subregions[0].drivers)]
    cohorts = model.subregions[0].by_stage_and_sex.stack().index
    return mesa.DataCollector(
        # Mesa 3.4.1 and 3.4.2 refuse a partial here.
        {"year": "year"} | {name: [_total, [name, model]] for name in names},
        {"region": partial(_of, "name")}
        | {name: partial(_of, name) for name in names}
        | {f"{stage}_{sex}": partial(_of, index) for index, (stage, sex) in enumerate(cohorts)},
    )


def _total(name: str, model: StudyModel) -> float:
    return float(sum(_of(name, region) for region in model.subregions))


def _of(part: str | int, agent: mesa.Agent) -> Any:
    """`part` is a name, or the number of a cohort. A user's agents of other kinds have none."""
    if not isinstance(agent, Subregion):
        return None
    if isinstance(part, int):
        return float(agent.birds.mean(axis=0).flat[part])
    if part == "harvest":
        bags = [agent.history[name][-1] for name in ("harvest", "canadian_kill", "us_kill") if agent.history.get(name)]
        return float(np.sum(bags, axis=0).mean()) if bags else np.nan
    if part == "capacity":  # of the year just ended
        return float(agent.drivers["capacity"][agent.model.year - 1].mean()) if agent.model.year else np.nan
    return agent.name if part == "name" else float(agent.census.mean())
