"""Prairie mallards, after Hochbaum and Caswell (1978)."""
