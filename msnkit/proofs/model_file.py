"""Write SCIP's model to a file, whole or not at all."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from msnkit.basics.atomic import check_writable, replacing
from msnkit.errors import InputError, cause

#: What SCIP writes that can hold the model, and the last line of each. SCIP does not report a short write,
#: so that line is the only sign that a file is whole.
_LAST_LINES = {
    ".lp": rb"End\r?\n",
    ".cip": rb"END\r?\n",
    ".gms": rb"Solve .*;\r?\n",
    ".pip": rb"End\r?\n",
    ".mps": rb"ENDATA\s*",
}
MODEL_FORMATS = tuple(_LAST_LINES)


class ModelNotWritten(InputError):
    """The name was sound, but writing failed. Nothing had been searched yet."""


def write_model(model: Any, path: Path, inputs: Iterable[Path]) -> None:
    last_line = _LAST_LINES.get(path.suffix.lower())
    if last_line is None:
        raise InputError(f"Cannot write a model to {path}. Use one of: {', '.join(MODEL_FORMATS)}.")
    check_writable(path, inputs)
    try:
        with replacing(path) as draft:
            model.writeProblem(str(draft), verbose=False)
            if not re.search(rb"\n" + last_line + rb"\Z", draft.read_bytes()):
                raise OSError("only a part of the model was written. Free some disk space, or choose another folder")
    except InputError as error:
        raise ModelNotWritten(str(error)) from error
    except Exception as error:  # PySCIPOpt raises most of SCIP's errors as a plain Exception.
        raise ModelNotWritten(f"Cannot write {path}: {cause(error)}.") from error
