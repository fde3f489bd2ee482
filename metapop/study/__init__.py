"""What every study file has: loading, overrides, sources and ranges."""
