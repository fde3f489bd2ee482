"""The aims, the levels that they hold birds to, and risk against rate."""
