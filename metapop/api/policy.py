"""A stock's harvest policy, and the Bayesian fits behind it."""

from concurrent.futures import Executor
from pathlib import Path

from metapop.api.running import with_given
from metapop.api.studies import Overrides, StudyLike, describe_study, load_as, load_study, task_of
from metapop.errors import InputError
from metapop.execution.progress import progress_bar
from metapop.execution.runner import Runner
from metapop.policy.stocks.stock import Stock
from metapop.policy.tables import policy_tables
from metapop.questions import SCHEMAS
from metapop.readers.account import recording
from metapop.results import Results, new_results
from metapop.study.base import FORMAT
from metapop.study.loading import Draft, check
from metapop.study.parameters import parameter_table


@recording()
def derive_policy(
    stock: StudyLike,
    overrides: Overrides = None,
    *,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> Results:
    """The regulation table (`policy`), this year's season (`advice`) and its simulated `performance`."""
    loaded = load_as(Stock, stock, overrides, seed)
    with progress_bar(progress) as bar:
        tables = policy_tables(loaded, Runner(workers, bar))
    return new_results("policy", loaded, tables | describe_study(loaded).tables)


@recording()
def fit_model(
    source: StudyLike, overrides: Overrides = None, *, model: str | None = None, seed: int | None = None
) -> Results:
    """A Bayesian fit: a catalog name or a fit file or, with model="logistic", a table of counts and harvests."""
    settings = with_given(overrides, {"seed": seed})
    if model is None:
        fit = load_study(source, settings)
    elif model == "logistic":
        document = {"format": FORMAT, "model": model, "title": f"Logistic growth fitted to {Path(str(source)).name}"}
        fit = check(Draft("the fit", Path(), "", document).overridden({"table": str(source)} | settings), SCHEMAS)
    else:
        raise InputError(
            f"--model {model}: choose capacity or logistic. For harvest rates, run "
            "`metapop fit midcontinent-harvest-rates --set added=TABLE`, or the same for eastern."
        )
    return new_results(f"fit {fit.model}", fit, task_of(fit, "fit")(fit) | {"parameters": parameter_table(fit)})
