"""Elevation grids and trajectories in NetCDF 3 and 4, through netCDF4."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError, cause, unknown
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.formats import cf, trajectory, truncation
from msnkit.files.grids import axes, values
from msnkit.files.grids.raster import CACHE, Raster, in_degrees, raster_on
from msnkit.files.source import Source
from msnkit.files.tables.columns import words
from msnkit.files.tables.rows import Table

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
#: The first bytes of NetCDF 3. NetCDF 4 is HDF5.
_CLASSIC_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
#: These tell it under a suffix such as GMT's .grd, which other formats use too.
STARTS = (*_CLASSIC_STARTS, b"\x89HDF")
#: The bottom's usual names, the surest first. They win over look-alikes such as elevation_min.
_NAMES = ("elevation", "z", "altitude", "topo", "bathymetry", "depth", "band1")
_DEGREE_WORDS = {"lon", "longitude", "lat", "latitude", "degree", "degrees"}


def read(source: Source) -> Raster | Table:
    plain = checked(source)
    with opened(plain) as dataset:
        if (table := trajectory.table_in(source, dataset)) is not None:
            return table
        variable = _variable(source, dataset)
        name, dimensions = variable.name, variable.dimensions
        across, up = _coordinates(source, dataset, variable)
        x_dimension, y_dimension = across.dimensions[0], up.dimensions[0]
        degrees = _is_degrees(across) and _is_degrees(up)
        stated = None if source.file.crs else _system(source, dataset, variable, across, degrees)
        x, y = _axis(source, across, is_longitude=degrees), _axis(source, up, is_longitude=False)
        unit = cf.text(across, "units")
        said = f"{name} {cf.text(variable, 'standard_name') or cf.text(variable, 'long_name')}".strip()
        meaning = values.meaning_of(source.path, said, cf.text(variable, "units"), cf.text(variable, "positive"))

    def read_rows(wanted: range, part: slice) -> Iterator[Floats]:
        # The file may run either way along each axis. These are the places in it of the columns and the rows.
        columns, rows = x.index[part], y.index[::-1][wanted]
        first = int(columns.min())
        with opened(plain) as dataset:
            variable = dataset.variables[name]
            if dataset.data_model.startswith("NETCDF4"):
                variable.set_var_chunk_cache(size=CACHE)
            for row in rows.tolist():
                at = {x_dimension: slice(first, first + len(columns)), y_dimension: row}
                yield cf.floats(variable, tuple(at.get(dimension, 0) for dimension in dimensions))[columns - first]

    return raster_on(source, x, y, read_rows, meaning, stated, unit)


def checked(source: Source) -> Source:
    """Return the file under a plain name, provided that it is whole and takes nothing from other files."""
    source.library("netCDF4", extra="grids")
    plain = source.linked(".nc")  # The library takes some names for addresses.
    if plain.starts_with(*_CLASSIC_STARTS):
        truncation.check_netcdf3(plain)
    else:
        _check_self_contained(plain)
    return plain


@contextlib.contextmanager
def opened(source: Source) -> Iterator[Any]:
    """Yield the dataset of a source that `checked` returned."""
    with warnings.catch_warnings(action="ignore"):
        netcdf = source.library("netCDF4", extra="grids")
        try:
            with netcdf.Dataset(source.local) as dataset:
                yield dataset
        except (OSError, RuntimeError, UnicodeError) as error:
            raise _unreadable(source, error) from error


def _unreadable(source: Source, error: Exception) -> InputError:
    advice = "Download it again, or export it as a GeoTIFF."
    if source.reading.role == "field":
        advice = "A field must be a whole NetCDF file. A table of loss against range goes in loss=FILE."
    return InputError(f"Cannot read {source.path} as NetCDF ({cause(error)}). {advice}")


def _check_self_contained(source: Source) -> None:
    """Refuse HDF5 that takes links or values from other files, which netCDF4 would follow without a word."""
    h5py = source.library("h5py", extra="grids")

    def refusal(name: str, fault: str) -> InputError:
        return InputError(f"{source.path}: {name} {fault}, which msnkit does not follow. Export the grid on its own.")

    try:
        with h5py.File(source.local, "r", locking=False) as file:
            links: dict[str, Any] = {}
            file.visititems_links(links.__setitem__)
            for name, link in links.items():
                if isinstance(link, h5py.ExternalLink):
                    raise refusal(name, "is a link to another file")
            groups = {file.id}
            for name in links:
                item = file[name]
                if isinstance(item, h5py.Group):
                    if item.id in groups:  # netCDF4 would go round such a loop until it crashed.
                        raise refusal(name, "is a second link to a group")
                    groups.add(item.id)
                elif isinstance(item, h5py.Dataset):
                    if item.is_virtual or item.external:
                        raise refusal(name, "keeps its values in another file")
                    limits.check_size(source.path, math.prod(item.chunks or ()) * item.id.get_type().get_size())
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        raise _unreadable(source, error) from error


def _is_degrees(axis: Any) -> bool:
    said = " ".join([axis.name, cf.text(axis, "standard_name"), cf.text(axis, "long_name")])
    return bool(_DEGREE_WORDS & set(words(said))) or cf.text(axis, "units").lower().startswith("deg")


def _variable(source: Source, dataset: Any) -> Any:
    """Return the variable that holds the bottom."""
    path = source.path
    grids = {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.ndim >= 2 and np.dtype(variable.dtype).kind in "iuf" and not name.endswith(("_bnds", "_bounds"))
    }
    by_lower = {name.lower(): name for name in grids}
    if not grids:
        raise InputError(f"{path} has no variable with rows and columns. Export the grid as CF NetCDF or a GeoTIFF.")
    if (chosen := source.file.layer) is not None:
        if chosen.lower() not in by_lower:
            raise unknown(f"variable of {path}:", chosen, grids)
        return grids[chosen if chosen in grids else by_lower[chosen.lower()]]
    likely = [by_lower[name] for name in _NAMES if name in by_lower][:1] or [
        name for name, grid in grids.items() if values.names_the_bottom(f"{name} {cf.text(grid, 'standard_name')}")
    ]
    if len(likely) != 1:
        if len(grids) > 1 or "tid" in by_lower:  # GEBCO's downloads include a grid of codes for each cell's source.
            raise InputError(f"{path} does not say which is the bottom, of: {', '.join(grids)}. {source.layer_advice}")
        likely = list(grids)
    others = f", of {', '.join(grids)}. {source.other_layer}" if len(grids) > 1 else "."
    source.note(f"read the variable {likely[0]}{others}")
    return grids[likely[0]]


def _coordinates(source: Source, dataset: Any, variable: Any) -> tuple[Any, Any]:
    """Return the variables that hold x and y. Any other dimension, such as time, must have one step."""
    spread = [name for name, size in zip(variable.dimensions, variable.shape, strict=True) if size > 1]
    if len(spread) > 2:
        raise InputError(
            f"{source.path}: {variable.name} varies with {', '.join(spread)}, and a grid has just two dimensions. "
            "Export one slice of it."
        )
    found = []
    for dimension in spread if len(spread) == 2 else variable.dimensions[-2:]:
        along = [other for other in dataset.variables.values() if other.dimensions == (dimension,)]
        named = [other for other in along if other.name == dimension]
        named += [other for other in along if cf.axis_of(other) in ("x", "y")]
        if not named:
            raise InputError(
                f"{source.path} has no coordinates along {dimension}, as a curved grid has none. "
                "Resample it to even steps of x and y, as gdalwarp does."
            )
        found.append(named[0])
    first, second = map(cf.axis_of, found)
    if {first, second} & {"z", "t"} or (first and first == second):
        raise InputError(
            f"{source.path}: {variable.name} varies with {found[0].name} and {found[1].name}, which are not x and y. "
            "Use a map of the bottom."
        )
    if first == "x" or second == "y":
        return found[0], found[1]
    return found[1], found[0]


def _axis(source: Source, coordinate: Any, is_longitude: bool) -> axes.Axis:
    limits.check_count(source.path, coordinate.size, "rows or columns")
    centres = cf.floats(coordinate)
    if is_longitude:
        centres = np.unwrap(centres, period=360)
        centres -= 360 * (centres > 360).any()
    axis = axes.even_axis(centres)
    if axis is None or set(np.diff(axis.index).tolist()) not in (set(), {1}, {-1}):
        raise InputError(
            f"{source.path}: the values of {coordinate.name} are not evenly spaced. "
            "Resample the grid to even steps, as gdalwarp does."
        )
    return axis


def _system(source: Source, dataset: Any, variable: Any, across: Any, degrees: bool) -> str | None:
    stated = cf.stated_system(source, dataset, variable, across)
    if cf.text(across, "standard_name") == "grid_longitude" and not (stated and systems.parse(stated).is_derived):
        raise InputError(f"{source.path} has a rotated pole, but does not say where. Resample it, as gdalwarp does.")
    if stated and systems.lacks_datum(stated) and (systems.is_modern(stated) or in_degrees(source) != systems.WGS84):
        stated = None
    if degrees and not (stated and systems.is_degrees(stated)):
        return in_degrees(source)
    return stated
