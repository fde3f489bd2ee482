"""Climate in, one annual series for each region out.

A monthly table has a (year, month) index and one column for each site or region.
The names below are the whole public API.
"""

from spei_data.errors import ClimateDataError, ClimateDataWarning
from spei_data.evapotranspiration import hargreaves, thornthwaite
from spei_data.extract import extract_monthly
from spei_data.index import compute_spei
from spei_data.months import annual_means
from spei_data.regions import read_regions

__all__ = [
    "ClimateDataError",
    "ClimateDataWarning",
    "annual_means",
    "compute_spei",
    "extract_monthly",
    "hargreaves",
    "read_regions",
    "thornthwaite",
]
