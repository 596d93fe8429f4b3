"""Fields of loss: agreement with one that separate code computed, the estimate of time, and two workers against one.

python tests/benchmarks/propagate.py [STATIONS], where STATIONS of the 16 are compared; 4 by default.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from common import Targets, heading, row, timed

DATA = Path(os.environ.get("MSNKIT_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
SETTINGS = "--frequency 1000 --target-depth 40m --sensor-depths 15,60,120 --max-range 20km"


def propagate(folder, stations, workers, bearings=24):
    """The loss at the first few stations, the seconds that the whole command took, and those that it foretold."""
    lines = (DATA / "loss/hebrides-stations.csv").read_text().splitlines()
    (folder / "stations.csv").write_text("\n".join(lines[: stations + 1]))
    command = [sys.executable, "-m", "msnkit", "propagate", *SETTINGS.split(), "--targets", "stations.csv"]
    command += ["--terrain", DATA / "bathymetry/hebrides.nc", "--profile", DATA / "loss/hebrides-profile.csv"]
    command += ["--workers", str(workers), "--bearings", str(bearings), "--out", "field.nc"]
    done, seconds = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True))
    number, unit = re.search(r"in about (\d+) (s|min)", done.stderr).groups()
    foretold = int(number) * {"s": 1, "min": 60}[unit]
    row(stations * bearings, workers, seconds, foretold)
    with netCDF4.Dataset(folder / "field.nc") as file:
        return file["loss"][:].filled(np.nan), seconds, foretold


if __name__ == "__main__":
    targets, count = Targets(), int(sys.argv[1]) if len(sys.argv) > 1 else 4
    heading("The Hebrides at 1 kHz, to 20 km", "radials", "workers", "seconds", "foretold")
    with tempfile.TemporaryDirectory() as scratch:
        propagate(Path(scratch), 1, 1, bearings=1)  # The very first run compiles pyram.
        _, alone, _ = propagate(Path(scratch), 1, 1)
        loss, paired, foretold = propagate(Path(scratch), 1, 2)
        if count > 1:
            loss = propagate(Path(scratch), count, 2)[0]
    with netCDF4.Dataset(DATA / "loss/hebrides-field.nc") as file:
        reference = file["loss"][:count].filled(np.nan)
    errors = np.nan_to_num(np.abs(loss - reference), nan=np.inf)[reference < 90]
    targets.at_most("median difference in dB, where the reference is under 90", np.median(errors), 2)
    targets.at_most("share of nodes that only one field has", np.mean(np.isnan(loss) != np.isnan(reference)), 0.02)
    targets.at_least("two workers against one", alone / paired, 1.7)
    targets.at_most("factor between the time and its estimate", max(paired / foretold, foretold / paired), 2)
    targets.finish()
