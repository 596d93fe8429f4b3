"""A field of losses, from NetCDF."""

import os

import numpy as np

from msnkit.basics.loss_field import LossField
from msnkit.files.moorings import metres_of


def read_field(file: str | os.PathLike[str], sensor_depth: str | float | None = None) -> LossField:
    import netCDF4

    with netCDF4.Dataset(file) as data:
        depths = np.array(data["sensor_depth"][:])
        layer = int(np.abs(depths - metres_of("sensor_depth", sensor_depth, depths[0])).argmin())
        geographic = "lon" in data.variables
        return LossField(
            stations=np.column_stack([data[name][:] for name in (("lon", "lat") if geographic else ("x", "y"))]),
            bearings=data["bearing"][:],
            ranges=data["range"][:],
            loss=data["loss"][:, layer],
            geographic=geographic,
            sensor_depth=float(depths[layer]),
        )
