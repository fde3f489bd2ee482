import contextlib
import io
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import metapop
import metapop.results
from metapop.cli import main
from tools.reference.tables import disagreements

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
threadpool_limits(1, "blas")  # the tests themselves run side by side


def held_to_the_reference(new_results):
    def checked(kind, study, tables, *more):
        faults = disagreements(kind, tables)
        assert not faults, f"Mend tools/reference/tables.toml. For {kind}: {'; '.join(faults)}."
        return new_results(kind, study, tables, *more)

    return checked


# Before the functions of metapop.api import it, so that every result of every test is checked.
metapop.results.new_results = held_to_the_reference(metapop.results.new_results)


@pytest.fixture(autouse=True)
def one_worker_by_default(monkeypatch):
    """Small runs gain nothing from a pool. Tests of workers ask for them."""
    monkeypatch.setattr("metapop.execution.executors.DEFAULT_WORKERS", 1)


def pytest_collection_modifyitems(items):
    """Once JAX is loaded, workers cannot be forked and start slowly. So its tests come last."""
    items.sort(key=lambda item: item.path.name == "test_bayesian.py")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return SimpleNamespace(code=exit_.value.code, out=" ".join(out.getvalue().split()), err=err.getvalue())

    return call


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small run's time."""
    monkeypatch.setattr("metapop.results.render", lambda picture: b"")


@pytest.fixture(scope="session")
def victoria():
    return metapop.load_study("victoria")


@pytest.fixture(scope="session")
def calm_spei(tmp_path_factory):
    path = tmp_path_factory.mktemp("climate") / "calm.csv"
    pd.DataFrame({"year": range(1991, 2011), "VIC": 0, "NB": 0, "LEB": 0, "SA": 0}).to_csv(path, index=False)
    return path
