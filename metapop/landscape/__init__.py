"""From maps of habitat to the patches of a study, and their carrying capacity."""
