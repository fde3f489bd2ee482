"""The Bayesian estimates of USFWS (2007)."""

from collections.abc import Iterator
from importlib.util import find_spec

from metapop.errors import warn
from metapop.execution.runner import Runner
from metapop.policy.fit_settings import HarvestRateFit, LogisticFit
from metapop.policy.harvest_rates import fit_harvest_rates
from metapop.policy.state_space import fit_logistic
from metapop.published.check import Check, Role
from metapop.published.stocks import USFWS_2007

# Appendix D: the posterior mean and standard deviation, for mid-continent and then eastern mallards.
APPENDIX_D = {
    "closed": ((0.0088, 0.0022), (0.0798, 0.0262)),
    "closed_yearly_sd": ((0.0019, 0.0005), (0.0233, 0.0059)),
    "restrictive": ((0.5090, 0.0617), (0.7642, 0.1144)),
    "restrictive_yearly_sd": ((0.0129, 0.0033), (0.0395, 0.0104)),
    "moderate": ((0.8530, 0.1062), (0.9187, 0.1148)),
    "moderate_yearly_sd": ((0.0216, 0.0055), (0.0474, 0.0121)),
    "liberal": ((0.1139, 0.0070), (0.1532, 0.0166)),
    "liberal_yearly_sd": ((0.0205, 0.0055), (0.0459, 0.0099)),
    "framework": ((0.0087, 0.0079), (0.0046, 0.0096)),
}


def harvest_rates(fit: HarvestRateFit, runner: Runner) -> Iterator[Check]:
    means = fit_harvest_rates(fit)["posterior"].set_index("parameter")["mean"]
    for name, printed in APPENDIX_D.items():
        mean, sd = printed[fit.stock == "eastern-mallard"]
        note = "The yearly rates that we take as data are themselves the report's estimates." * (name == "liberal")
        role: Role = "predicted"
        if name.removesuffix("_yearly_sd") not in ("framework", *fit.years.regulation):
            note, role = "No season informs it, so it is the mean of the printed prior.", "arithmetic"
        yield Check(
            f"{USFWS_2007}, Appendix D", f"{fit.stock}: {name}", mean, means[name], min(sd, mean) / 2, note, role
        )


def alaska(fit: LogisticFit, runner: Runner) -> Iterator[Check]:
    if not find_spec("numpyro"):
        warn("The Alaska mallard fit is left out, as it needs the bayes extra.")
        return
    medians = fit_logistic(fit)["posterior"].set_index("parameter")["median"]
    note = "The report's harvest rates and priors are not printed. Ours are assumed, and the prior counts for much."
    source = f"{USFWS_2007}, Alaska mallards"
    yield Check(source, "Carrying capacity (millions)", 1.2, medians["capacity"], 0.24, note)
    yield Check(source, "Growth rate", 0.31, medians["growth_rate"], 0.06, "Our prior is centred near it.", "fitted")
