import json
import sys
from types import SimpleNamespace

import pytest

from msnkit import cli
from msnkit.strategies import registry

pytestmark = pytest.mark.filterwarnings("always::msnkit.PluginWarning")


@pytest.fixture
def run(site, tmp_path, monkeypatch, capfd):
    """Run a command in this process, with the plugins in `site` found afresh."""
    monkeypatch.syspath_prepend(tmp_path / "site")

    def run(line, status=0):
        registry.installed.cache_clear()
        found = cli.run(line.split())
        stdout, stderr = capfd.readouterr()
        assert found == status, stdout + stderr
        return SimpleNamespace(stdout=stdout, stderr=stderr)

    yield run
    registry.installed.cache_clear()
    for module in (tmp_path / "site").glob("*.py"):
        sys.modules.pop(module.stem, None)


GAUSSIAN = """
@attrs.frozen
class Gaussian(msnkit.SensorModel):
    width: float = 1.0

    def probability(self, rho):          # array of equivalent monostatic ranges, in units of rho0
        return np.exp2(-((rho / self.width) ** 2))

@msnkit.hookimpl
def msnkit_sensor_models():
    return {"gaussian": Gaussian}        # --model gaussian:width=1.2
"""


def test_a_plugin_is_listed_checked_and_used(site, run, monkeypatch):
    site.install("bell", GAUSSIAN)
    listed = json.loads(run("plugins --json").stdout)["strategies"]
    assert [(s["package"], s["parameters"]) for s in listed if s["name"] == "gaussian"] == [("bell", {"width": 1.0})]
    assert "All checks passed" in run("plugins check gaussian").stdout
    result = json.loads(run("demo --model gaussian:width=1.2 --json").stdout)
    assert result["gap"] <= 1e-3
    assert (result["settings"]["model"], result["settings"]["versions"]["bell"]) == ("gaussian:width=1.2", "1.0")
    monkeypatch.setenv("MSNKIT_PLUGINS", "")
    assert "Unknown sensor model" in run("demo --model gaussian", status=2).stderr


BUMPY = GAUSSIAN.replace("np.exp2(", "0.3 * np.exp(-50 * (rho - 2) ** 2) + 0.5 * np.exp2(")


@pytest.mark.slow
def test_a_bump_fails_the_check(site, run):
    site.install("bumpy", BUMPY)
    assert "FAIL  sensor model gaussian (bumpy): never_rises" in run("plugins check gaussian", status=1).stdout


def test_a_bump_is_refused_by_name(site, run):
    site.install("bumpy", BUMPY)
    refused = run("demo --model gaussian --json", status=1)
    assert refused.stdout == ""
    assert "'gaussian' from bumpy rises with range" in refused.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise RuntimeError('no licence')", "RuntimeError: no licence"),
        ("raise SystemExit(3)", "SystemExit"),
        (GAUSSIAN.replace("msnkit_sensor_models", "msnkit_sensor_model"), "unknown hook 'msnkit_sensor_model'"),
        (GAUSSIAN.replace("def probability", "def probabilty"), "does not define probability"),
        (GAUSSIAN.replace(": Gaussian}", ": Gaussian()}"), "no subclass of SensorModel"),
    ],
)
def test_a_broken_plugin_warns_once_and_the_rest_work(site, run, source, cause):
    site.install("broken", "print('chatter')\n" + source)
    done = run("demo --json")
    assert json.loads(done.stdout)["status"] == "optimal"
    assert done.stderr.count("from broken failed to load") == 1
    assert cause in done.stderr


def test_a_claim_on_a_built_in_name_leaves_a_way_out(site, run):
    site.install("rival", GAUSSIAN.replace('"gaussian"', '"fermi"'))
    assert "msnkit/fermi" in run("demo", status=2).stderr
    assert "model msnkit/fermi:b=0.25" in run("demo --model msnkit/fermi").stdout


def test_two_plugins_with_one_name(site, run):
    site.install("first", GAUSSIAN)
    site.install("second", GAUSSIAN)
    assert "first/gaussian" in run("demo --model gaussian", status=2).stderr
    done = run("demo --model second/gaussian --json")
    assert json.loads(done.stdout)["settings"]["model"] == "second/gaussian:width=1.0"
    assert "is claimed by" in done.stderr
