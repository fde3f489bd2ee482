"""North American regulations: the stocks, their optimal policies, and their Bayesian fits."""
