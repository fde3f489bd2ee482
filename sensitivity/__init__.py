"""Global sensitivity analysis of any function of a table of parameters.

The names below are the whole public API.
"""

from sensitivity.analysis import Analysis, analyse, analyse_function, analyse_table
from sensitivity.designs import Design, make_design
from sensitivity.distributions import Distribution
from sensitivity.errors import SensitivityError
from sensitivity.worth import value_of_information

__all__ = [
    "Analysis",
    "Design",
    "Distribution",
    "SensitivityError",
    "analyse",
    "analyse_function",
    "analyse_table",
    "make_design",
    "value_of_information",
]
