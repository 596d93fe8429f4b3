"""`msnkit.verify`: hand a result to the checker, with whatever that cannot get for itself."""

import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from msnkit.basics import validation
from msnkit.checker.question import lacking
from msnkit.checker.verdict import Checker, Verification
from msnkit.detection.places import field_of
from msnkit.errors import InputError, MsnkitError, cause
from msnkit.files.coordinates.projection import middle_of
from msnkit.files.formats.result_json import check_format
from msnkit.files.paths import expanded
from msnkit.files.stored import read_document, read_result
from msnkit.questions.choices import chosen
from msnkit.questions.matching import check_before_opening
from msnkit.questions.reopen import reopen
from msnkit.results import witness
from msnkit.results.records import Evaluation, to_check
from msnkit.strategies import guards, registry, specs
from msnkit.strategies.interfaces import LossModel

#: The seconds past the time limit that the checker has to wind up.
_GRACE = 5.0
_FAMILIES: dict[str, registry.Family[Any]] = {"model": registry.MODEL, "objective": registry.OBJECTIVE}


def verify(
    result: str | os.PathLike[str] | Evaluation | Mapping[str, Any],
    *,
    tolerance: float = 0.01,
    time_limit: float = 60.0,
    callback: Callable[[str], None] | None = None,
) -> Verification:
    """Check a result's value, layout and bound with code that shares nothing with the solver.

    >>> import msnkit
    >>> result = msnkit.solve(msnkit.Scenario(targets=[(0, 0), (5, 0)], receivers=[(1, 0)], rho0=1), model="definite")
    >>> found = msnkit.verify(result)
    >>> found.verdict, found.value, round(found.upper_bound, 6)
    ('confirmed', 0.5, 0.5)

    Args:
        result: a JSON file, what it holds, or a result itself.
        tolerance: the share by which the bound that the checker proves may exceed the claimed one.
        time_limit: in seconds. What is not confirmed by then is `partly` so.
        callback: called often, with a few words on what is being checked.
    """
    tolerance = validation.number("`tolerance`", tolerance)
    time_limit = validation.number("`time_limit`", time_limit, positive=True)
    if not isinstance(result, Evaluation | Mapping | str | os.PathLike):
        raise InputError(f"Cannot verify a {type(result).__name__}. Give a result of solve or evaluate, or its JSON.")
    path = None if isinstance(result, Evaluation | Mapping) else expanded(result)
    remarks: list[str] = []
    try:
        if isinstance(result, Evaluation):
            document = to_check(result)
            plugins = {key: one for key in _FAMILIES if not registry.is_built_in(one := getattr(result, key))}
        else:
            document = dict(result) if isinstance(result, Mapping) else read_document(expanded(result))
            document = _completed(document, path, remarks)
            plugins = _plugins(document["settings"], path)
        remarks += [f"{registry.blame(one)} was called, and so is taken on trust." for one in plugins.values()]
        guarded = {key: _Guarded(one) for key, one in plugins.items()}
        checker = Checker(document, tolerance, time_limit, callback or (lambda _: None))
        found = _within(time_limit + _GRACE, checker, guarded)
    except (MsnkitError, MemoryError):
        raise
    except Exception as error:  # A hostile document can upset any of NumPy, Shapely and PROJ, each in its own way.
        fault = f"it lacks or misuses {error}" if isinstance(error, KeyError) else cause(error)
        raise InputError(f"{path or 'This'} is not laid out as a result: {fault}. Write it again.") from error
    found.reasons += remarks
    return found


def _within(seconds: float, checker: Checker, plugins: dict[str, Any]) -> Verification:
    """Return what the checker finds. It keeps its own time, but hostile polygons can hold up one call of Shapely."""
    outcome: Future[Verification] = Future()

    def work() -> None:
        try:
            outcome.set_result(checker.check(**plugins))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return outcome.result(min(seconds, threading.TIMEOUT_MAX))
    except TimeoutError:
        return Verification("partly", reasons=["The time ran out in one long step. Give a longer `time_limit`."])
    finally:
        checker.deadline = 0.0  # After Ctrl-C, this ends the thread too.


def _completed(document: dict[str, Any], path: Path | None, remarks: list[str]) -> dict[str, Any]:
    """Return a document with what it lacks, if its files can be found and are those that it was solved with."""
    check_format(path or Path("This"), document)
    held = document.get("witness", {})
    if held.get("version", 0) > witness.VERSION:
        raise InputError(f"{path or 'This'} has a witness of version {held['version']}. Upgrade msnkit.")
    # The plane of lines and polygons depends on their outlines, which only a witness or their file gives.
    if path and (lacking(document) or (not held and "spacing" in document["settings"])):
        stored = reopen(path, {})
        now = witness.digests(stored.result.scenario, stored.result.model)
        changed = "digests" in held and not {*now} <= {*held["digests"]}
        if stored.can_score and not (stored.warnings or changed):
            remarks.append(
                f"What it lacks was taken, by msnkit's own readers, from {', '.join(map(str, stored.opened))}."
            )
            whole = to_check(stored.result)
            if "proofs" in held:
                whole["witness"]["proofs"] = held["proofs"]
            return whole | document | {"witness": whole["witness"]}
        remarks.append("The files that it names are missing, or have changed. Put them beside it to check the rest.")
    if not held and "lon" in document["targets"][0]:
        tracks = document.get("target_pings") or [[(one["lon"], one["lat"]) for one in document["targets"]]]
        return document | {"witness": {"centre": middle_of(np.vstack(tracks)), "centre_is_guessed": True}}
    return document


def _plugins(settings: dict[str, Any], path: Path | None) -> dict[str, Any]:
    """Return the model and the objective, of those that are a third party's and are installed."""
    found = {}
    for key, family in _FAMILIES.items():
        entries = registry.installed().named(family, specs.name_in(settings[key]))
        if len(entries) == 1 and entries[0].package != "msnkit":
            if path:
                stored = read_result(path)
                check_before_opening(stored, {key: stored.settings[key]})
            found[key] = chosen(family, stored.settings[key] if path else settings[key])
    return found


class _Guarded:
    """A third party's strategy, whose failures are put down to it and not to the result."""

    def __init__(self, strategy: Any) -> None:
        self._strategy = strategy

    @property
    def field_held(self) -> Any:
        field = field_of(self._strategy)
        return field and attrs.asdict(field, recurse=False)

    @property
    def is_sonar_equation(self) -> bool:
        """Whether it is a `LossModel` with that class's own `detection`, and no gain."""
        return type(self._strategy).detection is LossModel.detection and self._always("gain", 0)

    @property
    def is_quiet(self) -> bool:
        """Whether it has no reverberation."""
        return self._always("excess_over_reverberation", None)

    def _always(self, method: str, result: Any) -> bool:
        """What a method returns without a pair to look at, it returns for every pair."""
        try:
            return bool(getattr(self._strategy, method)(None) == result)
        except Exception:
            return False

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._strategy, name)
        if name == "in_unit":
            return lambda *unit: _Guarded(guards.calling(self._strategy)(member)(*unit))
        return guards.calling(self._strategy)(member) if callable(member) else member
