"""A day of AIS in the Danish form, of which `within` keeps 1%: `python tests/benchmarks/ais.py [ROWS]`."""

import gzip
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from common import Targets, heading, row

VESSELS = 4000
ROWS_AT_ONCE = 500_000
#: Each is timed in a fresh process, once its imports are done. The kernel's figure of peak memory is Linux's.
MEASURE = """
import json, re, sys, time, zipfile
import msnkit, pyarrow.csv
path, options = sys.argv[1], json.loads(sys.argv[2])
load, start = msnkit.load_scenario, time.perf_counter()
if options:
    count = len(load(tracks=path, rho0="3km", **options).points)
else:
    count = len(pyarrow.csv.read_csv(zipfile.ZipFile(path).open("ais.csv") if path.endswith(".zip") else path))
seconds = time.perf_counter() - start
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e9
print(json.dumps([seconds, peak, count]))
"""


def generate(path, rows):
    """Write vessels that sail to and fro at up to 20 knots, in order of time. Return a box with 1% of the rows."""
    random = np.random.default_rng(0)
    homes = random.uniform((8, 54.5), (15, 58), (VESSELS, 2))
    reach, phase = random.uniform(-0.4, 0.4, (VESSELS, 2)), random.uniform(0, 2 * np.pi, VESSELS)
    each = np.arange(VESSELS)
    fixed = {
        "Type of mobile": np.select([each % 50 == 0, each % 5 == 0], ["Base Station", "Class B"], "Class A"),
        "IMO": np.where(each % 3, (9_000_000 + each).astype(str), "Unknown"),
        "Callsign": np.char.add("OX", each.astype(str)),
        "Name": np.char.add("NORDIC TRADER ", each.astype(str)),
        "Ship type": random.choice(["Cargo", "Tanker", "Fishing", "Passenger", "Undefined"], VESSELS),
        "Cargo type": np.full(VESSELS, ""),
        "Width": 5 + each % 40,
        "Length": 20 + each % 300,
        "Type of position fixing device": np.full(VESSELS, "GPS"),
        "Draught": (20 + each % 100) / 10,
        "Destination": random.choice(["DKAAR", "ROTTERDAM", "Unknown"], VESSELS),
        "ETA": np.full(VESSELS, "22/12/2025 06:00:00"),
        "Data source type": np.full(VESSELS, "AIS"),
        **{side: 3 + each % size for side, size in zip("ABCD", (200, 90, 20, 20), strict=True)},
    }
    fixed = {name: pa.array(values) for name, values in fixed.items()}
    clock = pa.array(f"21/12/2025 {s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86_400))
    distances = []
    with path.open("wb") as file:
        for first in range(0, rows, ROWS_AT_ONCE):
            second = np.arange(first, min(first + ROWS_AT_ONCE, rows)) * 86_400 // rows
            vessel = random.integers(VESSELS, size=len(second))
            at = (homes[vessel] + reach[vessel] * np.sin(second / 5000 + phase[vessel])[:, None]).round(6)
            at[random.random(len(at)) < 0.005] = 0, 91
            distances.append(np.abs((at - (11.5, 56)) / (2, 1)).max(axis=1) + 9 * (vessel % 50 == 0))
            columns = {name: values.take(vessel) for name, values in fixed.items()}
            moving = {
                "# Timestamp": clock.take(second),
                "Type of mobile": columns.pop("Type of mobile"),
                "MMSI": 219_000_000 + vessel,
                "Latitude": at[:, 1],
                "Longitude": at[:, 0],
                "Navigational status": pa.repeat("Under way using engine", len(at)),
                "ROT": random.integers(-20, 20, len(at)) / 10,
                "SOG": random.integers(200, size=len(at)) / 10,
                "COG": random.integers(3600, size=len(at)) / 10,
                "Heading": random.integers(360, size=len(at)),
            }
            if not first:
                file.write((",".join(moving | columns) + "\n").encode())
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(moving | columns), file, options)
    half = float(np.quantile(np.concatenate(distances), 0.01))
    return [11.5 - 2 * half, 56 - half, 11.5 + 2 * half, 56 + half]


def measured(path, options):
    done = subprocess.run(
        [sys.executable, "-c", MEASURE, path, json.dumps(options)], stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def main(rows=10_000_000):
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        plain, gzipped, zipped = (Path(folder, name) for name in ("ais.csv", "ais.csv.gz", "ais.zip"))
        box = generate(plain, rows)
        with plain.open("rb") as file, gzip.open(gzipped, "wb", compresslevel=3) as out:
            shutil.copyfileobj(file, out, 1 << 24)
        with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            archive.write(plain, plain.name)
        title = f"{rows:,} rows of AIS, {plain.stat().st_size / 1e9:.2f} GB unpacked"
        heading(title, "file", "ping_interval", "pings", "pyarrow (s)", "msnkit (s)", "ratio", "peak (GB)")
        for path in (plain, gzipped, zipped):
            baseline = min(measured(path, {})[0] for _ in range(3))  # Its first touch of so much memory can be slow.
            for interval in (None, "1min"):
                seconds, peak, pings = measured(path, {"within": box, "ping_interval": interval})
                row(path.name, interval or "", pings, baseline, seconds, seconds / baseline, peak)
                what = f"{path.name}{', with ping_interval' * bool(interval)}"
                targets.at_most(f"{what}: time against pyarrow", seconds / baseline, 3)
                targets.at_most(f"{what}: peak memory in GB", peak, 1)
    targets.finish()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
