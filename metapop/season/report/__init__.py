"""The report and the brief of `metapop season`."""
