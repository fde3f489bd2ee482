"""A whole metapopulation study: the model, with the table of every question that can be asked of it."""

from typing import Self

from pydantic import model_validator

from metapop.fitting.settings import CalibrationStudy
from metapop.futures.settings import check_quota
from metapop.harvest.settings import check_periods, check_size
from metapop.model.checks import check_files, check_names
from metapop.season.settings import SeasonStudy


class MetapopulationStudy(CalibrationStudy, SeasonStudy):
    """Such as victoria. "proportional-harvest" is an older name for its model."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(self)
        check_quota(self)
        check_size(self)  # before any file is read into arrays
        check_files(self)
        check_periods(self)
        if self.map:
            self.map.chosen_years(self.first_year_of(self.main_scenario), self.run.years)
        return self
