"""Every setting, once: the flags, the keys of a settings file and a result's `settings` all come from here."""

import enum
from typing import Any, TypeAlias

import attrs

from msnkit.files.features import POINT_FILES, ZONE_FILES, options_of

Settings: TypeAlias = dict[str, Any]


class Takes(enum.Enum):
    """What a setting's value is. Each is spelled as the command line's help shows it."""

    FILE = "FILE"
    LENGTH = "LENGTH"
    #: Metres, unless it has a unit, whatever the unit of the plane.
    DEPTH = "DEPTH"
    #: Seconds, unless it has a unit.
    DURATION = "DURATION"
    #: A strategy's name, with any parameters.
    SPEC = "SPEC"
    WHOLE_NUMBER = "N"
    NUMBER = "NUMBER"
    #: Several, with commas between them.
    NUMBERS = "NUMBERS"
    #: One or several, each with any unit.
    QUANTITIES = "VALUE"
    SWITCH = "SWITCH"
    #: Four numbers, or a file of polygons.
    BOX = "BOX"
    CRS = "CRS"
    COLUMNS = "ROLES"
    CONDITION = "CONDITION"
    COUNTS = "TYPE=N"
    NAME = "NAME"


@attrs.frozen
class Setting:
    name: str
    takes: Takes
    #: It names other settings in backticks, as messages do.
    help: str
    repeated: bool = False
    #: For an option of one file, such as `targets_layer`: the setting that names the file.
    of_file: str | None = None
    #: "scenario", "score", "solve", "propagate" or "output".
    group: str = ""


_FILE_OPTIONS = {
    "columns": (Takes.COLUMNS, "Columns of `{}`, as in lat=NAME,lon=NAME,id=NAME."),
    "crs": (Takes.CRS, "Coordinate system of `{}` alone."),
    "layer": (Takes.NAME, "Sheet, layer or variable of `{}`."),
    "where": (Takes.CONDITION, "Keep the rows of `{}` that meet a condition, such as depth>=20."),
}


def _group(group: str, *rows: Setting) -> dict[str, Setting]:
    """Return the rows, and the options of each file among them."""
    settings = list(rows)
    for row in rows:
        if row.name in POINT_FILES + ZONE_FILES:
            for option in options_of(row.name):
                takes, text = _FILE_OPTIONS[option]
                name, repeated = f"{row.name}_{option}", takes is Takes.CONDITION
                settings.append(Setting(name, takes, text.format(row.name), repeated, of_file=row.name))
    return {setting.name: attrs.evolve(setting, group=group) for setting in settings}


