"""The files that the arguments of `load_scenario` name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs

from msnkit.basics.foreign import geometries_in, is_pandas
from msnkit.errors import InputError, unknown
from msnkit.files import areas
from msnkit.files.features import (
    BOTTOM_KEYS,
    POINT_FILES,
    ZONE_FILES,
    File,
    InputFile,
    as_input_file,
    with_options,
)
from msnkit.files.settings.table import SETTINGS


def files_named(given: Mapping[str, Any], file_options: Mapping[str, Any]) -> tuple[dict[str, list[InputFile]], bool]:
    """Return the files of points and zones by argument, with their options; and whether the targets are the terrain."""
    files = {}
    for name in POINT_FILES + ZONE_FILES:
        named = given.get(name)
        if named is None:
            continue
        if listed := [as_input_file(file, name) for file in (named if _is_several(name, named) else [named])]:
            files[name] = listed
    known = {name: setting for name, setting in SETTINGS.items() if setting.group == "scenario"}
    for key, value in file_options.items():
        owner = known[key].of_file if key in known else None
        if owner is None:
            raise unknown("argument of load_scenario:", key, known)
        if value is None:
            continue
        if owner not in files:
            raise InputError(f"`{key}` needs `{owner}`.")
        option = key.removeprefix(f"{owner}_")
        files[owner] = [with_options(file, owner, {option: value}) for file in files[owner]]
    gridded = "targets" in files and "terrain" in files and _is_same(files["targets"][0], files["terrain"][0])
    if gridded:
        _share_options(files)
    return files, gridded


def _is_several(name: str, named: Any) -> bool:
    """Return whether an argument lists several inputs. A table or a mapping is iterable too, but is one input."""
    single = isinstance(named, str | Mapping) or is_pandas(named, "DataFrame") or is_pandas(named, "Series")
    return SETTINGS[name].repeated and isinstance(named, Iterable) and not single


def _is_same(first: InputFile, second: InputFile) -> bool:
    return first.data is second.data and (first.data is not None or first.path.absolute() == second.path.absolute())


def _share_options(files: dict[str, list[InputFile]]) -> None:
    """Have an option of the targets or of the terrain serve both, since they are one grid."""
    [targets], [terrain] = files["targets"], files["terrain"]
    columns = terrain.columns
    if not columns and targets.columns.keys() & set(BOTTOM_KEYS):
        columns = targets.columns
    files["targets"] = [attrs.evolve(targets, crs=targets.crs or terrain.crs, columns=targets.columns or columns)]
    files["terrain"] = [attrs.evolve(terrain, crs=terrain.crs or targets.crs, columns=columns)]


def box_or_file(within: File | Sequence[float]) -> str | InputFile:
    """Return a box as its text, or else what holds the polygons."""
    given: Any = within
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        if not is_pandas(given, "DataFrame") and geometries_in(given) is None:
            return ",".join(map(str, given))
    elif isinstance(given, str) and areas.box_numbers(given) is not None:
        return given
    return as_input_file(given, "within")
