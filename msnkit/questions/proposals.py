"""A layout that the user proposes, to score or to start from: a file, a table, geometry or an earlier result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from msnkit.basics import foreign, validation
from msnkit.basics.arrays import Floats
from msnkit.basics.frame import Frame
from msnkit.basics.prose import counted
from msnkit.errors import InputError
from msnkit.files.coordinates import systems
from msnkit.files.features import File, InputFile
from msnkit.files.formats.memory import is_data
from msnkit.files.layouts import GivenLayout, read_layout
from msnkit.geometry.plane import box_around, diagonal, grown
from msnkit.placing.place import extended
from msnkit.questions.choices import too_shallow
from msnkit.results.parts import Sensor
from msnkit.results.records import Result
from msnkit.run.printing import scored
from msnkit.run.question import Question
from msnkit.run.records import Printed
from msnkit.run.run import Run
from msnkit.scenario import RECEIVER, SOURCE, Layout, Scenario

#: A layout is meant for the targets if it is within so many ranges of the day of them, or their own width.
_NEAR = 20
#: As a share of the range of the day: far more than a change of coordinate system moves a site, and millimetres at sea.
_ON_A_SITE = 1e-6

StartLike: TypeAlias = File | GivenLayout | Result | Sequence[Sensor] | ArrayLike


def listed(proposal: Any, frame: Frame, argument: str) -> GivenLayout | None:
    """Return the sensors that a proposal lists, or None if it is bare numbers. Messages call it `argument`."""
    if isinstance(proposal, GivenLayout):
        return proposal
    if isinstance(proposal, Result):
        if proposal.scenario.frame.geographic != frame.geographic:
            raise InputError(f"`{argument}` is a result in another kind of coordinates than this scenario's.")
        return _of_sensors(proposal.sensors, Path(f"the result for `{argument}`"))
    if isinstance(proposal, list | tuple) and proposal and all(isinstance(one, Sensor) for one in proposal):
        return _of_sensors(proposal, Path(f"the sensors for `{argument}`"))
    if isinstance(proposal, str | os.PathLike) or is_data(proposal):
        system = foreign.system_of(proposal)
        if system is not None and system.is_projected and not frame.geographic:  # As `Scenario` takes it.
            proposal = InputFile(proposal, crs=systems.PLANAR)
        return read_layout(proposal, frame, argument)
    return None


def _of_sensors(sensors: Sequence[Sensor], path: Path) -> GivenLayout:
    new = [sensor for sensor in sensors if sensor.added]
    return GivenLayout(
        path=path,
        coordinates=np.reshape([sensor.position for sensor in new], (-1, 2)),
        roles=tuple(sensor.role for sensor in new),
        types=tuple(sensor.type for sensor in new if sensor.type is not None) or None,
        names=tuple(sensor.id for sensor in new),
        notes=(),
    )


def stated_kinds(given: GivenLayout, scenario: Scenario) -> list[int] | None:
    """Return each sensor's kind, or None if the layout does not say."""
    if scenario.ranges is not None:
        return None if given.types is None else [scenario.kind(name) for name in given.types]
    if given.roles is None:
        return None
    if "both" in given.roles:
        name = given.names[given.roles.index("both")]
        raise InputError(f"{given.path}: {name} has the role both. List it twice, as a source and as a receiver.")
    return [SOURCE if role == "source" else RECEIVER for role in given.roles]


def on_sites(coordinates: Floats, scenario: Scenario) -> Floats:
    """Return the user's coordinates (n, 2), with those that miss a site only by rounding put exactly on it."""
    if scenario.sites is None:
        return coordinates
    from scipy.spatial import KDTree

    apart, nearest = KDTree(scenario.sites).query(scenario.frame.to_plane(coordinates))
    close, moved = apart <= _ON_A_SITE * scenario.scale, coordinates.copy()
    moved[close] = scenario.frame.to_user(scenario.sites[nearest[close]])
    return moved


def are_degrees_of_the_field(numbers: Floats, scenario: Scenario) -> bool:
    """Return whether rows (n, 2), taken for longitude and latitude, are all near the targets."""
    if not (scenario.frame.geographic and len(numbers) and scenario.frame.holds(numbers).all()):
        return False
    box = box_around(scenario.points)
    box, points = grown(box, max(diagonal(box), _NEAR * scenario.scale)), scenario.frame.to_plane(numbers)
    return bool(((box[:2] <= points) & (points <= box[2:])).all())


