"""`msnkit.propagate`."""

import contextlib
import glob
import hashlib
import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from msnkit.basics import validation
from msnkit.basics.arrays import Floats
from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.basics.threads import cores
from msnkit.errors import InputError, unknown
from msnkit.files import profiles
from msnkit.files.features import Tabular
from msnkit.files.paths import expanded
from msnkit.propagating import quantities, running
from msnkit.propagating.field import Field, netcdf, stored_loss
from msnkit.propagating.stations import Stations, find_stations
from msnkit.strategies import guards, promises, registry, specs
from msnkit.strategies.propagation import Propagation, Radial
from msnkit.sweeps import executors
from msnkit.views import saving

#: The usual metres between ranges, and the fewest and the most ranges that a field has.
_RANGE_STEP, _FEWEST_RANGES, _MOST_RANGES = 250, 80, 400
#: The seabed is known this much beyond the last range, for a model that averages over range.
_BEYOND = 1.05
#: More would fill memory, or take longer than anyone means to wait.
_MOST_RADIALS, _MOST_VALUES, _MOST_SECONDS = 50_000, 50_000_000, 30 * 86_400
#: For a worker to start and load its model.
_START_SECONDS = 2
_DIGEST_LENGTH = 16
_FEWER = "Give a larger `spacing`, a smaller `within`, or fewer `bearings`"


def propagate(
    *,
    profile: str | os.PathLike[str] | Tabular,
    frequency: str | float,
    target_depth: str | float,
    sensor_depths: str | float | Iterable[str | float],
    max_range: str | float,
    out: str | os.PathLike[str],
    bottom: str | Iterable[float] = "sand",
    bearings: int = 24,
    propagation: Propagation | str = "ram",
    profile_columns: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    station: str | int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    announce: Callable[[str], object] = bool,
    callback: Callable[[int, int, float | None], object] = lambda *_: None,
    **settings: Any,
) -> Field:
    """Compute the loss around each target, write it to `out`, and return it. Each argument is the flag of that name.

    >>> import shapely
    >>> from pathlib import Path
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> _ = Path("sea.asc").write_text("ncols 2\\nnrows 1\\nxllcorner 0\\nyllcorner 0\\ncellsize 2000\\n-80 -60")
    >>> _ = Path("cast.csv").write_text("depth,sound speed\\n0,1500\\n80,1495")
    >>> sea = {"terrain": "sea.asc", "profile": "cast.csv", "max_range": 1000, "bearings": 4}
    >>> sonar = {"frequency": 200, "target_depth": 30, "sensor_depths": [20, 50]}
    >>> with ThreadPoolExecutor(1) as thread:
    ...     field = propagate(targets=shapely.Point(2000, 1000), **sea, **sonar, out="field.nc", executor=thread)
    >>> field.loss.shape  # Stations, sensor depths, bearings and ranges.
    (1, 2, 4, 80)

    Args:
        executor: any `concurrent.futures.Executor`; local processes by default.
        announce: called with each note before the work starts. The last gives the time that it will take.
        callback: called now and then with the radials that are done, their total, and the seconds left or None.
        settings: `targets` or `tracks`, `terrain`, and the arguments of `load_scenario` on how to read them.
    """
    netcdf()
    model, notes = registry.resolve(registry.PROPAGATION, propagation), list[str]()
    hertz, sediment = quantities.hertz(frequency), quantities.sediment(bottom)
    depth, *others = quantities.depths("`target_depth`", target_depth).tolist()
    if others:
        raise InputError("A field is for one `target_depth`. Compute another for each further depth.")
    depths = quantities.depths("`sensor_depths`", sensor_depths)
    count = validation.count("`bearings`", bearings, least=1)
    workers = None if workers is None else validation.count("`workers`", workers, least=1)
    cast = profiles.read_profile(profile, profile_columns, notes)
    given = {key: value for key, value in settings.items() if value is not None}
    stations = find_stations(given, max_range, depth, notes)
    path, read = expanded(out), [*stations.inputs, *map(expanded, specs.files_of(model))]
    if isinstance(profile, str | os.PathLike):
        read.append(expanded(profile))
    saving.check_output(path, (".nc",), read)
    if plot is not None:
        saving.check_output(expanded(plot), saving.PICTURES, read)
    elif station is not None:
        raise InputError("`station` chooses the station that is drawn, so it needs `plot`.")
    drawn = _row_of(station, stations.ids)

    reach = quantities.within("`max_range`", stations.max_range, 100, 1_000_000, "m")
    steps = min(max(math.ceil(reach / _RANGE_STEP), _FEWEST_RANGES), _MOST_RANGES)
    ranges, shape = np.linspace(0, reach, steps + 1)[1:], (len(stations.ids) * count, len(depths), steps)
    size = f"{counted(len(stations.ids), 'station')} with {counted(count, 'bearing')}"
    if shape[0] > _MOST_RADIALS or math.prod(shape) > _MOST_VALUES:
        limits = f"{_MOST_RADIALS:,} radials or {_MOST_VALUES:,} values"
        raise InputError(f"{size} and {counted(len(depths), 'depth')} make more than {limits}. {_FEWER}.")
    directions = np.arange(count) * 360 / count
    sea = {"frequency": hertz, "target_depth": depth, "sensor_depths": depths, "bottom": sediment}
    radials = _radials(stations, directions, ranges, cast, sea, notes)
    digest = _digest(model, radials, [stations.positions, ranges])
    loss = stored_loss(path, digest) if plot is not None and path.exists() else None
    if loss is None:
        kept = running.Kept(path.with_name(f"{path.name}.{digest}.partial"), shape)
        with contextlib.ExitStack() as stack:
            if scheduler:
                executor, slots = stack.enter_context(executors.dask_cluster(scheduler))
                workers = workers or slots
            workers = workers or cores()
            costs = _costs(model, radials, kept, workers if executor else min(workers, cores()), size, notes)
            for note in notes:
                announce(note)
            if executor is None:
                executor = stack.enter_context(executors.local_processes(min(workers, len(costs) or 1)))
            running.run(model, radials, costs, kept, executor, workers, callback)
        loss = np.asarray(kept.loss.reshape(-1, count, *shape[1:]).swapaxes(1, 2).round(1))
    else:
        announce(f"{path} holds this field already, so it is only drawn.")
    source = (
        f"One-way loss by msnkit {registry.own_version()} with {specs.brief(registry.spec_of(model))}, over "
        f"{stations.grid.path.name} (edge depths held beyond the grid), with a bottom of {sediment[0]:g} m/s, "
        f"{sediment[1]:g} g/cm3 and {sediment[2]:g} dB a wavelength."
    )
    field = Field(
        loss=loss,
        ids=stations.ids,
        stations=stations.positions * stations.metres,
        geographic=stations.grid.geographic,
        sensor_depths=depths,
        bearings=directions,
        ranges=ranges,
        about={"frequency_hz": hertz, "target_depth_m": depth, "source": source, "digest": digest},
        notes=notes,
    )
    field.write(path)
    for partial in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * _DIGEST_LENGTH}.partial"):
        partial.unlink(missing_ok=True)
    if plot is not None:
        from msnkit.views.loss_chart import draw_loss

        title = f"One-way loss around station {stations.ids[drawn]}: {hertz:g} Hz, target at {depth:g} m"
        saving.save_figure(draw_loss(loss[drawn], depths, ranges, title), expanded(plot))
    return field


