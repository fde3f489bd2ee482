"""Fit the prairie study's unprinted curves to Tables 1, 3, 5 and 7 of Hochbaum and Caswell (1978)."""

import metapop
from metapop.prairie.curve_fit import fit_curves
from metapop.published.prairie_tables import HEN_SUCCESS_TABLES
from tools.tables import write_values

if __name__ == "__main__":
    study = metapop.load_study("prairie-mallard")
    fits = [fit_curves(study, unit, table) for unit, table in HEN_SUCCESS_TABLES.items()]
    write_values("prairie-mallard", {key: value for fit in fits for key, value in fit.items()})
