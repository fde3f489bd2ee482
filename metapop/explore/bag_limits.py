"""The bag limit and season length that would take a given share of one species."""

import numpy as np

from metapop.errors import InputError
from metapop.execution.runner import Runner
from metapop.report import words
from metapop.season.basis import Basis, basis_of
from metapop.season.inputs import read_inputs
from metapop.season.settings import SeasonStudy


class BagLimits:
    def __init__(self, study: SeasonStudy) -> None:
        self.basis: Basis | None = None
        try:
            self.basis = basis_of(read_inputs(study), Runner(1))
        except InputError as error:
            self.lack = f"No bag limit can be given: {error}"

    def sentence(self, species: str, rate: float) -> str:
        """Hunters favour some species, so the same share of all ducks would take more or less of this one."""
        if self.basis is None:
            return self.lack
        inputs = self.basis.inputs
        if species not in inputs.spring.index:
            return "This species is not in the season's survey."
        favoured = np.median(self.basis.vulnerability, axis=0)[inputs.spring.index.get_loc(species)]
        quota = np.floor(min(rate / favoured, 1) * inputs.total)
        rules = self.basis.options.recommended(quota)
        if not rules.bag_limit:
            return f"Season {inputs.year}: closed, as even the shortest would be likely to take more."
        return (
            f"Season {inputs.year}: {words.counted(rules.bag_limit, 'bird')} a day for {rules.season_days:.0f} days "
            f"fits this rate, a quota of {quota:,.0f} of all species."
        )
