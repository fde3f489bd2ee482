"""The report of a prairie study."""
