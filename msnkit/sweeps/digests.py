"""Inputs are identified by their contents, so that an edited one is never taken for the same."""

import functools
import hashlib
import json
import os
from typing import Any

from msnkit.errors import InputError, cause
from msnkit.files import limits
from msnkit.files.features import InputFile
from msnkit.files.formats import memory
from msnkit.files.paths import expanded
from msnkit.files.settings.table import Settings
from msnkit.files.settings.values import input_paths, with_paths

#: Hexadecimal digits of a digest of settings: at the most cases, a clash has a chance of 1 in 20,000.
_LENGTH = 10
#: Files that are read along with one of each suffix.
_COMPANIONS = {".shp": (".dbf", ".prj"), ".asc": (".prj",)}


class Digests:
    """Digests of settings. Each file and each piece of data is read only once."""

    def __init__(self) -> None:
        self._of_file = functools.cache(_digest_of_file)
        #: By id. The data is held too, so that no other can get that id.
        self._data: dict[int, tuple[Any, str]] = {}

    def of(self, settings: Settings, labels: object) -> str:
        for path in input_paths(settings):
            limits.check_exists(path)
        text = json.dumps([labels, with_paths(settings, self._of_file)], sort_keys=True, default=self._described)
        return hashlib.sha256(text.encode()).hexdigest()[:_LENGTH]

    def _described(self, file: InputFile) -> list[Any]:
        content = str(file.path) if file.data is None else self._of_data(file.data)
        return [file.columns, file.crs, file.layer, content, *file.where]

    def _of_data(self, data: Any) -> str:
        if id(data) not in self._data:
            self._data[id(data)] = data, hashlib.sha256(memory.as_text(data).encode()).hexdigest()
        return self._data[id(data)][1]


def _digest_of_file(name: str) -> str:
    path = str(expanded(name))
    stem, suffix = os.path.splitext(path)
    companions = [stem + other for other in _COMPANIONS.get(suffix.lower(), ())]
    digest = hashlib.sha256()
    for file in (path, *filter(os.path.isfile, companions)):
        try:
            with open(file, "rb") as opened:
                digest.update(hashlib.file_digest(opened, "sha256").digest())
        except OSError as error:
            raise InputError(f"Cannot read {file}: {cause(error)}.") from error
    return digest.hexdigest()
