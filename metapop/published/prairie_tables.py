"""The tables of Hochbaum and Caswell (1978), with three misprints corrected by the tables' own sums."""

from collections.abc import Sequence

# Tables 1, 3, 5 and 7. The curves are fitted to these.
HEN_SUCCESS_TABLES: dict[str, dict[str, Sequence[float]]] = {
    "sw-manitoba": {
        "hen_success": (0.1, 0.2, 0.3, 0.4, 0.5),
        "breeding_population": (215_910, 318_500, 368_500, 400_200, 411_300),
        "canadian_kill": (7_900, 23_700, 45_600, 71_500, 96_600),
        "us_kill": (21_000, 50_500, 83_100, 117_600, 144_200),
        "young_male": (0.05, 0.13, 0.18, 0.22, 0.24),
        "young_female": (0.03, 0.08, 0.11, 0.14, 0.15),
        "adult_male": (0.10, 0.12, 0.13, 0.14, 0.14),
        "adult_female": (0.09, 0.13, 0.14, 0.16, 0.16),
        "male_survival": (0.93, 0.85, 0.80, 0.75, 0.72),
        "female_survival": (0.83, 0.74, 0.68, 0.64, 0.60),
    },
    "se-saskatchewan": {
        "hen_success": (0.1, 0.2, 0.3, 0.4, 0.5),
        "breeding_population": (513_600, 810_100, 953_200, 1_042_300, 1_097_800),
        "canadian_kill": (10_600, 34_500, 67_800, 107_500, 149_800),
        "us_kill": (39_400, 108_000, 189_800, 280_000, 377_500),
        "young_male": (0.05, 0.12, 0.18, 0.22, 0.25),
        "young_female": (0.03, 0.08, 0.11, 0.14, 0.16),
        "adult_male": (0.07, 0.09, 0.10, 0.11, 0.12),
        "adult_female": (0.07, 0.10, 0.12, 0.13, 0.14),
        "male_survival": (0.95, 0.88, 0.83, 0.79, 0.76),
        "female_survival": (0.85, 0.78, 0.72, 0.68, 0.64),
    },
    "sw-saskatchewan": {
        "hen_success": (0.2, 0.3, 0.4, 0.5),
        "breeding_population": (996_600, 1_191_600, 1_307_800, 1_371_200),
        "canadian_kill": (26_900, 47_900, 69_900, 91_000),  # printed as 76 900
        "us_kill": (89_300, 144_400, 198_500, 248_400),
        "young_male": (0.06, 0.08, 0.10, 0.11),
        "young_female": (0.07, 0.10, 0.11, 0.13),
        "adult_male": (0.08, 0.09, 0.10, 0.10),
        "adult_female": (0.04, 0.05, 0.05, 0.06),
        "male_survival": (0.91, 0.87, 0.83, 0.81),
        "female_survival": (0.72, 0.66, 0.61, float("nan")),  # lost from our copy
    },
    "s-alberta": {
        "hen_success": (0.1, 0.2, 0.3, 0.4, 0.5),
        "breeding_population": (922_800, 1_171_200, 1_280_300, 1_341_900, 1_365_300),
        "canadian_kill": (26_400, 50_300, 76_100, 102_400, 127_000),
        "us_kill": (73_300, 120_900, 163_700, 203_200, 238_100),
        "young_male": (0.03, 0.05, 0.07, 0.08, 0.09),
        "young_female": (0.03, 0.06, 0.08, 0.10, 0.11),
        "adult_male": (0.10, 0.11, 0.12, 0.12, 0.12),
        "adult_female": (0.04, 0.05, 0.06, 0.06, 0.06),
        "male_survival": (0.98, 0.91, 0.86, 0.83, 0.80),
        "female_survival": (0.83, 0.72, 0.65, 0.60, 0.56),
    },
}

BEST_HEN_SUCCESS = {"sw-manitoba": 0.2, "se-saskatchewan": 0.15, "sw-saskatchewan": 0.3, "s-alberta": 0.2}

# Tables 2, 4, 6 and 8, at the best hen success. These stay out of the fit.
CUTS = (0, 0.25, 0.5, 0.75, 1)
HARVEST_CUT_TABLES: dict[str, dict[str, Sequence[float]]] = {
    "sw-manitoba": {
        "breeding_population": (318_500, 323_700, 328_300, 332_900, 337_600),
        "canadian_kill": (23_700, 18_300, 12_500, 6_400, 0),
        "us_kill": (50_500, 52_100, 53_700, 55_300, 56_900),
    },
    "se-saskatchewan": {
        "breeding_population": (691_700, 704_300, 716_600, 728_100, 739_800),
        "canadian_kill": (21_100, 16_300, 11_200, 5_800, 0),
        "us_kill": (71_700, 73_800, 76_100, 78_200, 80_500),
    },
    "sw-saskatchewan": {
        "breeding_population": (1_191_600, 1_202_100, 1_212_600, 1_222_500, 1_231_800),  # printed as 191 600
        "canadian_kill": (47_900, 36_300, 24_500, 12_400, 0),
        "us_kill": (144_400, 146_400, 148_400, 150_300, 152_100),
    },
    "s-alberta": {
        "breeding_population": (1_171_200, 1_179_300, 1_187_300, 1_194_500, 1_201_200),
        "canadian_kill": (50_300, 38_000, 25_600, 12_900, 0),  # printed as 35 600
        "us_kill": (120_900, 122_600, 124_200, 125_800, 127_400),
    },
}

# Where the text says that Figures 6 to 9 level off. These stay out of the fit too.
OPTION_LEVELS = {
    ("sw-manitoba", "C"): 350_000,
    ("se-saskatchewan", "A"): 1_000_000,
    ("sw-saskatchewan", "A"): 1_700_000,
    ("s-alberta", "A"): 1_500_000,
    ("s-alberta", "C"): 1_300_000,
}
