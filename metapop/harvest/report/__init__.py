"""The report of a proportional-harvest study."""
