"""A Bayesian state-space logistic model (USFWS 2007, after Meyer and Millar), sampled by NumPyro's NUTS."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from metapop.decide.convergence import convergence
from metapop.errors import require_extra
from metapop.policy.fit_settings import LogisticFit
from metapop.summaries import STATISTICS, over_replicates

PARAMETERS = ("growth_rate", "capacity", "harvest_scaling", "process_sd", "observation_scale")

# The usual limits for trusting four chains.
MOST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400


def fit_logistic(fit: LogisticFit) -> dict[str, pd.DataFrame]:
    require_extra("numpyro", "bayes")
    import jax

    series = fit.series
    priors = [fit.capacity_prior if name == "capacity" else getattr(fit.priors, name) for name in PARAMETERS]
    data = {
        "priors": np.array([[np.log(prior.median), prior.log_sd] for prior in priors]),
        "counted": series.population.notna().to_numpy(),
        "log_count": np.log(series.population).interpolate().to_numpy(),
        "error": np.sqrt(np.log1p((series.standard_error / series.population) ** 2)).fillna(1).to_numpy(),
        "harvest": series.harvest.to_numpy(),
        "rate": series.harvest_rate.to_numpy(),
    }
    sampler = fit.sampler
    keys = jax.random.split(jax.random.PRNGKey(fit.seed % 2**31), sampler.chains)
    chains = [_chain(sampler.warm_up, sampler.draws)(key, data) for key in keys]
    logs, populations, diverging = (np.array(each, dtype=float) for each in zip(*chains, strict=True))
    values = np.exp(logs)
    posterior = pd.DataFrame(over_replicates(values.reshape(-1, len(PARAMETERS)).T), columns=STATISTICS).assign(
        sd=values.std(axis=(0, 1)), **convergence(logs), share_of_prior_sd=logs.std(axis=(0, 1)) / data["priors"][:, 1]
    )
    posterior.insert(0, "parameter", PARAMETERS)
    posterior["converged"] = (posterior.r_hat <= MOST_R_HAT) & (posterior.effective_draws >= FEWEST_EFFECTIVE)
    draws = pd.DataFrame(values.reshape(-1, len(PARAMETERS)), columns=list(PARAMETERS))
    draws.insert(0, "chain", np.repeat(np.arange(sampler.chains) + 1, sampler.draws))
    states = pd.DataFrame(over_replicates(np.exp(populations).reshape(-1, len(series)).T), series.index, STATISTICS)
    return {
        "posterior": posterior,
        "draws": draws.assign(diverged=diverging.ravel() > 0, converged=bool(posterior.converged.all())),
        "states": series.join(states).reset_index(),
    }


def _model(data: dict[str, Any]) -> None:
    import jax.numpy as jnp
    import numpyro
    from numpyro.distributions import ImproperUniform, Normal, constraints

    logs = numpyro.sample("logs", Normal(data["priors"][:, 0], data["priors"][:, 1]))
    r, capacity, scaling, process_sd, observation_scale = jnp.exp(logs)
    # Sampled as departures from the counts, so that chains start near the data. The first year's prior is flat.
    departure = numpyro.sample("departure", ImproperUniform(constraints.real, (), data["log_count"].shape))
    state = numpyro.deterministic("state", data["log_count"] + 0.1 * departure)
    birds = jnp.exp(state[:-1])
    grown = birds + r * birds * (1 - birds / capacity)
    left = grown * (1 - scaling * data["rate"][:-1]) - scaling * data["harvest"][:-1]
    numpyro.factor("process", Normal(jnp.log(jnp.maximum(left, 1e-3 * birds)), process_sd).log_prob(state[1:]).sum())
    counts = Normal(state, observation_scale * data["error"]).log_prob(data["log_count"])
    numpyro.factor("counts", jnp.where(data["counted"], counts, 0).sum())


@cache
def _chain(warm_up: int, draws: int) -> Any:
    """One whole chain as a compiled function, so that only the first waits for the compiler."""
    import jax
    from numpyro.infer import MCMC, NUTS

    def run(key: Any, data: dict[str, Any]) -> tuple[Any, Any, Any]:
        mcmc = MCMC(NUTS(_model, target_accept_prob=0.95), num_warmup=warm_up, num_samples=draws, progress_bar=False)
        mcmc.run(key, data, extra_fields=("diverging",))
        return mcmc.get_samples()["logs"], mcmc.get_samples()["state"], mcmc.get_extra_fields()["diverging"]

    return jax.jit(run)
