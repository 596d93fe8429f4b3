"""The command propagate."""

import re
import time
from pathlib import Path
from typing import Any

import click

from msnkit.cli import options, terminal
from msnkit.cli.help import HEADINGS, GroupedCommand
from msnkit.cli.wording import as_flags
from msnkit.errors import InputError
from msnkit.propagating import PLACES

#: Its own flags, each with what it takes and its help. The others are a scenario's.
_REQUIRED = {
    "profile": ("FILE", "A cast: depth or pressure, with sound speed or with temperature and salinity."),
    "frequency": ("HZ", "Such as 800 or 3.5kHz."),
    "target_depth": ("DEPTH", "Such as 40m."),
    "sensor_depths": ("DEPTHS", "The depths to choose from, such as 15m,60m,120m."),
    "max_range": ("LENGTH", "How far from a station a sensor can matter."),
    "out": ("FIELD.nc", "The field. After Ctrl-C, the same command resumes."),
}
_OPTIONAL = {
    "bottom": (
        "BOTTOM",
        "clay, silt, sand (default), gravel, moraine; or m/s, g/cm3 and dB a wavelength: 1650,1.9,0.8.",
    ),
    "bearings": ("N", "Radials from each station. Default 24."),
    "propagation": ("SPEC", "The model: ram (default), or a plugin's."),
    "profile_columns": ("ROLES", "As in depth=NAME,speed=NAME. Other roles are pressure, temperature and salinity."),
    "plot": ("FILE", "Draw one station's loss: .png, .svg or .pdf."),
    "station": ("ID", "The station to draw, by id or by number from 1. Default: the first."),
    "workers": ("N", "Radials run at once. Default: one a core."),
    "scheduler": ("ADDRESS", "Run on an existing Dask cluster."),
}
_OWN = _REQUIRED | _OPTIONAL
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


def _own_flags(command: Any) -> Any:
    for name, (takes, text) in _OWN.items():
        kind, flag = int if takes == "N" else str, f"--{name.replace('_', '-')}"
        command = click.option(flag, type=kind, metavar=takes, help=text, required=name in _REQUIRED)(command)
    for option in command.__click_params__:
        option.help = _REWORDED.get(option.name, option.help)
    return command


def _as_flags(text: str) -> str:
    return as_flags(re.sub(f'`({"|".join(_OWN)})(?:="(.*?)")?`', _as_flag, text))


def _as_flag(argument: re.Match[str]) -> str:
    return f"--{argument[1].replace('_', '-')} {argument[2] or ''}".strip()


@click.command(cls=_Command)
@_own_flags
@options.flags(*PLACES.split())
def propagate(**given: Any) -> int:
    """Compute the loss around each target from a grid and a cast, for --model sonar:field=FILE.

    \b
    Example:
      msnkit propagate --targets platforms.csv --terrain seabed.nc \\
        --profile cast.csv --frequency 1kHz --target-depth 40m \\
        --sensor-depths 15m,60m --max-range 20km --out field.nc
    """
    from msnkit.propagating.propagate import propagate, roughly

    own = {name: value for name in _OWN if (value := given.pop(name)) is not None}
    settings, _ = options.gather(given)
    written = [Path(own[name]) for name in ("out", "plot") if name in own]
    start = time.monotonic()
    try:
        with terminal.quiet_stdout(), terminal.status_line() as show:

            def tell(done: int, total: int, seconds: float | None) -> None:
                left = "" if seconds is None else f", {roughly(seconds)} left"
                show(time.monotonic() - start, lambda: f"{done:,} of {total:,} radials{left} (Ctrl-C keeps them)")

            field = propagate(
                **own, **settings, callback=tell, announce=lambda note: terminal.echo(_as_flags(note), err=True)
            )
    except InputError as error:
        raise InputError(_as_flags(str(error))) from error
    except KeyboardInterrupt:
        terminal.echo("Interrupted. Finished radials are kept; run the same command to resume.", err=True)
        return terminal.INTERRUPTED
    model = f"sonar:field={own['out']},sensor_depth={field.sensor_depths[0]:g}m,fom=DB"
    terminal.echo(f"Wrote {' and '.join(map(str, written))}. Plan with: --model {model}")
    return 0
