"""A profile of sound speed, from a table or a cast as an instrument saved it."""

import os
import re
from collections.abc import Mapping

import numpy as np

from msnkit.basics.arrays import Bools, Floats
from msnkit.basics.notes import warning
from msnkit.basics.prose import counted
from msnkit.errors import InputError, missing_extra, unknown
from msnkit.files.curves import CurveTable, Quantity, TableFile, embedded
from msnkit.files.features import Tabular
from msnkit.files.tables.cells import is_missing
from msnkit.files.tables.columns import words
from msnkit.files.tables.quantities import Column
from msnkit.files.text import read_text
from msnkit.strategies import specs

_DEPTH = ("depth depths dep depsm tiefe profondeur", "pressure pres press prdm prs dbar", "z elevation", "p")
_SPEED = ("sound soundspeed sv svel svcm ssp sos celerity", "speed velocity vel")
_TEMPERATURE = "temperature temp t theta thetao"
_SALINITY = {"salinity", "sal", "psal", "salt", "psu"}
#: Words that mark a column as about another, such as its quality flag.
_ABOUT = "qc flag error std adjusted potential air"
#: For each quantity, the factor and offset of each unit that a heading or a cell may name. The first that fits counts.
_DECIBARS = {"dbar dbars db decibar decibars": (1, 0), "kpa": (0.1, 0), "mpa": (100, 0)}
_DECIBARS |= {"hpa mbar": (0.01, 0), "bar": (10, 0), "pa": (1e-4, 0), "psi psig": (0.689476, 0)}
_METRES_A_SECOND = {"ft feet fps": (0.3048, 0), "km": (1000, 0)}
_CELSIUS = {"f degf fahrenheit": (5 / 9, -160 / 9), "k kelvin": (1, -273.15)}
_FILLS = (-9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, 9999, -99999, 99999, -32768, -32767)
#: A table of so many rows is a cast from an instrument. Up to this share of them may be glitches, which are left out.
_CAST_ROWS, _MOST_SENSELESS = 30, 0.1
#: In metres: the height of a bin; and the depth above which an instrument may still be in the air.
_BIN = 0.5
#: In m/s. A speed is a spike if it is this far from its neighbours', plus 1 for each metre to the nearest of them.
_SPIKE = 3.0
#: In m/s a metre: what pressure alone adds.
_GRADIENT = 0.0165
#: Gravity changes by only 0.3% either way from here.
_LATITUDE = 45


def read_profile(file: str | os.PathLike[str] | Tabular, columns: str | None, notes: list[str]) -> Floats:
    """Return rows of depth in metres and sound speed in m/s, in order of depth."""
    source = TableFile(file)
    name = "the profile" if source.startswith(specs.EMBEDDED) else source.path.name
    if source.path.suffix.lower() == ".cnv":
        source = _sea_bird(source)
    try:
        depths, speeds = _samples(source, specs.parse(f"columns:{columns or ''}")[1], name, notes)
    except InputError as error:
        raise InputError(str(error).replace(str(source.path), name)) from error
    deepest, span, steps = int(depths.argmax()), np.ptp(depths), np.abs(np.diff(depths))
    # Shuffled rows must not pass for a cast that turns at its deepest, with over half its span on either side.
    is_in_order = steps.sum() <= 2 * span or np.median(steps) < span / _CAST_ROWS
    if is_in_order and 1 < deepest < len(depths) - 2 and min(map(np.ptp, np.split(depths, [deepest]))) > span / 2:
        depths, speeds = depths[: deepest + 1], speeds[: deepest + 1]
        notes.append(f"{name}: the cast goes down and up again. Only the way down is used.")
    return _without_spikes(_binned(depths, speeds, name, notes), name, notes)


def extended(profile: Floats, deepest: float, notes: list[str]) -> Floats:
    """Return a profile from the surface to `deepest` or beyond."""
    (first, top), (last, speed) = profile[0], profile[-1]
    if first > 0:
        profile = np.vstack([(0, top), profile])
    if first > 10 * _BIN:
        notes.append(f"The profile starts at {first:.4g} m. Its first speed is held up to the surface.")
    if last >= deepest:
        return profile
    note = (
        f"The profile ends at {last:.4g} m, and the sea goes down to {deepest:.0f} m. It is extended as water of the "
        f"same temperature and salinity, in which the speed rises by {_GRADIENT} m/s a metre."
    )
    notes.append(warning(f"{note} A thermocline below it would be missed.") if last < deepest / 2 else note)
    return np.vstack([profile, (deepest, speed + _GRADIENT * (deepest - last))])


