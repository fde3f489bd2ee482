"""Clusters, kills and interrupts, with real processes on this computer."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

import metapop
from metapop.engine import compiling
from tests.support import SMALL, flags

LONG = SMALL | {"replicates": 20_000}
RANKING = {"run.species": "black-duck", "run.years": 10, "sensitivity.samples": 1200, "sensitivity.method": "pawn"}
QUOTA = {
    "replicates": 600,
    "run.species": "grey-teal",
    "run.years": 10,
    "quota.rules": "optimised",
    "quota.what_ifs": False,
}

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def start(stack, *arguments, **options):
    process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options))
    stack.callback(process.kill)
    return process


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def saved_chunks():
    return sorted(Path().glob(".out.partial/*/*.npz"))


def assert_same(ours, theirs):
    assert ours.tables.keys() == theirs.tables.keys()
    for name, table in ours.tables.items():
        pd.testing.assert_frame_equal(
            table, theirs.tables[name], check_exact=True, check_dtype=False, check_index_type=False
        )


@pytest.fixture(scope="module")
def undisturbed():
    return metapop.run_study("victoria", LONG)


SEASON = {"replicates": 80, "run.years": 4, "run.burn_in": 4}
CALIBRATION = {
    "run.species": "grey-teal",
    "sensitivity.ranges": {},
    "calibration.draws": 400,
    "calibration.particles": 2,
}


def calibrate(study, settings, **options):
    path = Path(tempfile.mkdtemp(), "counts.csv")
    path.write_text(
        "year,region,species,count\n" + "".join(f"{2000 + n},VIC,GTL,{3000 + 700 * (n % 3)}\n" for n in range(8))
    )
    try:
        return metapop.calibrate_study(study, path, settings, **options)
    finally:
        shutil.rmtree(path.parent)


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused_although_its_version_is_the_same(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.setattr("metapop.execution.executors.code_in_use", lambda: "the code 0123")
        with pytest.raises(metapop.InputError, match=r"the worker .* but this computer has .* the code 0123"):
            metapop.run_study("shrike", {"replicates": 5}, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(cli, undisturbed, victoria, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    elsewhere = {"cwd": tmp_path_factory.mktemp("node"), "stderr": subprocess.DEVNULL}
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        Path("dask.json").resolve(),
    ]
    with ExitStack() as stack:
        scheduler = start(stack, "distributed.cli.dask_scheduler", *local, "--port", 0, **elsewhere)
        workers = [
            start(stack, "distributed.cli.dask_worker", *local, "--nthreads", 1, "--no-nanny", **elsewhere)
            for _ in range(2)
        ]
        # A default client could stay behind in Dask's settings, where xarray would later look for it.
        client = distributed.Client(scheduler_file="dask.json", timeout=60, set_as_default=False)
        stack.callback(client.close)
        client.wait_for_workers(2, timeout=60)
        address = client.scheduler.address

        victoria.spei.to_csv("spei.csv")  # a path that the workers cannot see
        for command, settings in (
            (metapop.rank_parameters, RANKING),
            (metapop.set_season, SEASON),
            (calibrate, CALIBRATION),
        ):
            settings = settings | {"climate.spei": "spei.csv"}
            assert_same(command("victoria", settings, scheduler=address), command("victoria", settings, workers=1))

        run = start(stack, "metapop", "run", "victoria", *flags(LONG), "--scheduler", address, "--out", "out")
        wait_until(lambda: len(saved_chunks()) >= 3)
        assert all(client.processing().values())
        workers[0].kill()
        assert run.wait(120) == 0
        assert len(client.nthreads()) == 1

        client.close()
        command = ["run", "victoria", *flags(LONG), "--scheduler", address, "--out", "out", "--force"]
        run = start(stack, "metapop", *command, stderr=subprocess.PIPE)
        wait_until(lambda: len(saved_chunks()) >= 2)
        scheduler.kill()
        message = [line for line in run.communicate(timeout=120)[1].splitlines() if "Simulating" not in line]
        assert message == [
            f"Error: the scheduler at {address} was lost. Start it again, and give the same command to resume."
        ]
        assert len(saved_chunks()) >= 2
    assert_same(metapop.open_results("out"), undisturbed)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_run_leaves_earlier_results_and_resumes_to_the_same_numbers(cli, no_figures, undisturbed, how):
    metapop.run_study("victoria", SMALL).save("out")
    before, command = Path("out/summary.csv").read_bytes(), ["run", "victoria", *flags(LONG), "--out", "out", "--force"]
    with ExitStack() as stack:
        run = start(stack, "metapop", *command, "--workers", 2, stderr=subprocess.PIPE, start_new_session=True)
        wait_until(lambda: len(saved_chunks()) >= 15)
        os.killpg(run.pid, how) if how == signal.SIGINT else run.kill()
        # This returns only once the workers, which share the pipe, have gone too.
        message = run.communicate(timeout=60)[1]
    assert "Traceback" not in message
    assert ("same command to resume" in message) == (how == signal.SIGINT)
    assert Path("out/summary.csv").read_bytes() == before
    saved_chunks()[1].write_bytes(b"cut short")
    assert "Resuming an interrupted run" in cli(*command).err
    assert_same(metapop.open_results("out"), undisturbed)
    assert [path.name for path in Path().iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("command", "study", "settings"),
    [
        ("rank_parameters", "victoria", RANKING | {"sensitivity.method": "brt", "sensitivity.samples": 150}),
        ("advise_quota", "victoria", QUOTA),
        ("set_season", "victoria", SEASON),
        ("calibrate", "victoria", CALIBRATION),
        ("run_study", "prairie-mallard", {"replicates": 5}),
    ],
)
@pytest.mark.slow
def test_finished_chunks_are_not_run_again_and_serve_no_other_study(tmp_path, monkeypatch, command, study, settings):
    def run(seed):
        function = calibrate if command == "calibrate" else getattr(metapop, command)
        return function(study, settings, seed=seed, workers=1, checkpoints=tmp_path)

    first = run(1)
    for task in (
        "ranking.analysis._simulate",
        "ranking.analysis._analyse",
        "futures.exploring._explore",
        "prairie.sweep._simulate",
        "fitting.calibration.sampled",
    ):
        monkeypatch.setattr(f"metapop.{task}", lambda *_: 1 / 0)
    assert_same(run(1), first)
    with pytest.raises(ZeroDivisionError):
        run(2)


def test_a_full_disk_does_not_stop_the_simulation(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numpy.savez", full)
    with pytest.warns(metapop.InputWarning, match="Progress cannot be saved"):
        assert_same(metapop.run_study("victoria", SMALL, checkpoints=tmp_path), metapop.run_study("victoria", SMALL))


def test_a_killed_local_worker_is_explained():
    def die(model, rng):
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(metapop.InputError, match="a worker was killed"):
        metapop.run_study("victoria", SMALL | {"replicates": 600}, workers=2, processes=lambda year: [die])


def test_a_full_disk_under_the_compiler_gives_one_note(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    compiling._tell_once.cache_clear()

    def add_one(values):
        values[0] += 1

    values = np.zeros(1)
    with pytest.warns(metapop.InputWarning, match="compiled code cannot be saved") as notes:
        for _ in range(2):
            compiling.compile_for(numba.float64[::1])(add_one)(values)
    assert values[0] == 2
    assert len(notes) == 1


def test_compiled_code_is_made_again_when_a_file_that_it_calls_changes(tmp_path, monkeypatch):
    def add(values):
        values[0] += 1

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    loaded = []
    for digest in ("before", "before", "after"):
        monkeypatch.setattr(compiling, "_digest_of_called_files", lambda digest=digest: digest)
        loaded.append(bool(compiling.compile_for(numba.float64[::1])(add).stats.cache_hits))
    assert loaded == [False, True, False]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_an_emptied_cache_of_the_compiler_is_made_again(tmp_path, monkeypatch, files):
    def add_two(values):
        values[0] += 2

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiling.compile_for(numba.float64[::1])(add_two)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(b"")
    values = np.zeros(1)
    compiling.compile_for(numba.float64[::1])(add_two)(values)
    assert values[0] == 2
    assert file.stat().st_size > 0
