"""A result's JSON, read back and checked."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from msnkit.basics.arrays import Floats
from msnkit.errors import InputError
from msnkit.files.formats.result_json import check_format, unwrapped, with_roles
from msnkit.files.paths import expanded
from msnkit.files.settings.settings_file import RESULT_SUFFIXES, settings_in
from msnkit.files.settings.table import Settings
from msnkit.files.text import parse_json, read_text
from msnkit.results import particulars
from msnkit.results.area import AreaFigures, Tally
from msnkit.results.parts import Mix, Moment, Sensor
from msnkit.results.records import BudgetResult, CheapestResult, Evaluation, RequirementResult, Result
from msnkit.results.sensitivity import Sensitivity


@attrs.frozen(kw_only=True, eq=False)
class Stored:
    path: Path
    geographic: bool
    target_ids: tuple[str, ...]
    #: In the user's coordinates.
    targets: Floats
    weights: Floats
    probabilities: Floats
    #: Tracks, headings and ranges, as `results.particulars` gives them.
    particulars: dict[str, Any]
    #: The level and the perfect value of an objective that is not built in.
    scale: tuple[float, float] | None
    added: tuple[Sensor, ...]
    #: None in an evaluation that does not list them.
    deployed: tuple[Sensor, ...] | None
    #: Checked, and with paths that hold from here.
    settings: Settings
    notes: tuple[str, ...]
    sensitivity: Sensitivity | None
    area: AreaFigures | None
    #: An area's shapes in the user's coordinates, by the row of a target like each. Empty if the result holds none.
    shapes: dict[int, BaseGeometry]
    sensor_depth: float | None
    #: The plane's unit of length in metres, if it is known.
    metres: float | None
    #: As `results.limits` gives them. None if the result has none.
    limits: dict[str, list[float]] | None
    #: The SHA-256 of each file that the model or the objective read. Older results have none.
    table_digests: tuple[str, ...]
    #: The class of the result, and those of its fields that need no scenario.
    kind: type[Evaluation]
    fields: dict[str, Any]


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
        return _stored(path, document)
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
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not (least <= value <= most and math.isfinite(value))
    ):
        raise ValueError(f"{value!r} is no number that may stand there")
    return float(value)


def _stored(path: Path, document: dict[str, Any]) -> Stored:
    targets = document["targets"]
    geographic = "lon" in targets[0]
    limits = {"lon": 360.0, "lat": 90.0} if geographic else {"x": math.inf, "y": math.inf}

    def point(numbers: Any) -> tuple[float, float]:
        first, second = (_number(one, -most, most) for one, most in zip(numbers, limits.values(), strict=True))
        return first, second

    def position(item: dict[str, Any]) -> tuple[float, float]:
        return point([item[axis] for axis in limits])

    def sensors(status: str) -> tuple[Sensor, ...]:
        added = status == "added"
        return tuple(
            Sensor(id=str(item["id"]), position=position(item), role=item["role"], type=item.get("type"), added=added)
            for item in with_roles(document, status)
        )

    kind, fields = _figures(document)
    fields["settings"] = document["settings"] | {key: str(document["settings"][key]) for key in ("model", "objective")}
    area = _area(document["area"]) if "area" in document else None
    witness = document.get("witness", {}) if area else {}
    ground = witness.get("ground", ()) if area and area.is_question else ()
    return Stored(
        path=path,
        geographic=geographic,
        target_ids=tuple(str(target["id"]) for target in targets),
        targets=np.array([position(target) for target in targets]),
        weights=np.array([_number(target.get("weight", 1)) for target in targets]),
        probabilities=np.array([_number(target["probability"], most=1) for target in targets]),
        particulars=particulars.arguments_in(document),
        scale=(_number(document["level"], most=1), _number(document["perfect_value"])) if "level" in document else None,
        added=sensors("added"),
        deployed=sensors("deployed") if "deployed_sources" in document else None,
        settings=settings_in(path, document["settings"]),
        notes=tuple(map(str, document.get("notes", ()))),
        sensitivity=_sensitivity(document["sensitivity"]) if "sensitivity" in document else None,
        area=area,
        shapes={int(_number(one["row"], most=len(targets) - 1)): _shape(one, point) for one in ground},
        sensor_depth=_number(document["sensor_depth"]) if "sensor_depth" in document else None,
        metres=witness.get("metres") and _number(witness["metres"]),
        limits=_limits(document["limits"]) if "limits" in document else None,
        table_digests=tuple(map(str, document.get("table_digests", ()))),
        kind=kind,
        fields=fields,
    )


def _area(given: dict[str, Any]) -> AreaFigures:
    fields: dict[str, Any] = {key: _number(given[key]) for key in ("size", "protected", "largest_unprotected")}
    fields |= {key: bool(given.get(key)) for key in ("is_question", "is_all")}
    for key in given.keys() & {"lines", "spots"}:
        fields[key] = Tally(size=_number(given[key]["size"]), protected=_number(given[key]["protected"]))
    if not (fields["size"] or fields.keys() & {"lines", "spots"}):
        raise ValueError("its area has no size")
    return AreaFigures(**fields, value=_number(given["value"], -math.inf), points=int(_number(given["points"])))


def _shape(given: dict[str, Any], point: Callable[[Any], tuple[float, float]]) -> BaseGeometry:
    if "polygons" in given:
        polygons = ([[*map(point, ring)] for ring in rings] for rings in given["polygons"])
        return shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in polygons])
    if "lines" in given:
        return shapely.MultiLineString([[*map(point, line)] for line in given["lines"]])
    return shapely.MultiPoint([*map(point, given["points"])])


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
        "start_value": _number(document["start"]["value"], -math.inf) if "start" in document else None,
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
