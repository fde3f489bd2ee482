"""The models that a study file can name, and the report for each kind of result."""

from collections.abc import Callable
from typing import Any

from metapop.report.checks import checks_page
from metapop.report.harvest.description import description_page
from metapop.report.harvest.page import sweep_page
from metapop.report.page import Page, Tables
from metapop.study.base import Study
from metapop.study.harvest import HarvestStudy

SCHEMAS: dict[str, type[Study]] = {"proportional-harvest": HarvestStudy}

# The names are stored in results folders, so they never change.
PAGES: dict[str, Callable[[Any, Tables], Page]] = {
    "describe proportional-harvest": description_page,
    "run proportional-harvest": sweep_page,
    "reproduce": checks_page,
}