@attrs.frozen(eq=False)
class Start:
    """A legal layout, with its sensors in order of kind, and scored exactly as the user wrote it."""

    layout: Layout
    printed: Printed
    #: The file or table that it was read from, if any.
    given: GivenLayout | None

    def fits(self, run: Run) -> bool:
        """Return whether a run places at least these sensors."""
        size = len(run.question.scenario.kind_names)
        have, want = (np.bincount(kinds, minlength=size) for kinds in (self.layout.kinds, run.question.kinds))
        return bool((have <= want).all())

    def seed(self, run: Run) -> None:
        """Offer it to a run that it fits, with guesses for any further sensors."""
        if len(self.layout) < len(run.question.kinds):
            run.offer(extended(run, self.layout))
        elif run.best.offer(self.layout.positions, self.printed.value):
            run.best.printed = self.printed

    def noted_in(self, result: Result) -> Result:
        """Return a result with this layout's value, its file and the notes from reading it."""
        scenario = result.scenario
        if self.given is not None:
            inputs = (*scenario.inputs, self.given.path.absolute()) if self.given.is_file else scenario.inputs
            scenario = attrs.evolve(scenario, notes=(*scenario.notes, *self.given.notes), inputs=inputs)
        return attrs.evolve(result, scenario=scenario, start_value=self.printed.value)


def start_for(question: Question, start: StartLike, asked: list[int] | None) -> Start:
    """Read and check the user's layout. `asked` is the kinds of the new sensors, if the caller gave counts."""
    scenario = question.scenario
    given = listed(start, scenario.frame, "start")
    if given is not None:
        where, names, coordinates = str(given.path), given.names, given.coordinates
        kinds = stated_kinds(given, scenario)
        if kinds is None and asked is not None and len(set(asked)) > 1:
            raise InputError(
                f"{where} does not say which sensor is which. Add a column named role, or type for buoy types."
            )
    else:
        points = validation.positions("start", start)
        if points.any() and are_degrees_of_the_field(points, scenario):
            raise InputError(
                "`start` seems to be in degrees, but a bare array there is in the scenario's plane, in metres. "
                'Give a DataFrame with lon and lat, or msnkit.InputFile(shapely.points(start), crs="EPSG:4326").'
            )
        coordinates = scenario.frame.to_user(points)
        where, names, kinds = "`start`", tuple(f"row {n}" for n in range(len(coordinates))), None
    if kinds is None:
        kinds = _implied_kinds(where, len(coordinates), asked, scenario)
    if asked is not None and sorted(kinds) != asked:
        raise InputError(
            f"{where} has {_listed(kinds, scenario)}, but the run is to place {_listed(asked, scenario)}. "
            "Make them agree, or leave out the counts."
        )
    coordinates = on_sites(coordinates, scenario)
    positions = scenario.frame.to_plane(coordinates)
    _check_legal(question, Layout(positions, np.array(kinds)), where, names)
    order = np.argsort(kinds, kind="stable")
    own = question.about(np.array(kinds)[order])
    return Start(own.layout(positions[order]), scored(own, coordinates[order]), given)


def _implied_kinds(where: str, count: int, asked: list[int] | None, scenario: Scenario) -> list[int]:
    """Return the kinds of sensors that state none: those asked for, in order; or else sources."""
    if not count:
        raise InputError(f"{where} has no sensors.")
    if asked is None and scenario.ranges is not None:
        raise InputError(f"{where} does not give the buoys' types. Add a column named type, or give `add`.")
    if asked and len(set(asked)) == 1:
        return asked[:1] * count
    return asked if asked and len(asked) == count else [SOURCE] * count


def _listed(kinds: list[int], scenario: Scenario) -> str:
    names = scenario.kind_names if scenario.ranges is None else [f"{name} buoy" for name in scenario.kind_names]
    return " and ".join(counted(kinds.count(kind), names[kind]) for kind in sorted(set(kinds))) or "nothing"


def _check_legal(question: Question, layout: Layout, where: str, names: tuple[str, ...]) -> None:
    legal = question.space.legal(layout.positions)
    for row, kind in enumerate(layout.kinds.tolist()):
        legal[row] &= question.spacing.clear(layout.positions[[row]], kind, layout[:row])[0]
    illegal = np.flatnonzero(~legal)
    if not len(illegal):
        return
    why = f"given {' and '.join(question.limits)}" if question.limits else "so far from the targets"
    if too_shallow(question.scenario, layout.positions[illegal[:1]]).any():
        why = f"in water shallower than the sensors' depth, {question.scenario.sensor_depth:g} m"
    others = f" Nor may {counted(len(illegal) - 1, 'other')}." if len(illegal) > 1 else ""
    raise InputError(
        f"{where}: {names[illegal[0]]} may not stand where it does, {why}.{others} Move it, or relax the limit."
    )
