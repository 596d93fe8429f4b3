"""A computed field, and its NetCDF file."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.atomic import replacing
from msnkit.errors import InputError, cause, missing_extra

_LOSS = {"units": "dB", "long_name": "one-way transmission loss"}
_AXES = {
    "sensor_depth": {"units": "m", "positive": "down"},
    "bearing": {"units": "degree", "long_name": "true bearing from the station towards the sensor"},
    "range": {"units": "m", "long_name": "geodesic distance from the station"},
}
_DEGREES = {
    "lon": {"units": "degrees_east", "standard_name": "longitude"},
    "lat": {"units": "degrees_north", "standard_name": "latitude"},
}
_PLAIN = {"x": {"units": "m"}, "y": {"units": "m"}}


def netcdf() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # It may warn of the version of NumPy that built it.
            import netCDF4
    except ImportError as error:
        raise missing_extra("Writing a field", "propagation") from error
    return netCDF4


@attrs.frozen(kw_only=True, eq=False)
class Field:
    #: In dB, (stations, sensor depths, bearings, ranges). NaN behind land and below the seabed.
    loss: Floats = attrs.field(repr=False)
    ids: list[str]
    #: Longitude and latitude if `geographic`, or else x and y in metres, (stations, 2).
    stations: Floats = attrs.field(repr=False)
    geographic: bool
    sensor_depths: Floats
    bearings: Floats = attrs.field(repr=False)
    ranges: Floats = attrs.field(repr=False)
    #: The file's global attributes.
    about: dict[str, Any]
    notes: list[str] = attrs.field(repr=False)

    def write(self, path: Path) -> None:
        places = _DEGREES if self.geographic else _PLAIN
        sizes = dict(zip(("station", *_AXES), self.loss.shape, strict=True))
        columns = [*self.stations.T, self.sensor_depths, self.bearings, self.ranges]
        try:
            with replacing(path) as draft, netcdf().Dataset(draft, "w") as file:
                file.setncatts(self.about)
                for name, size in sizes.items():
                    file.createDimension(name, size)
                loss = file.createVariable("loss", "f4", tuple(sizes), zlib=True, shuffle=False, fill_value=np.nan)
                loss.setncatts(_LOSS | {"coordinates": " ".join(reversed(places))})
                loss[:] = self.loss
                for (name, described), values in zip((places | _AXES).items(), columns, strict=True):
                    variable = file.createVariable(name, "f8", (name if name in sizes else "station",))
                    variable.setncatts(described)
                    variable[:] = values
        except RuntimeError as error:  # How the library reports a full disk.
            raise InputError(f"Cannot write {path}: {cause(error)}.") from error


def stored_loss(path: Path, digest: str) -> Floats | None:
    """Return the loss in a file, if that was computed from the inputs with this digest."""
    with contextlib.suppress(OSError, RuntimeError, IndexError), netcdf().Dataset(path.absolute()) as file:
        if getattr(file, "digest", None) == digest:
            return np.asarray(np.ma.filled(file["loss"][:], np.nan))
    return None
