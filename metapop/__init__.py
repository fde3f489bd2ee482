"""Spatial metapopulation models for setting a waterfowl harvest.

The names below are the whole public API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from metapop.api.advice import advise_quota as advise_quota
    from metapop.api.climate import compute_spei as compute_spei
    from metapop.api.climate import extract_spei as extract_spei
    from metapop.api.fitting import calibrate_study as calibrate_study
    from metapop.api.fitting import fit_counts as fit_counts
    from metapop.api.landscape import make_patches as make_patches
    from metapop.api.policy import derive_policy as derive_policy
    from metapop.api.policy import fit_model as fit_model
    from metapop.api.ranking import rank_parameters as rank_parameters
    from metapop.api.reproduction import reproduce as reproduce
    from metapop.api.season import init_tables as init_tables
    from metapop.api.season import set_season as set_season
    from metapop.api.simulation import run_study as run_study
    from metapop.api.stepping import StudyModel as StudyModel
    from metapop.api.stepping import build_model as build_model
    from metapop.api.studies import describe_study as describe_study
    from metapop.api.studies import init_study as init_study
    from metapop.api.studies import list_studies as list_studies
    from metapop.api.studies import load_study as load_study
    from metapop.engine.agents import Metapopulation as Metapopulation
    from metapop.engine.agents import Subregion as Subregion
    from metapop.errors import InputError as InputError
    from metapop.errors import InputWarning as InputWarning
    from metapop.results import Results as Results
    from metapop.results import open_results as open_results

# Imported on first use, so that `metapop --help` does not wait for Mesa.
_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Metapopulation": "engine.agents",
    "Results": "results",
    "StudyModel": "api.stepping",
    "Subregion": "engine.agents",
    "advise_quota": "api.advice",
    "build_model": "api.stepping",
    "calibrate_study": "api.fitting",
    "compute_spei": "api.climate",
    "derive_policy": "api.policy",
    "describe_study": "api.studies",
    "extract_spei": "api.climate",
    "fit_counts": "api.fitting",
    "fit_model": "api.policy",
    "init_study": "api.studies",
    "init_tables": "api.season",
    "list_studies": "api.studies",
    "load_study": "api.studies",
    "make_patches": "api.landscape",
    "open_results": "results",
    "rank_parameters": "api.ranking",
    "reproduce": "api.reproduction",
    "run_study": "api.simulation",
    "set_season": "api.season",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'metapop' has no attribute '{name}'")
    return getattr(import_module(f"metapop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
