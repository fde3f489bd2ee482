"""The report of `metapop policy`."""
