"""The models that a study file can name, and the report for each kind of result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metapop.errors import InputError
from metapop.execution.runner import Runner
from metapop.fitting.report.page import capacity_page
from metapop.harvest import sweep
from metapop.harvest.answer import run_tables
from metapop.harvest.assembly import ProcessEditor
from metapop.harvest.report.description import derived_tables, description_page
from metapop.harvest.report.page import sweep_page
from metapop.harvest.study import HarvestStudy
from metapop.policy.fit_settings import HarvestRateFit, LogisticFit
from metapop.policy.harvest_rates import fit_harvest_rates
from metapop.policy.report import bayesian
from metapop.policy.report import page as policy_report
from metapop.policy.state_space import fit_logistic
from metapop.policy.stocks.black_duck import BlackDuck
from metapop.policy.stocks.canada_goose import CanadaGoose
from metapop.policy.stocks.canvasback import Canvasback
from metapop.policy.stocks.eastern_mallard import EasternMallard
from metapop.policy.stocks.midcontinent_mallard import MidcontinentMallard
from metapop.policy.stocks.pintail import Pintail
from metapop.policy.stocks.scaup import Scaup
from metapop.policy.stocks.stock import Stock
from metapop.policy.stocks.western_mallard import WesternMallard
from metapop.prairie import sweep as prairie
from metapop.prairie.hen_success import survey_tables
from metapop.prairie.report import page as prairie_report
from metapop.prairie.study import PrairieStudy
from metapop.published.report import checks_page
from metapop.quota.report.page import quota_page
from metapop.ranking.report.page import ranking_page
from metapop.report.page import Page, Tables
from metapop.study.base import Study
from metapop.study.rows import RowModel


@dataclass(frozen=True)
class Model:
    schema: type[Study]
    describe: Callable[[Any], dict[str, pd.DataFrame]]
    run: Callable[[Any, Runner, ProcessEditor], dict[str, pd.DataFrame]]
    rows: RowModel


def _run_prairie(study: PrairieStudy, runner: Runner, edit: ProcessEditor) -> dict[str, pd.DataFrame]:
    return prairie.sweep(study, runner, edit) | survey_tables(study)


MODELS = {
    "proportional-harvest": Model(HarvestStudy, derived_tables, run_tables, sweep.outputs),
    "prairie-mallard": Model(PrairieStudy, prairie_report.unit_table, _run_prairie, prairie.outputs),
}
STOCKS: dict[str, type[Stock]] = {
    "midcontinent-mallard": MidcontinentMallard,
    "eastern-mallard": EasternMallard,
    "pintail": Pintail,
    "canvasback": Canvasback,
    "scaup": Scaup,
    "western-mallard": WesternMallard,
    "american-black-duck": BlackDuck,
    "atlantic-canada-goose": CanadaGoose,
}
FITS: dict[str, tuple[type[Study], Callable[[Any], dict[str, pd.DataFrame]]]] = {
    "logistic": (LogisticFit, fit_logistic),
    "harvest-rate": (HarvestRateFit, fit_harvest_rates),
}
SCHEMAS = {name: model.schema for name, model in MODELS.items()} | STOCKS | {name: fit[0] for name, fit in FITS.items()}

# The names are stored in results folders, so they never change.
PAGES: dict[str, Callable[[Any, Tables], Page]] = {
    "describe proportional-harvest": description_page,
    "run proportional-harvest": sweep_page,
    "describe prairie-mallard": prairie_report.description_page,
    "run prairie-mallard": prairie_report.prairie_page,
    **{f"describe {name}": policy_report.description_page for name in STOCKS},
    **{f"describe {name}": bayesian.description_page for name in FITS},
    "fit logistic": bayesian.logistic_page,
    "fit harvest-rate": bayesian.harvest_rate_page,
    "policy": policy_report.policy_page,
    "sensitivity": ranking_page,
    "sensitivity table": ranking_page,
    "fit capacity": capacity_page,
    "quota": quota_page,
    "reproduce": checks_page,
}


def model_of(study: Study) -> Model:
    if study.model not in MODELS:
        raise InputError(f"'{study.title}' cannot be simulated in this way. Use `metapop {command_for(study.model)}`.")
    return MODELS[study.model]


def derived(study: Study) -> dict[str, pd.DataFrame]:
    if isinstance(study, Stock):
        return policy_report.weight_table(study)
    return MODELS[study.model].describe(study) if study.model in MODELS else {}


def command_for(model: str) -> str:
    return "policy" if model in STOCKS else "fit" if model in FITS else "run"
