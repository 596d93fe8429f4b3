"""From files to a validated, planar Scenario."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from msnkit.basics import validation
from msnkit.errors import InputError
from msnkit.files import areas, buoy_types, inputs, moorings, plane, zones
from msnkit.files.coordinates import units
from msnkit.files.features import File, InputFile, Reading, as_input_file, own_columns, warn_of_data
from msnkit.files.settings.table import SETTINGS, Takes
from msnkit.files.settings.values import numbers_in
from msnkit.files.tables import times
from msnkit.files.tables.times import Duration
from msnkit.files.tracks import Pinging, pings_of
from msnkit.scenario import LENGTHS, Scenario

Length: TypeAlias = str | float

NO_TARGETS = "There are no targets. Name their file with `targets`, or with `tracks` if they move"


def load_scenario(
    *,
    targets: File | None = None,
    tracks: File | None = None,
    rho0: Length | None = None,
    receivers: File | None = None,
    sources: File | None = None,
    sensors: File | None = None,
    sites: File | None = None,
    ranges: File | None = None,
    keep_out: File | Sequence[File] = (),
    allowed: File | Sequence[File] = (),
    terrain: File | None = None,
    depths: bool | None = None,
    min_depth: Length | None = None,
    max_depth: Length | None = None,
    standoff: Length = 0.0,
    direct_blast: Length = 0.0,
    headings: int | None = None,
    drift: Length = 0.0,
    lose: int = 0,
    range_factors: str | Iterable[float] | None = None,
    separation: Length = 0.0,
    spacing: Length | None = None,
    ping_interval: Duration | None = None,
    max_gap: Duration | None = None,
    date_order: str | None = None,
    within: File | Sequence[float] | None = None,
    crs: str | None = None,
    skip_invalid: bool = False,
    **file_options: Any,
) -> Scenario:
    """Read files as the command line does; each argument is the flag of the same name.

    In place of any file, give a DataFrame, a GeoDataFrame, a GeoSeries or Shapely geometry.
    Give either `targets` or `tracks`. Without a `spacing`, polygons and lines among the targets are watched whole.
    Geographic input is projected to a local plane in metres, and its lengths need a unit ("3km").
    `rho0` and `ranges` may both be left out, for a sensor model that sets its own range.
    The scenario's `notes` say which columns were used, and what was assumed or left out.

    >>> import shapely
    >>> platforms = shapely.MultiPoint([(1.42, 57.41), (1.56, 57.45)])
    >>> load_scenario(targets=platforms, crs="EPSG:4326", rho0="2km")
    Scenario(2 targets, 0 sources, 0 receivers, rho0=2000)

    Args:
        file_options: how to read one file, as in `targets_columns`, `receivers_crs` or `keep_out_layer`.
            They stand for the options of `InputFile`.
    """
    given = dict(locals())  # So that the table of settings can pick out the files and the lengths.
    files, gridded = inputs.files_named(given, file_options)
    role = _watched_role(files)
    factors = None if range_factors is None else numbers_in("range_factors", range_factors)
    notes: list[str] = []
    ranges_file = None if ranges is None else as_input_file(ranges, "ranges")
    bounds = None if within is None else inputs.box_or_file(within)
    pairs, written_ranges = _ranges_of_the_day(rho0, ranges_file, notes)
    if headings is not None and any("heading" in own_columns(file) for file in files.get("targets", ())):
        raise InputError("`headings` is for unknown headings, but `targets_columns` names a column of them. Keep one.")
    pinging = Pinging.of(role, ping_interval, max_gap, spacing)
    mooring_depths = moorings.depths_between(min_depth, max_depth)
    reading = Reading(
        crs=None if crs is None else str(crs),
        skip_invalid=skip_invalid,
        geographic=_has_units(written_ranges, given),
        depths=depths,
        max_gap=pinging.max_gap,
        date_order=times.order_named(date_order),
    )

    selection = None if bounds is None else functools.partial(areas.selection, bounds, reading, notes)
    for_grids = attrs.evolve(reading, gridded=gridded, within=selection, spacing=spacing)
    deployed = plane.read_together(files, for_grids)
    watched = pinging.applied(deployed.pop(role))
    plane_ranges = [_length(name, length, watched.geographic, positive=True) for name, length in written_ranges.items()]
    scale = max(plane_ranges, default=None)

    area = None if selection is None else selection(watched.geographic)
    selected = watched if area is None else plane.selected(watched, area)
    frame = plane.frame_for(selected, deployed, scale, notes)
    apart = None
    if spacing is not None and (role == "tracks" or selected.shapes):
        apart = _length("`spacing`", spacing, frame.geographic, positive=True)
    if role == "tracks":
        watched, water = pings_of(watched, frame, apart, area), None
    else:
        watched, water = areas.as_targets(selected, frame, apart, area)
    if area is not None:
        deployed = {name: plane.within_reach(sensors, name, frame, area) for name, sensors in deployed.items()}

    arguments = plane.point_arguments(watched, water, deployed, frame, scale, notes)
    if pairs or "sensors" in deployed:
        by_pair = dict(zip(pairs, plane_ranges, strict=False))
        arguments["ranges"], arguments["sensor_types"] = buoy_types.matched(by_pair, deployed.get("sensors"), notes)
    else:
        arguments["rho0"] = scale
    arguments |= plane.own_ranges(watched, deployed, arguments.get("rho0"))
    arguments["headings"] = watched.headings if headings is None else headings
    sensors_at = np.vstack([np.empty((0, 2)), *(features.coordinates for features in deployed.values())])
    reading = attrs.evolve(reading, geographic=frame.geographic, near=watched.coordinates)
    arguments |= zones.zone_arguments(files, reading, frame, mooring_depths, sensors_at, scale, notes)
    for name in LENGTHS:
        if given[name] is not None:
            arguments[name] = _length(f"`{name}`", given[name], frame.geographic)
    scenario = Scenario(**arguments, lose=lose, range_factors=factors, frame=frame)

    point_notes = [note for features in (watched, *deployed.values()) for note in features.notes]
    all_notes = dict.fromkeys([*point_notes, *notes, *zones.land_warnings(scenario)])
    everything = [file for listed in files.values() for file in listed]
    everything += [file for file in (ranges_file, bounds) if isinstance(file, InputFile)]
    warn_of_data(everything, all_notes)
    paths = [file.path.absolute() for file in everything if file.data is None]
    scenario = attrs.evolve(scenario, notes=all_notes, inputs=paths)
    if scenario.is_continuous and scenario.ground is None:
        raise InputError(f"All that {watched.path} asks to watch is on land. Check it against `terrain`.")
    return scenario


def _watched_role(files: Mapping[str, object]) -> str:
    if "targets" in files and "tracks" in files:
        raise InputError("Give `targets` or `tracks`, not both. A point that stands still is a track of one ping.")
    if "targets" not in files and "tracks" not in files:
        raise InputError(f"{NO_TARGETS}.")
    return "targets" if "targets" in files else "tracks"


def _ranges_of_the_day(
    rho0: Length | None, ranges: InputFile | None, notes: list[str]
) -> tuple[list[tuple[str, str]], dict[str, Length]]:
    """Return the pairs of buoy types, if any; and each range as it was written, by what messages call it."""
    if ranges is None:
        return [], {} if rho0 is None else {"`rho0`": rho0}
    if rho0 is not None:
        raise InputError(
            "Give the range of the day with `rho0`, such as 3km; or, for mixed buoy types, `ranges`; not both."
        )
    by_pair = buoy_types.read_ranges(ranges, notes)
    return list(by_pair), {f"the range of {', '.join(pair)} in {ranges.path}": by_pair[pair] for pair in by_pair}


def _has_units(written_ranges: Mapping[str, Length], given: Mapping[str, Any]) -> bool | None:
    """Return whether the ranges have units, or failing them the other lengths: a hint that the input is geographic."""
    if written_ranges:
        return any(units.has_unit(name, length) for name, length in written_ranges.items())
    names = [name for name, setting in SETTINGS.items() if setting.takes is Takes.LENGTH]
    lengths = [units.split(f"`{name}`", given[name]) for name in names if given.get(name) is not None]
    if any(unit for _, unit in lengths):
        return True
    if any(number for number, _ in lengths):  # A zero needs no unit, so it says nothing.
        return False
    return None


def _length(name: str, written: Length, geographic: bool, *, positive: bool = False) -> float:
    return validation.length(name, units.to_plane(name, written, geographic), positive=positive)
