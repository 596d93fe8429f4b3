"""The sections of a result's summary."""

import abc
from collections.abc import Sequence

import numpy as np

from msnkit.basics.arrays import Floats, distances
from msnkit.basics.prose import Section, as_html, as_text, counted, rounded_up
from msnkit.basics.rounding import least_probability
from msnkit.results.area import size_text
from msnkit.results.parts import Mix, Sensor
from msnkit.scenario import Scenario
from msnkit.strategies import specs

_WORST_SHOWN = 5
#: A longer list of mixes would bury the answer. The JSON has them all.
_MIXES_SHOWN = 20


class Summarised(abc.ABC):
    """A result that prints as its summary, under its scenario's warnings, and shows that as tables in a notebook."""

    scenario: Scenario

    @abc.abstractmethod
    def sections(self) -> list[Section]: ...

    def _with_warnings(self) -> list[Section]:
        return [*(Section(note) for note in self.scenario.notes if note.is_warning), *self.sections()]

    def __str__(self) -> str:
        return as_text(self._with_warnings())

    def _repr_html_(self) -> str:
        return as_html(self._with_warnings())


def axis_names(scenario: Scenario) -> tuple[str, str]:
    return ("longitude", "latitude") if scenario.frame.geographic else ("x", "y")


def cluster_name(index: int) -> str:
    return f"G{index + 1}"


def noun_for(scenario: Scenario) -> str:
    return "target" if scenario.tracks is None else "track"


def listed(sensors: Sequence[Sensor]) -> str:
    """Return the sensors' counts in words, such as "2 sources and 6 receivers"."""
    nouns = ["buoy" if sensor.type is not None else sensor.role for sensor in sensors]
    return " and ".join(counted(nouns.count(noun), noun) for noun in dict.fromkeys(nouns))


def at_depth(depth: float | None, subject: str = "") -> str:
    """Return the words on the sensors' depth that end a phrase; or none, if they have no depth."""
    return "" if depth is None else f"{subject} at a depth of {depth:g} m"


def placement(scenario: Scenario, new: Sequence[Sensor], positions: Floats) -> Section:
    if not new:
        return Section("No sensor needs to be added.")
    columns = {"id": [sensor.id for sensor in new], "role": [_role_of(sensor) for sensor in new]}
    for axis, name in enumerate(axis_names(scenario)):
        columns[name] = [repr(sensor.position[axis]) for sensor in new]
    if not scenario.is_area:
        columns[f"nearest {noun_for(scenario)}"] = [_nearest_target(scenario, position) for position in positions]
    if scenario.sites is not None:
        columns["site"] = [scenario.site_ids[distances(position, scenario.sites).argmin()] for position in positions]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Section(f"Place {listed(new)}{at_depth(scenario.sensor_depth)}:", list(columns), rows)


def _role_of(sensor: Sensor) -> str:
    role = sensor.role.replace("both", "source and receiver")
    return role if sensor.type is None else f"{role}, type {sensor.type}"


def _nearest_target(scenario: Scenario, position: Floats) -> str:
    apart = distances(position, scenario.points)
    row = apart.argmin() if scenario.starts is None else np.searchsorted(scenario.starts, apart.argmin(), "right") - 1
    distance, name = float(apart.min()), scenario.target_ids[int(row)]
    if not distance:
        return f"on {name}"
    return f"{size_text(distance)}{' m' if scenario.frame.geographic else ''} from {name}"


def score(value: float, objective: str, model: str, scenario: Scenario) -> Section:
    of = "over the whole area" if scenario.is_continuous else counted(len(scenario.targets), noun_for(scenario))
    figure = f"{value:.6g}{at_depth(scenario.sensor_depth, ' with every sensor')}"
    return Section(f"Value: {figure} (objective {specs.brief(objective)}, model {specs.brief(model)}, {of}).")


def start(before: float, after: float) -> Section:
    if after <= before:
        return Section(f"The starting layout scores {before:.6g}, and nothing better was found.")
    gain = f", which this beats by {100 * (after / before - 1):.2g}%" if after < 2 * before else ""
    return Section(f"The starting layout scores {before:.6g}{gain}.")


def worst_targets(scenario: Scenario, probabilities: Floats, level: float) -> Section:
    watched = np.flatnonzero(scenario.weights > 0)
    worst = watched[np.argsort(probabilities[watched], kind="stable")[:_WORST_SHOWN]]
    rows = [
        [scenario.target_ids[t], f"{x:.10g}", f"{y:.10g}", _precise_probability(float(probabilities[t]), level)]
        for t, (x, y) in zip(worst, scenario.frame.to_user(scenario.targets[worst]), strict=True)
    ]
    reached = int((probabilities[watched] >= least_probability(level)).sum())
    ignored = len(probabilities) - len(watched)
    aside = f" ({ignored:,} more {'has' if ignored == 1 else 'have'} weight 0)" if ignored else ""
    verb = "has" if 1 in (reached, len(watched)) else "have"
    return Section(
        f"\n{reached:,} of {counted(len(watched), noun_for(scenario))} {verb} "
        f"a detection probability of {level:.12g} or more{aside}. Worst covered:",
        ["id", *axis_names(scenario), "probability"],
        rows,
    )


def _precise_probability(probability: float, level: float) -> str:
    """Return a probability as text, with enough digits to show on which side of a level it lies."""
    for digits in range(3, 17):
        text = f"{probability:.{digits}g}"
        if (float(text) >= level) == (probability >= least_probability(level)):
            break
    return text


def brief_probability(probability: float, level: float, decimals: int) -> str:
    """Return a probability to so many decimals, or more where those would put it on the wrong side of a level.

    >>> [brief_probability(p, 0.5, 2) for p in (0, 1e-9, 0.123, 0.4996, 0.9999, 1)]
    ['0', '<0.01', '0.12', '0.4996', '>0.99', '1']
    """
    step, reaches = 10.0**-decimals, probability >= least_probability(level)
    if probability in (0, 1):
        return f"{probability:.0f}"
    if probability < step / 2 and step <= level:
        return f"<{step:.{decimals}f}"
    if probability >= 1 - step / 2 and reaches:
        return f">{1 - step:.{decimals}f}"
    text = f"{probability:.{decimals}f}"
    return text if (float(text) >= level) == reaches and float(text) else _precise_probability(probability, level)


def mixes(every: Sequence[Mix]) -> Section:
    tried = [mix for mix in every if mix.tried]
    shown = sorted(tried, key=lambda mix: -mix.value)[:_MIXES_SHOWN]
    rows = [
        [str(mix.sources), str(mix.receivers), f"{mix.cost:g}", f"{mix.value:.6g}", rounded_up(mix.upper_bound, 6)]
        for mix in tried
        if mix in shown
    ]
    sentence = "What each mix scored:" if len(shown) == len(tried) else f"What the best {len(shown)} mixes scored:"
    if len(tried) < len(every):
        sentence = f"Only {len(tried):,} of {len(every):,} mixes were tried; the bound covers them all. {sentence}"
    return Section(f"\n{sentence}", ["sources", "receivers", "cost", "value", "upper bound"], rows)
