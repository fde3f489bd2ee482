"""Deriving a stock's harvest policy."""

from concurrent.futures import Executor

from metapop.api.studies import Overrides, StudyLike, describe_study, load_study
from metapop.errors import InputError
from metapop.execution.runner import Runner
from metapop.kinds import command_for
from metapop.policy.stocks.stock import Stock
from metapop.policy.tables import policy_tables
from metapop.results import Results, new_results


def derive_policy(
    stock: StudyLike,
    overrides: Overrides = None,
    *,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> Results:
    """The regulation table (`policy`), this year's season (`advice`) and its simulated `performance`."""
    loaded = load_study(stock, overrides, seed=seed)
    if not isinstance(loaded, Stock):
        raise InputError(f"'{loaded.title}' is not a stock. Use `metapop {command_for(loaded.model)}`.")
    return new_results(
        "policy", loaded, policy_tables(loaded, Runner(workers, progress)) | describe_study(loaded).tables
    )
