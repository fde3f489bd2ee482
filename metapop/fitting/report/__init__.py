"""The report of `metapop fit`."""