def _row_of(station: str | int | None, ids: list[str]) -> int:
    """Return the row of the station with some id or, failing that, with that number from 1."""
    rows = {str(row + 1): row for row in range(len(ids))} | {name: row for row, name in enumerate(ids)}
    if station is not None and str(station) not in rows:
        raise InputError(f"{unknown('`station`', str(station), ids[:20])} Or give a number from 1 to {len(ids)}.")
    return 0 if station is None else rows[str(station)]


def _radials(
    stations: Stations, bearings: Floats, ranges: Floats, cast: Floats, sea: dict[str, Any], notes: list[str]
) -> list[Radial]:
    """Return the radials, station by station. `sea` has the arguments of `Radial` that all of them share."""
    along = np.arange(math.ceil(len(ranges) * _BEYOND) + 1) * ranges[0]
    along[1 : len(ranges) + 1] = ranges
    found = [stations.seabed(row, bearing, along) for row in range(len(stations.ids)) for bearing in bearings]
    if off := sum(leaves for _, leaves in found):
        where = f"{off:,} of the {len(found):,} radials run off {stations.grid.path.name}"
        notes.append(warning(f"{where}, and the depth at its edge is held. A wider grid would be truer."))
    deepest, depths = max(seabed[:, 1].max() for seabed, _ in found), sea["sensor_depths"]
    too_deep = f"The sea in range is at most {deepest:.0f} m deep, so a sensor at {depths[-1]:g} m hears nothing."
    if depths[0] > deepest:
        raise InputError(f"{too_deep} Give shallower `sensor_depths`.")
    if depths[-1] > deepest:
        notes.append(warning(too_deep))
    profile = profiles.extended(cast, deepest, notes)
    return [Radial(ranges=ranges[ranges <= bed[-1, 0]], seabed=bed, profile=profile, **sea) for bed, _ in found]


def _digest(model: Propagation, radials: Sequence[Radial], more: list[Floats]) -> str:
    """Return a digest of all that the losses depend on."""
    entry = registry.installed().entry_of(model)
    digest = hashlib.sha256(repr((registry.spec_of(model), entry and entry.version, registry.own_version())).encode())
    for name in specs.files_of(model):
        with contextlib.suppress(OSError):  # The model says what is wrong with it.
            digest.update(expanded(name).read_bytes())
    for part in (*more, *attrs.astuple(radials[0]), *(radial.seabed for radial in radials)):
        digest.update(hashlib.sha256(np.asarray(part, dtype=np.float64).tobytes()).digest())
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _costs(
    model: Propagation, radials: Sequence[Radial], kept: running.Kept, workers: int, size: str, notes: list[str]
) -> dict[int, float]:
    """Return the cost of each radial that is left to compute, and note the time that they will take."""
    left = [index for index, radial in enumerate(radials) if index not in kept.done and radial.in_water.any()]
    with guards.calling(model, InputError):
        seconds = [promises.seconds(model, radials[index]) for index in left]
    if kept.done:
        notes.append(f"Resuming, with {counted(len(kept.done), 'radial')} from {kept.path.name}.")
    work = f"{size}: {counted(len(left), 'radial')} to compute on {counted(workers, 'worker')}"
    known = [one for one in seconds if one]
    if len(known) < len(left) or not left:
        notes.append(f"{work}.")
        return dict.fromkeys(left, 1.0)
    estimate = _START_SECONDS + max(sum(known) / workers, *known)
    if estimate > _MOST_SECONDS:
        raise InputError(f"{work} would take {roughly(estimate)}. {_FEWER}; or a lower `frequency` or `max_range`.")
    notes.append(f"{work}, in {roughly(estimate)}.")
    return dict(zip(left, known, strict=True))


def roughly(seconds: float) -> str:
    """Return a duration in words.

    >>> roughly(3.2), roughly(1000), roughly(1e6)
    ('about 3 s', 'about 17 min', 'about 12 days')
    """
    for length, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 3 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return f"about {seconds:.0f} s"
