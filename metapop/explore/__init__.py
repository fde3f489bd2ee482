"""The page of `metapop explore`."""
