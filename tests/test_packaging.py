"""The package says what is true."""

import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import msnkit

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_version(cli):
    assert msnkit.__version__ == metadata.version("msnkit") == PROJECT["version"]
    assert msnkit.__version__ in cli("--version").out


def test_it_describes_itself_and_claims_no_licence():
    assert PROJECT["keywords"]
    assert "Typing :: Typed" in PROJECT["classifiers"]
    assert not any(re.match("(?i)licen[cs]e", text) for text in [*PROJECT, *PROJECT["classifiers"]])


def test_every_dependency_has_an_oldest_version_for_ci_to_try():
    printed = subprocess.run([sys.executable, ROOT / ".ci/oldest.py"], capture_output=True, text=True, check=True)
    pins = dict(line.split("==") for line in printed.stdout.splitlines())
    extras = PROJECT["optional-dependencies"]
    wanted = [*PROJECT["dependencies"], *extras["gis"], *extras["scip"], *extras["dask"], *extras["test"]]
    assert {re.match(r"[\w-]+", requirement)[0] for requirement in wanted} <= pins.keys()
    for name, least in (("scipy", (1, 16)), ("pyogrio", (0, 12))):
        assert tuple(map(int, pins[name].split("."))) >= least


def test_all_has_every_extra_and_importing_loads_none():
    extras = PROJECT["optional-dependencies"]
    assert set(extras["all"][0].removeprefix("msnkit[").rstrip("]").split(",")) == extras.keys() - {"all", "dev"}
    late = {"pandas", "geopandas", "rasterio", "netCDF4", "pyarrow", "pyogrio", "python_calamine", "mgrs"}
    script = f"import sys, msnkit, msnkit.cli; msnkit.load_scenario; assert not {late} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_extra_that_writes_a_field_can_read_it():
    wanted = {re.match(r"[\w-]+", requirement)[0] for requirement in PROJECT["optional-dependencies"]["propagation"]}
    assert {"netCDF4", "h5py"} <= wanted