def _sea_bird(file: TableFile) -> TableFile:
    """Return the table of a .cnv file, whose columns are named above it, with only the first sensor of each kind."""
    head, _, body = read_text(file.path).partition("*END*")
    names = re.findall(r"(?m)^# name \d+ = [^:]*: *([^,\[\n]*)[^\[\n]*(?:\[(?:.*, )?(.*)\])?", head)
    if not names or not body:
        raise InputError(f"{file.path} lacks the names of columns, or the *END*, of a Sea-Bird file. Save it as CSV.")
    kinds = [kind.strip() for kind, _ in names]
    kept = [kinds.index(kind) for kind in dict.fromkeys(kinds)]
    rows = []
    for line, text in enumerate(body.split("\n"), head.count("\n") + 1):
        cells = text.replace("-9.990e-29", " nan").split()
        if not cells:
            continue
        if len(cells) != len(names):
            raise InputError(f"{file.path}, row {line} has {len(cells)} cells, but {len(names)} columns are named.")
        rows.append((line, [cells[i] for i in kept]))
    return TableFile(embedded([f"{kinds[i]} ({names[i][1]})" for i in kept], rows))


def _converted(column: Column, units: Mapping[str, tuple[float, float]]) -> Floats:
    """Return a column's numbers in the usual unit, from the one that each cell or else the heading names."""
    scales = {}
    for suffix in set(column.suffixes):
        text = suffix or column.heading
        said = {*words(text), *words(text.lower())}  # A capital may start a word, as in TempF, or not, as in dBar.
        if units is _DECIBARS and re.search(r"[(\[]\w", text) and said.isdisjoint(" ".join(units).split()):
            column.check(np.ones(1, dtype=bool), "is in no known unit. Use dbar, bar, kPa, MPa or psi.")
        scales[suffix] = next((scale for names, scale in units.items() if said & set(names.split())), (1, 0))
    factors, offsets = np.transpose([scales[suffix] for suffix in column.suffixes])
    return np.asarray(column.numbers * factors + offsets)


def _is_salinity(said: set[str]) -> bool:
    return bool(said & _SALINITY or said == {"s"}) and said.isdisjoint(_ABOUT.split())


def _samples(file: TableFile, chosen: dict[str, str], name: str, notes: list[str]) -> tuple[Floats, Floats]:
    """Return the depth and the speed of each usable row, in the file's order."""
    roles = ("depth", "pressure", "speed", "temperature", "salinity")
    for role in chosen.keys() - roles:
        raise unknown("role in `profile_columns`:", role, roles)
    example = '`profile_columns="depth=NAME,speed=NAME"`'
    x = Quantity("depth", _DEPTH, column=chosen.get("depth", chosen.get("pressure")), example=example)
    headings = [_TEMPERATURE] if "salinity" in chosen else [*_SPEED, _TEMPERATURE, "c"]
    y = Quantity(
        "sound speed or temperature", headings, _ABOUT, chosen.get("speed", chosen.get("temperature")), example
    )
    table = CurveTable(file, x, y)
    is_pressure = "pressure" in chosen or bool(table.x.words & {*_DEPTH[1].split(), "p"})
    down, metres = (_converted(table.x, _DECIBARS), 1) if is_pressure else table.x.lengths()
    signs = np.sign(np.nan_to_num(down[~np.isin(table.x.numbers, _FILLS)]))
    down = down * np.copysign(metres or 1, signs.sum())  # If most are negative, they are heights.
    # Each column with its values, their limits in any sea, and the unit of those.
    read = [(table.x, down, -10, 11_500, "dbar" if is_pressure else "m")]
    if "temperature" in chosen or ("speed" not in chosen and table.y.words & set(_TEMPERATURE.split())):
        if "salinity" in chosen:
            salinity: Column | None = CurveTable(file, x, Quantity("salinity", column=chosen["salinity"])).y
        else:
            salinity = table.beside("salinity", _is_salinity)
        if salinity is None:
            raise InputError(f"{name} has temperatures but no salinity. Add a column of it, or of the sound speed.")
        read += [(table.y, _converted(table.y, _CELSIUS), -3, 40, "°C"), (salinity, salinity.numbers, 0, 45, "PSU")]
    else:
        read.append((table.y, _converted(table.y, _METRES_A_SECOND), 1380, 1700, "m/s"))
    usable = _usable(read, table.lines, name, notes)
    down, *water = (values[usable] for _, values, *_ in read)
    used = " and ".join(column.name for column, *_ in read[1:])
    notes.append(f"{name}: sound speed from {used}, against {table.x.name}, in {counted(len(down), 'row')}.")
    if len(water) == 1 and not is_pressure:
        return down, water[0]
    try:
        import gsw
    except ImportError as error:
        raise missing_extra(f"Reading {name}", "propagation") from error
    pressures = down if is_pressure else gsw.p_from_z(-down, _LATITUDE)
    if len(water) == 2:
        salt = gsw.SR_from_SP(water[1])
        is_potential = table.y.words & {"potential", "conservative", "theta", "thetao"}
        heat = gsw.CT_from_pt(salt, water[0]) if is_potential else gsw.CT_from_t(salt, water[0], pressures)
        water = [gsw.sound_speed(salt, heat, pressures)]
    return np.abs(gsw.z_from_p(pressures, _LATITUDE)), water[0]