SETTINGS = {
    **_group(
        "scenario",
        Setting("targets", Takes.FILE, "Points, lines or polygons to watch, or an elevation grid for its sea cells."),
        Setting("tracks", Takes.FILE, "In place of `targets`: lines, or a log of fixes, such as a day of AIS."),
        Setting("ping_interval", Takes.DURATION, "Ping each timed track this often, such as 30s, 5min or 1h."),
        Setting("max_gap", Takes.DURATION, "Make no ping between fixes farther apart than this. Default 2h."),
        Setting("receivers", Takes.FILE, "Receivers already in the water."),
        Setting("sources", Takes.FILE, "Sources already in the water."),
        Setting(
            "rho0",
            Takes.LENGTH,
            "Range of the day: a source and a receiver in one place detect half the time at this range.",
        ),
        Setting("sensors", Takes.FILE, "With `ranges`: buoys already in the water, with a type column."),
        Setting(
            "ranges", Takes.FILE, "In place of `rho0`: source_type, receiver_type and rho0 for each compatible pair."
        ),
        Setting("keep_out", Takes.FILE, "Polygons where no new sensor may go.", repeated=True),
        Setting("allowed", Takes.FILE, "Polygons that new sensors must stay in.", repeated=True),
        Setting("standoff", Takes.LENGTH, "Least distance from a new sensor to any target."),
        Setting("sites", Takes.FILE, "The only points where new sensors may go, at most one of each role on a site."),
        Setting("separation", Takes.LENGTH, "Least distance from a new sensor to any other of its role."),
        Setting("terrain", Takes.FILE, "An elevation grid or land polygons. Land blocks sound."),
        Setting(
            "depths",
            Takes.SWITCH,
            "Whether grids hold depths, with land at 0, or elevations. By default it is inferred.",
        ),
        Setting("min_depth", Takes.DEPTH, "New sensors go only where the grid is at least this deep, such as 20m."),
        Setting("max_depth", Takes.DEPTH, "New sensors go only where the grid is at most this deep."),
        Setting(
            "direct_blast",
            Takes.LENGTH,
            "An echo is lost under the ping unless its path is longer than the direct one by twice this.",
        ),
        Setting(
            "headings",
            Takes.WHOLE_NUMBER,
            "For a model that uses aspect: each target counts at the worst of N headings, evenly spaced from north.",
        ),
        Setting(
            "drift", Takes.LENGTH, "Every sensor may be this far from its position; each target counts at its worst."
        ),
        Setting("lose", Takes.WHOLE_NUMBER, "With 1, each target counts without the sensor that it would miss most."),
        Setting("range_factors", Takes.NUMBERS, "Equally likely factors on the range of the day, such as 0.7,1,1.3."),
        Setting(
            "spacing", Takes.LENGTH, "Watch lines, polygons or a grid as points this far apart; or a line's pings."
        ),
        Setting("within", Takes.BOX, "Keep the targets or pings in west,south,east,north, or in a polygon file."),
        Setting("crs", Takes.CRS, "Coordinate system of the files that do not state theirs, such as EPSG:32631."),
        Setting("date_order", Takes.NAME, "How to read a date such as 01/03/2025, where it matters: dmy, mdy or ymd."),
        Setting("skip_invalid", Takes.SWITCH, "Leave out, and count, rows with no usable position, time or heading."),
    ),
    **_group(
        "score",
        Setting(
            "model",
            Takes.SPEC,
            "Sensor model: fermi (default), definite, exponential, curve:file=FILE, sonar:loss=FILE, sonar:field=FILE.",
        ),
        Setting(
            "objective",
            Takes.SPEC,
            "The mean (default), total or min of the targets' weighted probabilities of detection; or covered:p=0.95, "
            "the share of targets that reach p.",
        ),
    ),
    **_group(
        "solve",
        Setting(
            "add_sources", Takes.WHOLE_NUMBER, "Sources to place. The default is one, if nothing else is asked for."
        ),
        Setting("add_receivers", Takes.WHOLE_NUMBER, "Receivers to place."),
        Setting("add", Takes.COUNTS, "With `ranges`: buoys of a type to place.", repeated=True),
        Setting(
            "require",
            Takes.NUMBER,
            "Find the fewest sources that reach this value of the objective; or, with costs, the cheapest mix.",
        ),
        Setting("budget", Takes.NUMBER, "Find the best mix of sources and receivers that this buys."),
        Setting("source_cost", Takes.NUMBER, "With `budget` or `require`: the cost of a source."),
        Setting("receiver_cost", Takes.NUMBER, "With `budget` or `require`: the cost of a receiver."),
        Setting("start", Takes.FILE, "A layout of the new sensors to start from. The result is never worse."),
        Setting(
            "method", Takes.SPEC, "auto (default), iterative, simultaneous, exact, pattern, nlp, inlp, or a plugin's."
        ),
        Setting(
            "gap", Takes.NUMBER, "Stop once the layout is proved to be within this share of the best. Default 0.001."
        ),
        Setting(
            "time_limit",
            Takes.NUMBER,
            "Stop after so many seconds. Without it, a run ends after a fixed amount of work, and is repeatable.",
        ),
        Setting("split", Takes.SPEC, "How the search divides a sector: square (default), quarters or halves."),
        Setting(
            "lower_bound",
            Takes.SPEC,
            "The positions tried in a sector: center and targets (default), corners, corners+center or local.",
            repeated=True,
        ),
        Setting(
            "stop", Takes.SPEC, "A further termination, such as edge:length=10m or sectors:limit=5000.", repeated=True
        ),
        Setting(
            "tuned", Takes.SWITCH, "`tuned=False` runs DiBS as published, with its bound and one sector at a time."
        ),
        Setting("rotate", Takes.SWITCH, "`rotate=False` keeps the plane's axes as they are for the search."),
        Setting("seed", Takes.WHOLE_NUMBER, "Seed of the heuristics' random starts. Default 0."),
    ),
    **_group(
        "propagate",
        Setting("profile", Takes.FILE, "A cast: depth or pressure, with sound speed or with temperature and salinity."),
        Setting("profile_columns", Takes.COLUMNS, "As in depth=NAME,speed=NAME; or pressure, temperature, salinity."),
        Setting("frequency", Takes.QUANTITIES, "In hertz, such as 800 or 3.5kHz."),
        Setting("target_depth", Takes.DEPTH, "Such as 40m."),
        Setting("sensor_depths", Takes.QUANTITIES, "The depths to choose from, such as 15m,60m,120m."),
        Setting("max_range", Takes.LENGTH, "How far from a station a sensor can matter."),
        Setting(
            "bottom",
            Takes.QUANTITIES,
            "clay, silt, sand (default), gravel, moraine; or m/s, g/cm3 and dB a wavelength: 1650,1.9,0.8.",
        ),
        Setting("bearings", Takes.WHOLE_NUMBER, "Radials from each station. Default 24."),
        Setting("propagation", Takes.NAME, "The model, as a spec: ram (default), or a plugin's."),
    ),
    **_group(
        "output",
        Setting(
            "out",
            Takes.FILE,
            "Write a report (.html), the sensors (.csv, .gpx), features (.geojson, .kml) or the result (.json).",
            repeated=True,
        ),
        Setting("plot", Takes.FILE, "Draw a map: .png, .svg or .pdf.", repeated=True),
        Setting("write_model", Takes.FILE, 'With `method="inlp"`: write its model as .lp, .mps, .cip, .gms or .pip.'),
    ),
}


def in_group(settings: Settings, *groups: str) -> Settings:
    return {key: value for key, value in settings.items() if SETTINGS[key].group in groups}
