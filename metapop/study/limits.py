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


def largest_chunk(regions: int) -> int:
    """Beyond 160 regions it is smaller, so that a worker's memory stops growing."""
    return max(CHUNK * 160 // regions, 90)


def require_size(
    replicates: int, values_per_replicate: int, kept_per_replicate: int = 0, table_rows: int = 0, regions: int = 1
) -> None:
    chunk = min(replicates, CHUNK, largest_chunk(regions))
    for size, most, what, cure in (
        (chunk * values_per_replicate, MOST_CHUNK_VALUES, "values in one chunk", "years or regions"),
        (replicates * kept_per_replicate, MOST_KEPT_VALUES, "values kept from the replicates", "replicates or rates"),
        (table_rows, MOST_TABLE_ROWS, "rows of results", "species, scenarios, rates or years at a time"),
    ):
        if size > most:
            raise InputError(f"this study needs {size:,} {what}, over the limit of {most:,}. Use fewer {cure}.")