def _usable(read: list[tuple[Column, Floats, int, int, str]], lines: list[int], name: str, notes: list[str]) -> Bools:
    """Return which rows have values that a sea could have. Refuse a table in which the others are no mere glitches."""
    down = read[0][1]
    is_cast = len(down) >= _CAST_ROWS
    blank = (down < _BIN * is_cast) & (down > -10) & (down != 0)
    for column, *_ in read:
        blank |= np.isin(column.numbers, _FILLS) | (np.abs(column.numbers) > 1e20) | [*map(is_missing, column.cells)]
    senseless = np.zeros(len(down), dtype=bool)
    for column, values, least, most, unit in read:
        faulty = ~((values >= least) & (values <= most) | blank)
        senseless |= faulty
        if not is_cast or senseless.mean() > _MOST_SENSELESS:
            advice = "Correct it, or put its unit in the heading."
            column.check(faulty, f"is no number from {least} to {most} {unit}, as in any sea. {advice}")
    if blank.any():
        notes.append(f"{name}: left out {counted(int(blank.sum()), 'row')} with no value, or at the surface.")
    if senseless.any():
        count, first = counted(int(senseless.sum()), "row"), lines[senseless.argmax()]
        notes.append(warning(f"{name}: left out {count} with values that no sea has. The first is row {first}."))
    usable: Bools = ~(blank | senseless)
    if len(np.unique(down[usable] // _BIN)) < 2:
        raise InputError(f"{name} has values at fewer than two depths. Give two or more.")
    return usable


def _binned(depths: Floats, speeds: Floats, name: str, notes: list[str]) -> Floats:
    """Return the median depth and speed of each bin that has samples."""
    rows = np.column_stack([depths, speeds])[np.lexsort((speeds, depths))]
    apart = np.diff(rows, axis=0)
    clashes = (apart[:, 0] == 0) & (apart[:, 1] > _SPIKE)
    if clashes.any():
        depth = rows[clashes.argmax(), 0]
        notes.append(warning(f"{name} has unlike speeds at {depth:.4g} m, whose median is used. Is it several casts?"))
    bins = np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // _BIN)) + 1)
    return np.array([np.median(samples, axis=0) for samples in bins])


def _without_spikes(profile: Floats, name: str, notes: list[str]) -> Floats:
    depths, speeds = profile.T
    around = np.lib.stride_tricks.sliding_window_view(np.pad(speeds, 2, mode="reflect"), 5)
    gaps = np.diff(depths)
    allowed = _SPIKE + np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    allowed[[0, -1]] *= 3  # At an end, a steep slope looks like a spike.
    spikes = (np.abs(speeds - np.median(around, axis=1)) > allowed) & (len(depths) > 4)
    if spikes.any():
        count = counted(int(spikes.sum()), "spike")
        notes.append(warning(f"{name}: left out {count} in the speed. The first is at {depths[spikes][0]:.4g} m."))
    return np.asarray(profile[~spikes])
