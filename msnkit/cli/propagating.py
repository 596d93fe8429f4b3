"""The command propagate."""

from pathlib import Path
from typing import Any

import click

from msnkit.cli import options, terminal
from msnkit.cli.help import HEADINGS, GroupedCommand
from msnkit.cli.wording import as_flags
from msnkit.errors import InputError
from msnkit.propagating import PLACES

_REQUIRED = ("profile", "frequency", "target_depth", "sensor_depths", "max_range")
_REWORDED = {
    "spacing": "Stations of an area, a grid or tracks are this far apart. Default: a quarter of --max-range.",
    "terrain": "An elevation grid.",
    "skip_invalid": "Leave out rows with no usable position, and targets that are not in deep enough water.",
}


class _Command(GroupedCommand):
    headings = {  # noqa: RUF012
        "The stations": HEADINGS["What to watch"],
        "The sea": "terrain profile bottom",
        "The field": "frequency target-depth sensor-depths max-range bearings propagation",
        "What to write": "out plot station",
        "Where to run": "workers scheduler",
        "Reading files": f"{HEADINGS['Reading files']} profile-columns",
    }


@click.command(cls=_Command)
@options.flags(*PLACES.split(), "propagate", **_REWORDED)
@click.option("--out", metavar="FIELD.nc", required=True, help="The field. After Ctrl-C, the same command resumes.")
@click.option("--plot", metavar="FILE", help="Draw one station's loss: .png, .svg or .pdf.")
@click.option("--station", metavar="ID", help="The station to draw, by id or by number from 1. Default: the first.")
@click.option("--workers", type=int, metavar="N", help="Radials run at once. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on an existing Dask cluster.")
def propagate(**given: Any) -> int:
    """Compute the loss around each target from a grid and a cast, for --model sonar:field=FILE.

    \b
    Example:
      msnkit propagate --targets platforms.csv --terrain seabed.nc \\
        --profile cast.csv --frequency 1kHz --target-depth 40m \\
        --sensor-depths 15m,60m --max-range 20km --out field.nc
    """
    from msnkit.propagating.propagate import propagate, roughly

    own = {name: given.pop(name) for name in ("out", "plot", "station", "workers", "scheduler")}
    settings, _ = options.gather(given)
    if missing := [f"`{name}`" for name in _REQUIRED if name not in settings]:
        raise InputError(f"A field needs {', '.join(missing)}. `msnkit propagate --help` has an example.")
    written = [Path(own[name]) for name in ("out", "plot") if own[name]]
    try:
        with terminal.quiet_stdout(), terminal.status_line() as show:

            def tell(done: int, total: int, seconds: float | None) -> None:
                left = "" if seconds is None else f", {roughly(seconds)} left"
                show(f"{done:,} of {total:,} radials{left} (Ctrl-C keeps them)")

            field = propagate(
                **own, **settings, callback=tell, announce=lambda note: terminal.echo(as_flags(note), err=True)
            )
    except KeyboardInterrupt:
        terminal.echo("Interrupted. Finished radials are kept; run the same command to resume.", err=True)
        return terminal.INTERRUPTED
    model = f"sonar:field={own['out']},sensor_depth={field.sensor_depths[0]:g}m,fom=DB"
    terminal.echo(f"Wrote {' and '.join(map(str, written))}. Plan with: --model {model}")
    return 0
