"""The continental stocks: one file each, with its numbers in the catalog."""
