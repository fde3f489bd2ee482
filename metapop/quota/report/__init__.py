"""The report of `metapop quota`."""
