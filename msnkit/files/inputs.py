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


def files_named(given: Mapping[str, Any], file_options: Mapping[str, Any]) -> dict[str, list[InputFile]]:
    """Return the files of points and zones, by argument, each with its options."""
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
    return files


def _is_several(name: str, named: Any) -> bool:
    """Return whether an argument lists several inputs. A table or a mapping is iterable too, but is one input."""
    single = isinstance(named, str | Mapping) or is_pandas(named, "DataFrame") or is_pandas(named, "Series")
    return SETTINGS[name].repeated and isinstance(named, Iterable) and not single


def with_one_grid(files: dict[str, list[InputFile]]) -> tuple[dict[str, list[InputFile]], bool]:
    """Return the files, and whether one is both targets and terrain. If so, an option of either serves both."""
    if "targets" not in files or "terrain" not in files:
        return files, False
    [targets], [terrain] = files["targets"], files["terrain"]
    if targets.data is not terrain.data or (
        targets.data is None and targets.path.absolute() != terrain.path.absolute()
    ):
        return files, False
    shared: dict[str, Any] = {"crs": targets.crs or terrain.crs}
    if targets.columns.keys() & set(BOTTOM_KEYS) or terrain.columns:
        shared["columns"] = terrain.columns or targets.columns

    def completed(file: InputFile) -> list[InputFile]:
        return [attrs.evolve(file, **{key: getattr(file, key) or value for key, value in shared.items()})]

    return files | {"targets": completed(targets), "terrain": completed(terrain)}, True


def all_of(files: Mapping[str, list[InputFile]], *others: str | InputFile | None) -> list[InputFile]:
    inputs = [*(file for listed in files.values() for file in listed), *others]
    return [file for file in inputs if isinstance(file, InputFile)]


def box_or_file(within: File | Sequence[float]) -> str | InputFile:
    """Return a box as its text, or else what holds the polygons."""
    given: Any = within
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        if not is_pandas(given, "DataFrame") and geometries_in(given) is None:
            return ",".join(map(str, given))
    elif isinstance(given, str) and areas.box_numbers(given) is not None:
        return given
    return as_input_file(given, "within")
