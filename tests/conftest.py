import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

# The tests run side by side, so each keeps to one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import pytest

from msnkit import cli as command_line

common = {"deadline": None, "database": None, "suppress_health_check": list(hypothesis.HealthCheck)}
hypothesis.settings.register_profile("quick", max_examples=25, derandomize=True, **common)
hypothesis.settings.register_profile("brief", max_examples=4, derandomize=True, **common)
thorough = int(os.environ.get("MSNKIT_TEST_EXAMPLES", 300))
hypothesis.settings.register_profile("thorough", max_examples=thorough, derandomize=False, **common)
hypothesis.settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def data():
    folder = Path(os.environ.get("MSNKIT_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data files are not here; set MSNKIT_TEST_DATA")
    return folder.resolve()


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write a file in a fresh working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(name, content, encoding="utf-8"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
        return name

    return write


@pytest.fixture
def cli(capfd, write):
    """Run a command in this process, and require an exit status."""

    def run(line, *more, status=0):
        capfd.readouterr()
        found = command_line.run([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        assert found == status, out + err
        if status == 2:
            assert (out, err.count("Error:"), err.count("\n")) == ("", 1, 1)
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if "--json" in line and out else None)

    return run


@pytest.fixture
def site(tmp_path, write):
    """A folder of installed packages that only `site.run`'s processes see."""
    folder = tmp_path / "site"
    folder.mkdir()
    path = os.pathsep.join([str(folder), str(tmp_path)])
    env = {**os.environ, "PYTHONPATH": path}

    def register(package, entry_points):
        about = f"site/{package.replace('-', '_')}-1.0.dist-info"
        write(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        write(f"{about}/entry_points.txt", "[msnkit]\n" + "".join(f"{k} = {v}\n" for k, v in entry_points.items()))

    def install(package, source):
        write(f"site/{package}.py", "import attrs\nimport numpy as np\nimport msnkit\n" + textwrap.dedent(source))
        register(package, {package: package})

    def run(*arguments, status=0):
        done = subprocess.run([sys.executable, *arguments], env=env, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def msnkit(line, status=0):
        return run("-m", "msnkit", *line.split(), status=status)

    return SimpleNamespace(register=register, install=install, run=run, msnkit=msnkit, env=env)
