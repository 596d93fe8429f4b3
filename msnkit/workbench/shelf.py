"""The files that the workbench may read. The page and a plan know each by a label, and never by its path."""

import itertools
import json
import re
from pathlib import Path
from typing import Any

from msnkit.errors import InputError
from msnkit.files.coordinates.systems import PLANAR
from msnkit.files.paths import expanded
from msnkit.files.settings.table import SETTINGS, Settings, Takes
from msnkit.files.settings.values import STRATEGIES, input_paths, with_paths
from msnkit.strategies import registry, specs

#: The endings of files that a reader looks for beside a Shapefile or a grid.
COMPANION = re.compile(r"(?i)(\.\w+)?\.(dbf|shx|prj|cpg|tfw|tifw|tiffw|wld|tab|msk|aux\.xml)")
#: In characters, which may take four of a name's 255 bytes each.
_LONGEST_STEM, _LONGEST_ENDING = 36, 20
#: A code or a name. A PROJ string or WKT could name a file.
_PLAIN_CRS = re.compile(r"[\w :()-]+")


class Shelf:
    """Holds the files given at the start, uploads and drawings. No label is ever used twice."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._paths: dict[str, Path] = {}
        #: The name that each came under.
        self.names: dict[str, str] = {}
        #: The GeoJSON features of each drawing.
        self.drawings: dict[str, list[dict[str, Any]]] = {}

    def add(self, name: str, path: Path | None = None) -> str:
        """Return a new label, which is safe in any folder and in a spec. Without a path, the file is to be written."""
        stem, dot, ending = re.sub(r"[^\w.-]", "_", re.split(r"[/\\]", name)[-1]).strip(".").partition(".")
        stem, ending = stem[:_LONGEST_STEM] or "file", dot + ending[-_LONGEST_ENDING:]
        if re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", stem):  # Windows has devices of these names.
            stem = f"_{stem}"
        taken = {label.casefold() for label in self._paths}
        options = itertools.chain([stem + ending], (f"{stem}-{number}{ending}" for number in itertools.count(2)))
        label = next(option for option in options if option.casefold() not in taken)
        self._paths[label], self.names[label] = path or self.folder / label, name
        return label

    def add_drawing(self, name: str, features: list[dict[str, Any]], geographic: bool) -> str:
        label, document = self.add(name), {"type": "FeatureCollection", "features": features}
        system = {} if geographic else {"crs": {"type": "name", "properties": {"name": PLANAR}}}
        self.path(label).write_text(json.dumps(document | system), "utf-8")
        self.drawings[label] = features
        return label

    def take_in(self, settings: Settings) -> Settings:
        """Return settings that came from the command line, with a label for each path."""
        labels = {path: self.add(path.name, path.absolute()) for path in dict.fromkeys(input_paths(settings))}
        return with_paths(settings, lambda name: labels[expanded(name)])

    def path(self, label: str) -> Path:
        if label not in self._paths:
            raise InputError(f"{label!r} is not one of the workbench's files. Drop the file on the page first.")
        return self._paths[label]

    def resolved(self, settings: Settings) -> Settings:
        return with_paths(settings, lambda label: str(self.path(label)))

    def with_companions(self, label: str) -> dict[str, Path]:
        """Return a file and those that go with it, under names that still go together."""
        path = self.path(label)
        found = {label: path}
        for other in sorted(path.parent.iterdir()) if path.is_file() else ():
            ending = other.name[len(path.stem) :]
            if other.name.lower().startswith(path.stem.lower()) and COMPANION.fullmatch(ending):
                found[Path(label).stem + ending] = other
        return found

    def fingerprint(self, settings: Settings) -> str:
        """Return text that changes with the settings, and with any file that they name."""
        files = [path for label in labels_in(settings) for path in self.with_companions(label).values()]
        stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in files if path.exists()]
        return json.dumps([settings, stamps], sort_keys=True)

    def without_folders(self, text: str) -> str:
        for label, path in list(self._paths.items()):
            text = text.replace(str(path), label)
        return text

    def check(self, settings: Settings) -> None:
        """Refuse settings from the page, or from an upload, that could have any file opened but those held here."""
        self.resolved(settings)
        for name, value in settings.items():
            setting = SETTINGS[name]
            if setting.group == "output":
                raise InputError("The workbench writes no files. Download the plan instead.")
            if setting.takes is Takes.CRS and not _PLAIN_CRS.fullmatch(value):
                raise InputError("Give a coordinate system by its code, such as EPSG:32631.")
            if setting.takes is Takes.SPEC:
                for spec in value if setting.repeated else [value]:
                    _check_parameters(name, spec)


def _check_parameters(setting: str, spec: str) -> None:
    """A third party's strategy may open a parameter that it has not marked as a path."""
    name, parameters = specs.parse(spec)
    entry = registry.installed().find(STRATEGIES[setting], name)
    for key, field in specs.fields(entry.cls).items():
        if key not in parameters or field.names_file(parameters[key]):
            continue
        is_known = entry.package == "msnkit" and field.mark != "path"
        has_folder = re.search(r"[/\\~]", parameters[key].removeprefix(specs.EMBEDDED))
        if not is_known and (has_folder or (field.mark != "path" and "Path" in str(field.annotation))):
            raise InputError(f"The parameter {key} of {name} may name a file, but not one of the workbench's.")


def labels_in(settings: Settings) -> list[str]:
    return list(dict.fromkeys(map(str, input_paths(settings))))
