"""Elevation grids in GeoTIFF, through rasterio."""

import contextlib
import math
import shutil
import warnings
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.basics.notes import warning
from msnkit.errors import InputError, cause, unknown
from msnkit.files import limits
from msnkit.files.coordinates import systems
from msnkit.files.features import InputFile
from msnkit.files.formats import truncation
from msnkit.files.grids import values
from msnkit.files.grids.raster import CACHE, Raster, metadata
from msnkit.files.source import Source

SUFFIXES = (".tif", ".tiff", ".geotiff", ".gtiff")


def read(source: Source) -> Raster:
    path = source.path
    plain = _with_own_sidecars(source)
    with _opened(plain) as image:
        band = _band(source, image)
        rows, columns, where = image.height, image.width, image.transform
        stated = None
        if image.crs and (image.crs.is_geographic or image.crs.is_projected):
            stated = image.crs.to_wkt()
            systems.check_names_no_file(path, stated)
            if code := image.crs.to_epsg(confidence_threshold=100):
                stated = f"EPSG:{code}"
        tags = {key.lower(): value for key, value in image.tags(band).items()}
        name = f"{image.descriptions[band - 1] or ''} {tags.get('standard_name', '')}".strip()
        meaning = values.meaning_of(path, name, image.units[band - 1] or tags.get("units"), tags.get("positive", ""))
        packing = image.scales[band - 1], image.offsets[band - 1], image.nodatavals[band - 1] is not None
    if where.is_identity:
        raise InputError(f"{path} does not say where its cells are. Export it as a GeoTIFF, or add its world file.")
    if where.b or where.d or where.a <= 0 or not where.e:
        raise InputError(f"{path} is rotated or mirrored. Warp it so that north is up, as gdalwarp does.")
    cell = np.abs([where.a, where.e])
    corner = np.array([where.c, min(where.f, where.f + rows * where.e)])

    def read_rows(wanted: range, part: slice) -> Iterator[Floats]:
        with _opened(plain) as image:
            for row in wanted:
                at = row if where.e < 0 else rows - 1 - row
                cells = image.read(band, window=((at, at + 1), (part.start, part.stop)), masked=True)[0]
                yield values.unpacked(cells.astype(np.float64).filled(np.nan), *packing)

    return Raster(source, corner, cell, columns, rows, read_rows, meaning, stated)


def _with_own_sidecars(source: Source) -> Source:
    """Return the file in a folder that holds only those sidecars which GDAL cannot take for another format."""
    plain = source.linked(".tif")
    suffix = source.suffix
    # The endings that each sidecar may have, under the one that it is given.
    endings = {
        ".tfw": (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld"),
        ".tab": (".tab",),
        ".tif.msk": (f"{suffix}.msk",),
    }
    for given, options in endings.items():
        sidecar = next(filter(None, map(source.sidecar, options)), None)
        if sidecar is None:
            continue
        limits.check_size(source.path, sidecar.stat().st_size)
        copy = attrs.evolve(plain, file=InputFile(sidecar), local=plain.local.with_suffix(given))
        shutil.copyfile(sidecar, copy.local)
        if given == ".tif.msk":
            with _opened(copy):  # That refuses what is no TIFF.
                pass
    plain.local.with_suffix(".tif.aux.xml").write_text(ElementTree.tostring(metadata(source), "unicode"), "utf-8")
    if old := source.sidecar(".aux") or source.sidecar(f"{suffix}.aux"):
        source.notes.append(
            warning(f"{old.name} was not read. If it places the grid or marks its gaps, export the grid again.")
        )
    return plain


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[Any]:
    rasterio = source.library("rasterio", extra="grids")
    try:
        # GDAL goes by content, and some of its other formats name further files or addresses to open.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_CACHEMAX=CACHE, GTIFF_REPORT_COMPD_CS=True),
            rasterio.open(source.local, driver="GTiff") as image,
        ):
            truncation.check_tiff(source)
            if image.tags(ns="OVERVIEWS"):  # GDAL would open that file, with any driver, as it looks for a mask.
                raise InputError(f"{source.path} names another file for its overviews. Export it again without them.")
            limits.check_size(source.path, math.prod(image.block_shapes[0]) * np.dtype(image.dtypes[0]).itemsize)
            yield image
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, OSError, UnicodeError) as error:
        reason = cause(error.__cause__ if isinstance(error.__cause__, Exception) else error)
        raise InputError(f"Cannot read {source.path} as a GeoTIFF ({reason}). Download or export it again.") from error


def _band(source: Source, image: Any) -> int:
    """Return the number, from 1, of the band that holds the bottom."""
    names = [name or str(number) for number, name in enumerate(image.descriptions, start=1)]
    if (chosen := source.file.layer) is not None:
        for number, name in enumerate(names, start=1):
            if chosen.lower() in (name.lower(), str(number)):
                return number
        raise unknown(f"band of {source.path}:", chosen, names)
    colours = {colour.name for colour in image.colorinterp}
    if image.dtypes[0] == "uint8" and colours & {"red", "palette"}:
        raise InputError(f"{source.path} is a coloured picture, with no elevations. Download the grid of values.")
    if len(names) == 1:
        return 1
    likely = [name for name in names if values.names_the_bottom(name)]
    if len(likely) != 1:
        raise InputError(f"{source.path} has several bands: {', '.join(names)}. {source.layer_advice}")
    source.note(f"read the band {likely[0]}, of {', '.join(names)}. {source.other_layer}")
    return names.index(likely[0]) + 1
