"""The reports of `metapop fit`."""
