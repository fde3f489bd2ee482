"""Limits on a study's size, well above real use. They are checked before anything is allocated."""

from metapop.errors import InputError

# Replicates are simulated this many at a time. Changing it changes every seeded result.
CHUNK = 500

MOST_REPLICATES = 1_000_000
MOST_YEARS = 2000
MOST_REGIONS = 5000

# Each allows about 4 GB.
MOST_CHUNK_VALUES = 100_000_000
MOST_KEPT_VALUES = 150_000_000
MOST_TABLE_ROWS = 15_000_000


def require_size(replicates: int, values_per_replicate: int, kept_per_replicate: int = 0, table_rows: int = 0) -> None:
    for size, most, what, cure in (
        (min(replicates, CHUNK) * values_per_replicate, MOST_CHUNK_VALUES, "values in one chunk", "years or regions"),
        (replicates * kept_per_replicate, MOST_KEPT_VALUES, "values kept from the replicates", "replicates or rates"),
        (table_rows, MOST_TABLE_ROWS, "rows of results", "species, scenarios, rates or years at a time"),
    ):
        if size > most:
            raise InputError(f"this study needs {size:,} {what}, over the limit of {most:,}. Use fewer {cure}.")
