"""Whether the files that a stored result names are those that it was solved with.

A result may come from anyone, and name any file. Its page is then passed on, so it may show only what the result
itself bears out.
"""

import os
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from msnkit.basics.arrays import Floats
from msnkit.detection.scorer import Scorer
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.features import ZONE_FILES
from msnkit.files.paths import note_opened
from msnkit.files.settings import calls
from msnkit.files.settings.table import SETTINGS, Settings, Takes
from msnkit.files.settings.values import input_paths
from msnkit.files.stored import Stored
from msnkit.questions.choices import scorer_for
from msnkit.results import particulars
from msnkit.results.area import size_of
from msnkit.results.listed_area import is_sketched
from msnkit.results.parts import Sensor, deployed_in
from msnkit.scenario import Layout, Scenario

#: Scores that agree this well are the same to every decimal that a report gives of a probability.
_SAME_SCORE = 1e-4
#: An area's value is measured to about 1%, and at other points if its plane is centred a little differently.
_SAME_MEASURE = 0.02
#: Positions and lengths agree to this share of their size, which allows for another version of PROJ.
_SAME_PLACE = 1e-9


class Mismatch(InputError):
    """An input is not shown to be the result's own. The message quotes nothing from that input."""


def check_before_opening(stored: Stored, settings: Settings) -> None:
    """Refuse to follow a result's own settings to a device, or to a file that the result cannot bear out.

    Older results hold no record of some inputs. Those are followed only to the result's own folder.
    """
    unrecorded = {"model", "objective"}
    if stored.deployed is None:
        unrecorded |= {"sources", "receivers", "sensors"}
    if stored.limits is None:
        unrecorded |= {"sites", *ZONE_FILES}
    if "ranges" not in stored.particulars:
        unrecorded.add("ranges")
    for name, value in settings.items():
        if SETTINGS[name].takes is Takes.CRS:
            systems.check_names_no_file(stored.path, value)
        if SETTINGS[name].group not in ("scenario", "score"):
            continue
        for path in filter(os.path.exists, input_paths({name: value})):
            if not path.is_file():
                raise Mismatch(f"{path}, which {stored.path.name} names, is not a plain file.")
            is_beside = path.resolve().parent == stored.path.resolve().parent
            if name in unrecorded and not is_beside and not _has_digest(stored, name, path):
                raise Mismatch(
                    f"Nothing in {stored.path.name} shows that it was solved with {path}. "
                    f"If it was, name that with `{name}`, or put it beside the result."
                )


def _has_digest(stored: Stored, setting: str, path: Path) -> bool:
    if SETTINGS[setting].group != "score" or not stored.table_digests:
        return False
    note_opened(path)
    return particulars.digest_of(path) in stored.table_digests


def matching_scorer(stored: Stored, scenario: Scenario, settings: Settings) -> Scorer:
    """Return a scorer for the scenario, provided that it has the stored points and gives the stored figures."""

    def mismatch(what: str) -> Mismatch:
        return Mismatch(f"Its inputs do not give the {what} that {stored.path.name} holds.")

    targets = scenario.frame.to_user(scenario.targets)
    if scenario.frame.geographic != stored.geographic or not _same(targets, stored.targets):
        raise mismatch("targets")
    if not _same(scenario.weights, stored.weights):
        raise mismatch("weights")
    if stored.deployed is not None and not _same_sensors(deployed_in(scenario), stored.deployed):
        raise mismatch("deployed sensors")
    found = particulars.arguments_in({"targets": targets, **particulars.described(scenario)})
    for name in (found.keys() - {"ranges"}) | stored.particulars.keys():
        if not _same(found.get(name), stored.particulars.get(name)):
            raise mismatch(name.replace("_", " "))
    area, ground = stored.area, scenario.ground
    if scenario.is_continuous != bool(area and area.is_question):
        raise mismatch("area")
    if (
        area
        and ground
        and not (is_sketched(scenario) or np.isclose(size_of(ground), area.size, rtol=_SAME_SCORE, atol=0))
    ):
        raise mismatch("area")
    strategies = calls.arguments_from({key: settings[key] for key in ("model", "objective")}, scenario, "score")
    scenario = attrs.evolve(scenario, target_ids=stored.target_ids)
    scorer = scorer_for(scenario, strategies["model"], strategies["objective"])
    if scorer.scenario.sensor_depth != stored.sensor_depth:
        raise mismatch("sensors' depth")
    added, _ = added_layout(stored, scorer.scenario)
    with_added = scorer.with_room_for(len(added))
    hazard = with_added.hazard_with(added)
    if not np.allclose(with_added.probabilities(hazard), stored.probabilities, rtol=0, atol=_SAME_SCORE):
        raise mismatch("probabilities")
    tolerance = _SAME_MEASURE if scenario.is_continuous else _SAME_SCORE
    if not np.isclose(with_added.value_of(added, hazard), stored.fields["value"], rtol=tolerance, atol=0):
        raise mismatch("value")
    return scorer


def added_layout(stored: Stored, scenario: Scenario) -> tuple[Layout, Floats]:
    """Return the new sensors in order of kind, as a run lists them, and their positions (n, 2) as they were printed."""
    kinds = np.array([scenario.kind(sensor.type or sensor.role) for sensor in stored.added], dtype=np.intp)
    order = np.argsort(kinds, kind="stable")
    printed = np.reshape([sensor.position for sensor in stored.added], (-1, 2))[order]
    return Layout(scenario.frame.to_plane(printed), kinds[order]), printed


def _same(found: Any, wanted: Any) -> bool:
    """Return whether two arrays agree, or two lists or dicts of them."""
    if found is None or wanted is None:
        return False
    if isinstance(found, dict):
        return found.keys() == wanted.keys() and all(_same(found[key], wanted[key]) for key in found)
    if isinstance(found, list):
        return len(found) == len(wanted) and all(map(_same, found, wanted))
    return np.shape(found) == np.shape(wanted) and np.allclose(found, wanted, _SAME_PLACE, _SAME_PLACE)


def _same_sensors(*lists: tuple[Sensor, ...]) -> bool:
    """Return whether two lists agree in any order. Ids must agree too, since the stored figures name some."""
    ordered = [sorted(sensors, key=lambda one: (one.id, one.role, one.position)) for sensors in lists]
    first, second = ([(one.id, one.role, one.type) for one in sensors] for sensors in ordered)
    return first == second and _same(*(np.array([one.position for one in sensors]) for sensors in ordered))
