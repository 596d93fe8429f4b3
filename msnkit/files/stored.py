"""A result's JSON, read back and checked."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.errors import InputError
from msnkit.files.formats.result_json import check_format, unwrapped, with_roles
from msnkit.files.paths import expanded
from msnkit.files.settings.settings_file import RESULT_SUFFIXES, settings_in
from msnkit.files.settings.table import Settings
from msnkit.files.text import parse_json, read_text
from msnkit.files.zones import ReadWhole
from msnkit.results import particulars
from msnkit.results.area import AreaFigures, Tally
from msnkit.results.parts import Mix, Moment, Sensor
from msnkit.results.records import BudgetResult, CheapestResult, Evaluation, RequirementResult, Result
from msnkit.results.sensitivity import Sensitivity

T = TypeVar("T")


class Stored:
    """What a result's JSON holds. Positions are in the user's coordinates."""

    def __init__(self, path: Path, document: dict[str, Any]) -> None:
        targets, settings = document["targets"], document["settings"]
        self.path = path
        self.geographic = "lon" in targets[0]
        #: The name of each axis, and the largest size of a coordinate on it.
        self._axes = {"lon": 360.0, "lat": 90.0} if self.geographic else {"x": math.inf, "y": math.inf}
        #: The class of the result, and those of its fields that need no scenario.
        self.kind, self.fields = _figures(document)
        self.fields["settings"] = settings | {key: str(settings[key]) for key in ("model", "objective")}
        self.target_ids = tuple(str(target["id"]) for target in targets)
        self.targets = np.array([self._position(target) for target in targets])
        self.weights = np.array([_number(target.get("weight", 1)) for target in targets])
        self.probabilities = np.array([_number(target["probability"], most=1) for target in targets])
        #: Tracks, headings and ranges, as `results.particulars` gives them.
        self.particulars = particulars.arguments_in(document)
        #: The level and the perfect value of an objective that is not built in.
        self.scale: tuple[float, float] | None = None
        if "level" in document:
            self.scale = _number(document["level"], most=1), _number(document["perfect_value"])
        self.added = self._sensors(document, "added")
        #: None in an evaluation that does not list them.
        self.deployed = self._sensors(document, "deployed") if "deployed_sources" in document else None
        #: Checked, and with paths that hold from here.
        self.settings = settings_in(path, settings)
        if "witness" not in document:
            self.settings |= {key: ReadWhole(self.settings[key]) for key in settings.keys() & {"targets", "terrain"}}
        self.notes = tuple(map(str, document.get("notes", ())))
        self.sensitivity = _optional(document, "sensitivity", _sensitivity)
        self.sensor_depth = _optional(document, "sensor_depth", _number)
        #: As `particulars.fingerprints` gives them. None if the result has none.
        self.limits = _optional(document, "limits", _limits)
        #: The SHA-256 of each file that the model or the objective read. Older results have none.
        self.table_digests = tuple(map(str, document.get("table_digests", ())))
        self.area = _optional(document, "area", _area)
        witness = document.get("witness", {}) if self.area else {}
        #: The plane's unit of length in metres, if it is known.
        self.metres: float | None = witness.get("metres") and _number(witness["metres"])
        #: An area's shapes, by the row of a target like each. Empty if the result holds none.
        self.shapes: dict[int, BaseGeometry] = {}
        if self.area and self.area.is_question:
            for shape in witness.get("ground", ()):
                self.shapes[int(_number(shape["row"], most=len(targets) - 1))] = self._shape(shape)

    def _point(self, numbers: Any) -> tuple[float, float]:
        first, second = (_number(one, -most, most) for one, most in zip(numbers, self._axes.values(), strict=True))
        return first, second

    def _position(self, item: dict[str, Any]) -> tuple[float, float]:
        return self._point([item[axis] for axis in self._axes])

    def _sensors(self, document: dict[str, Any], status: str) -> tuple[Sensor, ...]:
        added = status == "added"
        return tuple(
            Sensor(id=str(one["id"]), position=self._position(one), role=one["role"], type=one.get("type"), added=added)
            for one in with_roles(document, status)
        )

    def _shape(self, given: dict[str, Any]) -> BaseGeometry:
        if "polygons" in given:
            polygons = ([[*map(self._point, ring)] for ring in rings] for rings in given["polygons"])
            return shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in polygons])
        if "lines" in given:
            return shapely.MultiLineString([[*map(self._point, line)] for line in given["lines"]])
        return shapely.MultiPoint([*map(self._point, given["points"])])


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    document: dict[str, Any] = parse_json(path, text) if text.lstrip().startswith("{") else {}
    if "format" not in document or "targets" not in document:
        raise InputError(f'{path} is not the JSON of a result of solve or evaluate. Write one with `out="FILE.json"`.')
    check_format(path, document)
    return document


def read_result(path: Path) -> Stored:
    document = read_document(path)
    try:
        return Stored(path, document)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} is not a whole result: it lacks {error}. Write it again.") from error
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not laid out as a result ({error}). Write it again.") from error


def settings_of(layout: object) -> Settings:
    """Return the settings of a layout that is a stored result, as a file or a dict. Any other layout has none."""
    if isinstance(layout, Mapping):
        path, document = Path("the result"), layout
    elif isinstance(layout, str | os.PathLike) and Path(layout).suffix.lower() in RESULT_SUFFIXES:
        path = expanded(layout)
        document = parse_json(path, read_text(path))
    else:
        return {}
    result = unwrapped(document) if isinstance(document, Mapping) else {}
    if not result.keys() >= {"format", "settings"}:
        return {}
    check_format(path, result)
    return settings_in(path, result["settings"])


def _number(value: Any, least: float = 0.0, most: float = math.inf) -> float:
    if type(value) not in (int, float) or not (least <= value <= most and math.isfinite(value)):
        raise ValueError(f"{value!r} is no number that may stand there")
    return float(value)


def _optional(document: dict[str, Any], key: str, read: Callable[[Any], T]) -> T | None:
    return read(document[key]) if key in document else None


def _area(given: dict[str, Any]) -> AreaFigures:
    fields: dict[str, Any] = {key: _number(given[key]) for key in ("size", "protected", "largest_unprotected")}
    fields |= {key: bool(given.get(key)) for key in ("is_question", "is_all")}
    for key in given.keys() & {"lines", "spots"}:
        fields[key] = Tally(size=_number(given[key]["size"]), protected=_number(given[key]["protected"]))
    if not (fields["size"] or fields.keys() & {"lines", "spots"}):
        raise ValueError("its area has no size")
    return AreaFigures(**fields, value=_number(given["value"], -math.inf), points=int(_number(given["points"])))


def _limits(given: dict[str, Any]) -> dict[str, list[float]]:
    return {name: [_number(number, -math.inf) for number in (size, x, y)] for name, (size, x, y) in given.items()}


def _sensitivity(given: dict[str, Any]) -> Sensitivity:
    """Return the stored sensitivity, without its warnings, which are among the notes."""
    figures: dict[str, Any] = {key: _number(given[key]) for key in ("short_range", "lose_one")}
    drift, scatter = (None if given.get(key) is None else _number(given[key]) for key in ("drift", "scatter"))
    return Sensitivity(**figures, drift=drift, scatter=scatter, lost_sensor=str(given["lost_sensor"]), warnings=())


def _figures(document: dict[str, Any]) -> tuple[type[Evaluation], dict[str, Any]]:
    fields: dict[str, Any] = {"value": _number(document["value"], -math.inf)}
    if "upper_bound" not in document:
        return Evaluation, fields
    seconds = _number(document["seconds"])
    fields |= {
        "upper_bound": _number(document["upper_bound"], fields["value"]),
        "status": "optimal" if document["status"] == "optimal" else "feasible",
        "stop_reason": str(document["stop_reason"]),
        "sectors": int(_number(document["sectors"])),
        "seconds": seconds,
        "start_value": _optional(document, "start", lambda start: _number(start["value"], -math.inf)),
        "history": _history(document.get("history", []), seconds),
    }
    if "mixes" in document:
        _number(document["settings"]["budget"])
        return BudgetResult, fields | {"mixes": tuple(map(_mix, document["mixes"]))}
    if "require" not in document:
        return Result, fields
    require = document["require"]
    fields |= {"required": _number(require["value"]), "necessary": int(_number(require["necessary"]))}
    if "cost" in require:
        return CheapestResult, fields | {key: _number(require[key]) for key in ("cost", "necessary_cost")}
    return RequirementResult, fields


def _mix(given: dict[str, Any]) -> Mix:
    counts = {key: int(_number(given[key])) for key in ("sources", "receivers")}
    figures: dict[str, Any] = {key: _number(given[key], -math.inf) for key in ("cost", "value", "upper_bound")}
    return Mix(**counts, **figures, tried=bool(given.get("tried", True)))


def _history(moments: list[dict[str, Any]], seconds: float) -> tuple[Moment, ...]:
    """Return the stored moments of the search, with the run's time shared out by effort."""
    total = max((_number(moment["effort"]) for moment in moments), default=0.0)
    return tuple(
        Moment(
            seconds * moment["effort"] / total if total else seconds,
            moment["effort"],
            _number(moment["value"], -math.inf),
            math.inf if moment["upper_bound"] is None else _number(moment["upper_bound"], -math.inf),
        )
        for moment in moments
    )
