"""Published figures beside ours."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict

import pandas as pd

from metapop.api.studies import Overrides, load_study
from metapop.errors import InputError, suggest
from metapop.execution.progress import progress_bar
from metapop.execution.runner import Runner
from metapop.published import PAPERS
from metapop.results import Results, new_results
from metapop.study.keys import split_key


def reproduce(
    studies: Sequence[str] | None = None,
    overrides: Overrides = None,
    *,
    seed: int | None = None,
    workers: int | Executor | None = None,
    progress: bool = False,
) -> Results:
    """Compute the published figures of these catalog studies (default: all). The table is `checks`.

    An override applies to each study that has its key.
    """
    names = [studies] if isinstance(studies, str) else studies or list(PAPERS)
    for name in names:
        if name not in PAPERS:
            raise InputError(f"'{name}' has no published figures. {suggest(name, PAPERS)}")
    loaded = {name: load_study(name, seed=seed) for name in names}
    for key, value in (overrides or {}).items():
        owners = [name for name in names if split_key(key)[0] in type(loaded[name]).model_fields]
        loaded |= {name: load_study(loaded[name], {key: value}) for name in owners or names}
    with progress_bar(progress) as bar:
        runner = Runner(workers, bar)
        runner.expect(2 * len(names))
        checks = [check for name in names for check in PAPERS[name](loaded[name], runner)]
    table = pd.DataFrame([asdict(check) | {"verdict": check.verdict} for check in checks])
    columns = ["source", "item", "published", "ours", "tolerance", "role", "verdict", "note"]
    return new_results("reproduce", {f"{name}.toml": loaded[name] for name in names}, {"checks": table[columns]})
