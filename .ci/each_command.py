"""Run each command once, on small inputs, with whichever libraries are installed."""

import socket
import subprocess
import sys
import time
import urllib.request

import distributed
import netCDF4
import numpy as np
import rasterio

METAPOP = [sys.executable, "-m", "metapop"]
SMALL = "--set replicates=80 --set run.burn_in=5 --set run.years=12"
TEAL = f"{SMALL} --set run.species=grey-teal"
COUNTS = "catalog:victoria-counts.csv"


def write_grids():
    rng, latitudes, longitudes = np.random.default_rng(0), np.arange(-39.5, -15), np.arange(130.5, 155)
    for name, units, usual in (("pr", "mm", 50), ("tas", "degC", 15)):
        with netCDF4.Dataset(f"{name}.nc", "w") as grid:
            for axis, values, unit in (
                ("time", 15 + 30.4375 * np.arange(480), "days since 1971-01-01"),
                ("lat", latitudes, "degrees_north"),
                ("lon", longitudes, "degrees_east"),
            ):
                grid.createDimension(axis, len(values))
                grid.createVariable(axis, "f8", (axis,))[:] = values
                grid[axis].units = unit
            grid.createVariable(name, "f4", ("time", "lat", "lon"))[:] = rng.gamma(20, usual / 20, (480, 25, 25))
            grid[name].units = units
    shape = {"count": 36, "height": 25, "width": 25, "transform": rasterio.Affine(1, 0, 130, 0, -1, -15)}
    with rasterio.open("spei.tif", "w", "GTiff", dtype="float32", crs="EPSG:4326", **shape) as stack:
        stack.write(rng.normal(size=(36, 25, 25)))
    with rasterio.open("water.tif", "w", "GTiff", dtype="uint8", crs="EPSG:4326", **shape | {"count": 3}) as stack:
        stack.write((rng.random((3, 25, 25)) < 0.02).astype("uint8"))


def metapop(line):
    done = subprocess.run([*METAPOP, *line.split()], capture_output=True, text=True, check=False)
    return f"metapop {line}\n{done.stderr[-2000:]}\n" if done.returncode else ""


def explore():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*METAPOP, "explore", "--no-browser", "--port", str(port)], stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            time.sleep(2)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"solara" in direct.open(f"http://127.0.0.1:{port}", timeout=120).read()
        finally:
            server.kill()


if __name__ == "__main__":
    write_grids()
    lines = (
        "--help",
        "studies",
        "init pintail pintail.toml",
        "describe victoria",
        "spei compute pr.nc --tmean tas.nc --regions victoria --out monthly.csv",
        "spei extract spei.tif --start 2001-01 --regions victoria --out spei.csv",
        "patches water.tif --first-year 2001 --out wetlands",
        "run wetlands/study.toml --set replicates=20",
        f"run victoria {TEAL}",
        f"quota victoria {TEAL} --set quota.what_ifs=false",
        f"season victoria {SMALL}",
        f"sensitivity victoria {TEAL} --samples 200",
        f"sensitivity victoria {TEAL} --samples 32 --method sobol",
        f"sensitivity victoria {TEAL} --advice",
        f"run victoria-futures {TEAL} --set run.years=20 --set run.advice=false --figures svg",
        f"fit {COUNTS} --species grey-teal",
        f"calibrate victoria --counts {COUNTS} {TEAL} --set calibration.draws=640 --set calibration.particles=2",
        "fit alaska-mallard --set sampler.draws=50 --set sampler.warm_up=50",
        "policy pintail.toml --set replicates=10",
        "reproduce scaup",
    )
    failures = "".join(map(metapop, lines))
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        failures += metapop(f"run shrike --set replicates=100 --scheduler {cluster.scheduler_address}")
    explore()
    if failures:
        sys.exit(failures)
    print("Every command ran.")
